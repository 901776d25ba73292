"""Which of a folder's models a daemon starts with."""

import shutil
from contextlib import closing
from pathlib import Path

import pytest

from bci_online import InputError, load_model
from bci_online.learning.folder import PersonFolder
from bci_online.learning.online import Assignment, OnlineLearner
from bci_online.learning.process import FolderLearner
from bci_online.recordings.run_notes import change_note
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


def test_only_one_learns_in_a_folder_at_a_time(folder):
    refusal = pytest.raises(InputError, match="another daemon is learning")
    with closing(PersonFolder(folder).claim()), refusal:
        started_with(folder)
    assert started_with(folder) == 2
