import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import bci_online
from bci_online.learning import memory
from bci_online.learning.cache import TrialCache
from bci_online.learning.examples import Example
from bci_online.learning.fitting import settings_of
from bci_online.learning.folder import PersonFolder
from bci_online.learning.history import read_history
from bci_online.live.messages import encode_json, trial_body
from bci_online.recordings.run_notes import change_note
from bci_online.recordings.xdf_writer import XdfWriter
from bci_online.training.epoching import cut_trials
from tests.learning.people import answered, answers, calibrated, relabelled, run, swapped
from tests.training.sessions import CLASSES, altered, write_edf

SESSION = "session-2020-01-02-030405.edf"


def sources(folder, model=None, **options):
    """The recording of each example."""
    model = model or calibrated()[0]
    history = read_history(PersonFolder(folder), model, settings_of(model, None), **options)
    return [example.recording for example in history]


def test_what_cannot_be_learned_from_is_passed_over(tmp_path, caplog):
    good = run(1, 1)
    write_edf(relabelled(good, [CLASSES[event.label] for event in good.events]), tmp_path / "a.edf")
    write_edf(run(2, 1, labels=("feet", "tongue")), tmp_path / "b.edf")
    write_edf(altered(run(3, 1), channels=[f"EEG X{n}y" for n in range(8)]), tmp_path / "c.edf")
    (tmp_path / "d.edf").write_bytes(b"0       damaged")
    (tmp_path / "report.html").write_text("<p>")
    write_edf(run(4, 1, sfreq=200), tmp_path / "e.edf")
    assert sources(tmp_path) == ["a.edf"] * 2 + ["e.edf"] * 2
    assert "c.edf is not learned from" in caplog.text
    assert "d.edf is not learned from" in caplog.text


def test_a_calibration_is_read_with_the_rate_and_names_that_its_model_was_given(tmp_path):
    recording = run(1, 3)
    epochs = [recording.read(event.sample, event.sample + 400).T for event in recording.events]
    labels = [int(event.label[1]) for event in recording.events]
    np.savez(tmp_path / "first.npz", X=epochs, y=labels)
    given = {"sfreq": 100, "channel_names": recording.channels, "channels": "C3,C4"}
    model = bci_online.train(tmp_path / "first.npz", "1=left,2=right", method="csp", **given)
    assert len(sources(tmp_path, model)) == 6


def test_a_trial_that_was_called_off_is_left_out(tmp_path):
    recording = run(1, 2)
    early, late = recording.events[0].sample + 150, recording.events[1].sample + 400
    events = [*recording.events, (early, "relax"), (late, "relax")]
    write_edf(altered(recording, events=events), tmp_path / "a.edf")
    assert len(sources(tmp_path)) == 3


def test_a_void_trial_is_neither_trained_on_nor_learned_from(tmp_path):
    recording = run(1, 4)
    first, second, third = (event.sample for event in recording.events[:3])
    events = [*recording.events, (first + 420, "void"), (first + 421, "relax")]
    events += [(second + 420, "relax"), (second + 421, "void")]
    events += [(third + 420, "relax"), (third + 500, "feet"), (third + 600, "void")]
    path = write_edf(altered(recording, events=events), tmp_path / "a.edf")
    settings = settings_of(calibrated()[0], None)
    trials = cut_trials([bci_online.read_recording(path)], CLASSES, settings)
    assert [cue.sample for cue in trials.cues] == [event.sample for event in recording.events[2:]]
    assert len(sources(tmp_path)) == 6


def test_a_trial_that_the_daemon_withheld_is_not_learned_from_its_recording(tmp_path):
    recording, model = run(1, 2), calibrated()[0]
    trials = answers(model, [recording])
    paused = replace(trials[3].withheld(), time=trials[3].cue_sample / 100 - 0.004, seconds=0.0)
    trials = [trials[0], trials[1].withheld(), trials[2], paused]
    labels = "".join(f"<channel><label>{name}</label></channel>" for name in model.channels)
    header = (
        "<info><name>{0}</name><type>{0}</type><channel_count>{1}</channel_count>"
        "<nominal_srate>{2}</nominal_srate><channel_format>{3}</channel_format>"
        "<desc><channels>{4}</channels></desc></info>"
    ).format
    with (tmp_path / "a.xdf").open("wb") as file:
        xdf = XdfWriter(file)
        xdf.add_stream(1, header("EEG", 8, 100, "float32", labels))
        xdf.write(1, recording.read(), 50 + np.arange(recording.samples) / 100)
        xdf.add_stream(2, header("Markers", 1, 0, "string", ""))
        xdf.add_stream(3, header("Decisions", 1, 0, "string", ""))
        for event, trial in zip(recording.events, trials, strict=True):
            xdf.write(2, [[event.label]], [50 + event.sample / 100])
            xdf.write(3, [[b"trial " + encode_json(trial_body(trial, 0, ""))]], [50 + trial.time])
    history = read_history(PersonFolder(tmp_path), model, settings_of(model, None))
    for example, event in zip(history, recording.events[::2], strict=True):
        np.testing.assert_array_equal(example.signal[example.cue], recording.read()[event.sample])


def test_a_converted_copy_of_a_cached_session_does_not_count_again(tmp_path):
    answered(run(1, 2), tmp_path / SESSION)
    copy = altered(run(1, 2), events=[*run(1, 2).events, (1, "exported")])
    write_edf(copy, tmp_path / "session-2021-01-01-000000.edf")
    assert len(sources(tmp_path)) == 4


