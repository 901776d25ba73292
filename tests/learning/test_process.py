"""What the learner's process does with a folder, run here in the test's own."""

import pytest

from bci_online.errors import InputError
from bci_online.learning import cache, memory
from bci_online.learning.cache import TrialCache
from bci_online.learning.folder import PersonFolder
from bci_online.learning.learner import GUESSING, OPPOSITE
from bci_online.learning.online import Assignment
from bci_online.learning.process import FolderLearner
from bci_online.recordings.run_notes import change_note, note_on
from tests.learning.people import SESSIONS, answered, calibrated, run, swapped
from tests.training.sessions import altered, write_edf


@pytest.fixture
def today(tmp_path):
    write_edf(calibrated()[1], tmp_path / "calibration.edf")
    return tmp_path / f"{SESSIONS[0]}.edf"


def worker(today):
    model, _ = calibrated()
    return FolderLearner(Assignment(model, True, model.id, today.stem, today))


def test_the_cache_keeps_no_more_than_the_memory(today, monkeypatch):
    for module in cache, memory:
        monkeypatch.setattr(module, "MOST_TRIALS", 40)
    answered(run(1, 25), today)
    assert worker(today).refit().model.provenance["trials"] == {"left": 20, "right": 20}
    assert len(list(today.parent.rglob("*.npz"))) == 40
    assert len(TrialCache(today).load(calibrated()[0])) == 40


def test_a_model_that_cannot_be_kept_is_not_used(today, monkeypatch):
    def refuse(*_):
        raise InputError("the disk is full.")

    monkeypatch.setattr(PersonFolder, "save_model", refuse)
    answered(run(1, 2), today)
    started = worker(today)
    report = started.refit()
    assert report.model is None
    assert "the disk is full" in report.warning
    assert started.learner.model is calibrated()[0]


def test_a_doubted_run_is_set_aside_in_the_folder_until_someone_vouches_for_it(today):
    answered(swapped(run(1, 4), [0, 3, 4, 6]), today)
    started = worker(today)
    assert started.refit().model is None
    assert (note_on(today).doubt, note_on(today).is_left_out) == (GUESSING, True)
    change_note(today, excluded=False)
    assert sum(started.refit().model.provenance["trials"].values()) == 28


def test_swapped_cues_bring_back_the_model_that_the_run_began_with(today):
    recording, model = swapped(run(1, 7), range(4, 14)), calibrated()[0]
    answered(altered(recording, events=recording.events[:4]), today)
    started = worker(today)
    assert started.refit().model.id != model.id
    answered(recording, today)
    report = started.refit()
    assert "learning has stopped" in report.warning
    assert PersonFolder(today.parent).newest(model.id)[1] == report.path
    assert report.model is model


def test_a_restarted_process_keeps_to_the_stop_for_swapped_cues(today):
    answered(run(1, 4), today)
    change_note(today, doubt=OPPOSITE)
    assert "learning has stopped" in worker(today).refit().warning


def test_an_exclusion_takes_effect_at_the_next_refit(today):
    earlier = write_edf(run(2, 3), today.with_name("earlier.edf"))
    answered(run(1, 2), today)
    started = worker(today)
    change_note(earlier, excluded=True)
    files = started.refit().model.provenance["learning"]["files"]
    assert [file["name"] for file in files] == ["calibration.edf", today.name]
    change_note(today, excluded=True)
    assert started.refit().model is None
