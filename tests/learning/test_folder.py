"""Which of a folder's models a daemon starts with."""

import shutil
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from bci_online import InputError, load_model, read_recording
from bci_online.learning.folder import PersonFolder
from bci_online.learning.online import Assignment, OnlineLearner
from bci_online.learning.process import FolderLearner
from bci_online.recordings.run_notes import change_note
from bci_online.training.inputs import describe_inputs
from tests.learning.people import SESSIONS, answered, calibrated, run
from tests.training.sessions import write_edf

RELEASED = Path(__file__).parents[1] / "release" / "0.2.0" / "learned"


@pytest.fixture(scope="module")
def two_days(tmp_path_factory):
    folder = tmp_path_factory.mktemp("person")
    first, calibration = calibrated(3)
    write_edf(calibration, folder / "calibration.edf")
    first.save(folder / "first.bci")
    model = first
    for seed, session in enumerate(SESSIONS):
        answered(run(seed, 2), today := folder / f"{session}.edf", model)
        assignment = Assignment(model, model is not first, first.id, session, today)
        model = FolderLearner(assignment).refit().model
    return folder


@pytest.fixture
def folder(two_days, tmp_path, monkeypatch):
    monkeypatch.setattr("bci_online.learning.online._RefitThread._launch", lambda _: None)
    return shutil.copytree(two_days, tmp_path / "copy", copy_function=shutil.copy)


def started_with(folder, name="first.bci"):
    """The place of the model in use among the folder's: 0 is the first, and 2 the second day's."""
    ids = [load_model(path).id for path in sorted(folder.glob("session-*.bci"))]
    online = OnlineLearner(load_model(folder / name), folder, path=folder / name)
    online.recording_path.touch()
    with online:
        return ids.index(online.model.id)


def test_a_model_is_resumed_only_while_its_recordings_are_there_by_content(folder, caplog):
    day_one, day_two = (folder / f"{session}.edf" for session in SESSIONS)
    day_two = day_two.rename(folder / "renamed.edf")
    assert started_with(folder) == 2
    write_edf(run(9, 2), day_two).rename(folder / f"{SESSIONS[1]}.edf")
    assert started_with(folder) == 1
    assert f"learned from {SESSIONS[1]}.edf, which is gone or changed" in caplog.text
    day_one.unlink()
    assert started_with(folder) == 0


def test_an_excluded_run_takes_its_models_with_it_and_brings_them_back(folder):
    for excluded, place in (True, 0), (False, 2):
        change_note(folder / f"{SESSIONS[0]}.edf", excluded=excluded)
        assert started_with(folder) == place


def test_an_earlier_file_runs_and_the_usual_command_then_goes_on_from_it(folder):
    before = set(folder.iterdir())
    earlier = sorted(folder.glob("session-*.bci"))[1]
    assert started_with(folder, earlier.name) == 1
    assert started_with(folder) == 1
    assert started_with(folder, earlier.name) == 1
    assert len(set(folder.glob("*.bci")) - before) == 1
    assert before < set(folder.iterdir())


def test_a_named_model_runs_with_a_warning_if_it_is_not_sound(folder, caplog):
    change_note(folder / f"{SESSIONS[1]}.edf", excluded=True)
    assert started_with(folder, max(folder.glob("session-*.bci")).name) == 2
    assert "is used as it was named, though" in caplog.text


def test_a_refit_of_0_2_0_is_not_resumed_without_its_recording(folder, tmp_path):
    released = shutil.copytree(RELEASED, tmp_path / "released")
    assert started_with(released) == 2
    next(path for path in released.glob("session-*.xdf") if path.stat().st_size).unlink()
    assert started_with(released) == 0


def test_a_label_that_is_corrected_in_the_middle_of_a_file_makes_it_another(tmp_path):
    path, folder = write_edf(run(1, 20), tmp_path / "long.edf"), PersonFolder(tmp_path)
    refit = folder.resting_on(replace(calibrated(3)[0], provenance={"learning": {}}), [path])
    assert folder.flaw_of(refit.provenance) is None
    content = path.read_bytes()
    middle = content.index(b"\x14T1\x14", len(content) // 2)
    path.unlink()
    path.write_bytes(content[:middle] + b"\x14T2" + content[middle + 3 :])
    assert "is gone or changed" in folder.flaw_of(refit.provenance)


def test_a_trained_model_is_unsound_though_its_excluded_run_was_renamed(folder):
    provenance = {"inputs": describe_inputs([read_recording(folder / "calibration.edf")])}
    renamed = (folder / "calibration.edf").rename(folder / "bad.edf")
    assert PersonFolder(folder).flaw_of(provenance) is None
    change_note(renamed, excluded=True)
    assert "bad.edf, which is excluded" in PersonFolder(folder).flaw_of(provenance)


def test_a_later_day_hides_none_that_0_2_0_began_with_the_model_of_the_day_before(folder):
    first, one, two = sorted(folder.glob("session-*.bci"))
    person, origin = PersonFolder(folder), load_model(first).id
    two = two.rename(two.with_name(two.name.replace(origin, load_model(one).id)))
    gone = {"learning": {"recordings": ["gone.edf"]}}
    person.save_model(replace(calibrated()[0], provenance=gone), person.new_session(), origin)
    assert person.newest(origin)[1] == two


def test_only_one_learns_in_a_folder_at_a_time(folder):
    refusal = pytest.raises(InputError, match="another daemon is learning")
    with closing(PersonFolder(folder).claim()), refusal:
        started_with(folder)
    assert started_with(folder) == 2