def test_a_session_that_was_put_away_in_a_folder_within_is_not_learned_from(tmp_path):
    write_edf(run(1, 1), tmp_path / "day 1" / "calibration.edf")
    write_edf(run(2, 1), tmp_path / "bad" / SESSION)
    assert sources(tmp_path) == ["calibration.edf"] * 2


def test_no_copy_of_what_is_being_decoded_is_learned_from(tmp_path):
    folder = tmp_path / "person"
    today = write_edf(run(1, 1), tmp_path / "today.edf")
    write_edf(run(2, 1), folder / "earlier.edf")
    shutil.copy(today, folder / "copy.edf")
    shutil.copy(folder / "earlier.edf", folder / "earlier again.edf")
    assert len(sources(folder)) == 4
    for unseen in bci_online.read_recording(today), run(1, 1):
        assert set(sources(folder, unseen=[unseen])) == {"earlier.edf"}


def test_only_the_newest_recordings_are_opened(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(memory, "MOST_TRIALS", 40)
    (tmp_path / "run1.edf").write_bytes(b"0       never opened")
    for number in 2, 10:
        write_edf(run(number, 10), tmp_path / f"run{number}.edf")
    assert sources(tmp_path) == ["run2.edf"] * 20 + ["run10.edf"] * 20
    assert not caplog.text


def test_recordings_from_before_a_change_in_the_person_stay_given_up(tmp_path):
    for name in "a.edf", "b.edf", "c.edf":
        write_edf(run(ord(name[0]), 1), tmp_path / name)
    model, _ = calibrated()
    changed = replace(model, provenance=model.provenance | {"learning": {"since": "b.edf"}})
    assert set(sources(tmp_path, changed)) == {"b.edf", "c.edf"}
    assert sources(tmp_path, changed, today=tmp_path / "b.edf") == []
    changed = PersonFolder(tmp_path).resting_on(changed, [tmp_path / "b.edf"])
    (tmp_path / "b.edf").rename(tmp_path / "b2.edf")
    assert set(sources(tmp_path, changed)) == {"b2.edf", "c.edf"}


@pytest.fixture
def cache(tmp_path):
    """Of a session of four trials, of which the daemon withheld one."""
    write_edf(run(1, 2), tmp_path / SESSION)
    for number in 1, 2, 3:
        example = Example(np.ones((450, 8), np.float32), 100, "left", "left", SESSION)
        TrialCache(tmp_path / SESSION).save(example, calibrated()[0], number)
    return tmp_path / ".learning" / SESSION


def test_a_session_gives_its_cached_trials_while_it_is_there_and_not_excluded(cache, tmp_path):
    shutil.copy(tmp_path / SESSION, tmp_path / "a copy.edf")
    assert len(sources(tmp_path)) == 3
    (tmp_path / "a copy.edf").unlink()
    for excluded, count in (True, 0), (False, 3):
        change_note(tmp_path / SESSION, excluded=excluded)
        assert len(sources(tmp_path, today=tmp_path / "today.xdf")) == count
    (tmp_path / SESSION).unlink()
    assert sources(tmp_path, today=tmp_path / "today.xdf") == []
    assert not cache.exists()


@pytest.mark.parametrize(
    "spoil",
    [
        shutil.rmtree,
        lambda cache: (cache / "00000003.npz").unlink(),
        lambda cache: (cache / "00000001.npz").write_bytes(b"PK damaged"),
        lambda cache: (cache / "cache.json").unlink(),
        lambda cache: write_edf(run(2, 2), cache.parents[1] / SESSION),
    ],
    ids=["missing", "pruned", "damaged", "of 0.2.0", "of another recording"],
)
def test_a_cache_that_is_not_whole_is_made_again_from_the_recording(cache, tmp_path, spoil):
    spoil(cache)
    before = sorted(tmp_path.rglob("*"))
    assert len(sources(tmp_path)) == 4
    assert sorted(tmp_path.rglob("*")) == before
    assert len(sources(tmp_path, today=tmp_path / "today.xdf")) == 4
    assert len(TrialCache(tmp_path / SESSION).load(calibrated()[0])) == 4


def test_a_stored_cache_is_used_and_its_model_is_sound():
    folder = Path(__file__).with_name("formats") / "version-1"
    [model] = map(bci_online.load_model, folder.glob("*.bci"))
    assert PersonFolder(folder).flaw_of(model.provenance) is None
    assert len(TrialCache(folder / SESSION).load(model)) == 6


def test_a_copied_calibration_stays_older_than_the_sessions(tmp_path):
    os.utime(write_edf(run(1, 1), tmp_path / SESSION), (1e9, 1e9))
    write_edf(run(2, 1), tmp_path / "zz calibration.edf")
    assert sources(tmp_path) == ["zz calibration.edf"] * 2 + [SESSION] * 2


def test_a_recording_with_swapped_cues_is_passed_over_unless_it_is_vouched_for(tmp_path, caplog):
    path = write_edf(swapped(run(1, 5)), tmp_path / "a.edf")
    assert sources(tmp_path) == []
    assert "a.edf is not learned from: the model answers its trials with the opp" in caplog.text
    change_note(path, excluded=False)
    assert len(sources(tmp_path)) == 10
