"""The learner in its own process, fed by a decoder as the daemon feeds it."""

import os
import subprocess
import sys
import threading

import psutil
import pytest

from bci_online import load_model
from bci_online.learning.fitting import settings_of
from bci_online.learning.folder import PersonFolder
from bci_online.learning.history import cache_trials, read_history
from bci_online.learning.offline import OfflineLearner
from bci_online.learning.online import Assignment, OnlineLearner
from bci_online.learning.process import FolderLearner
from tests.learning.people import answers, calibrated, run
from tests.support import wait_until
from tests.training.sessions import write_edf

PATIENCE = 200  # seconds: on a loaded machine, a low priority gets little


@pytest.fixture
def person(tmp_path):
    write_edf(calibrated(3)[1], tmp_path / "calibration.edf")
    os.utime(tmp_path / "calibration.edf", (1e9, 1e9))
    return tmp_path


def begun(person, model=None, path=None):
    online = OnlineLearner(model or calibrated(3)[0], person, 4, path)
    online.recording_path.write_bytes(b"XDF:" + os.urandom(8))
    return online


def take_over(online):
    engine = wait_until(online.listen().next_model, "a new model", PATIENCE)
    assert load_model(online.status()["model"]).id == engine.model.id
    return engine.model


def learn(online, seed):
    answers(online.model, [run(seed, 2)], Deaf(online))
    return take_over(online)


class Deaf:
    """Passes trials on but takes no model, so that the test can."""

    def __init__(self, online):
        self._online = online

    def listen(self):
        collector = self._online.listen()
        collector.next_model = lambda: None
        return collector


@pytest.mark.slow
def test_a_day_of_learning_with_a_death_in_it_and_the_day_after(person, monkeypatch):
    first, _ = calibrated(3)
    twin = OfflineLearner.from_folder(first, person, 4)
    with begun(person) as online:
        second = learn(online, 1)
        answers(first, [run(1, 2)], twin)
        assert second.id == twin.model.id
        learner = psutil.Process(online.status()["pid"])
        assert learner.nice() != psutil.Process().nice() or learner.nice() >= 10

        learner.kill()
        wait_until(lambda: "being restarted" in str(online.warnings()), "a warning")
        third = learn(online, 2)
        assert online.warnings() == {}
        status = online.status()
        assert (status["trials"], status["answered"], status["refits"]) == (14, 8, 2)
        learner = psutil.Process(status["pid"])
    assert not learner.is_running()
    kept = [load_model(path).id for path in sorted(person.glob("*.bci"))]
    assert kept == [first.id, second.id, third.id]

    monkeypatch.setattr("bci_online.learning.online._GRACE_SECONDS", 0)
    with begun(person) as tomorrow:
        assert tomorrow.model.id == third.id
        tomorrow.restart_from(second)
    afresh = FolderLearner(Assignment(third, True, first.id, "next", person / "next.xdf"))
    assert len(afresh.learner.examples) == 14
    assert PersonFolder(person).newest(first.id)[0].id == second.id


@pytest.mark.slow
def test_a_run_that_another_program_records_counts_once_and_has_no_second_recording(person):
    model, _ = calibrated(3)
    cache_trials(person / "calibration.edf", model)
    with OnlineLearner(model, person, 4, recorded_in="calibration.edf") as online:
        assert online.recording_path is None
        refit = learn(online, 1)
    assert refit.provenance["trials"] == {"left": 5, "right": 5}
    assert refit.provenance["learning"]["recordings"] == ["calibration.edf"]
    assert len(read_history(PersonFolder(person), refit, settings_of(refit, None))) == 10


class Clock:
    """The time of a learner's thread, which passes only when the test says so."""

    def __init__(self, monkeypatch, online):
        self._now = 0.0
        self._online = online
        monkeypatch.setattr("bci_online.learning.online.monotonic", lambda: self._now)

    def pid_after(self, seconds):
        self._now += seconds
        for _ in range(2):  # the first call wakes the thread, and the second follows what it did
            done = threading.Event()
            self._online._thread.inbox.put(done.set)
            assert done.wait(60)
        return self._online.status()["pid"]


def test_a_process_that_keeps_dying_is_restarted_ever_later_up_to_a_minute(person, monkeypatch):
    online = begun(person)
    clock = Clock(monkeypatch, online)
    with online:
        pid = clock.pid_after(0)
        for pause in 0.5, 1, 2, 4, 8, 16, 32, 60:
            psutil.Process(pid).kill()
            wait_until(lambda: online.status()["pid"] is None, "its death")
            assert clock.pid_after(0) is clock.pid_after(pause - 0.25) is None
            pid = clock.pid_after(0.25)
            assert pid is not None
        psutil.Process(pid).kill()


def test_a_process_that_hangs_is_given_up_after_half_an_hour(person, monkeypatch):
    monkeypatch.setattr("bci_online.learning.online._GRACE_SECONDS", 0)
    online = begun(person)
    clock = Clock(monkeypatch, online)
    with online:
        hung = psutil.Process(clock.pid_after(0))
        hung.suspend()
        assert clock.pid_after(1799) == hung.pid
        assert clock.pid_after(1) is None
        assert "took too long" in online.warnings()["learner"]
        assert not hung.is_running()


def test_a_damaged_model_is_passed_over_for_the_one_before(person, caplog):
    first, second = calibrated(3)[0], calibrated()[0]
    folder = PersonFolder(person)
    folder.save_model(second, "session-1", first.id)
    folder.save_model(second, "session-2", first.id).write_bytes(b"PK")
    assert OnlineLearner(first, person).model.id == second.id
    assert "an earlier model is used" in caplog.text


def test_the_daemons_side_loads_nothing_of_the_training_stack():
    code = "import sys, bci_online.learning.online; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "bci_online.learning.online" in loaded.split()
    assert not {"mne", "sklearn", "matplotlib"} & set(loaded.split())
