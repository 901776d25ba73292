"""`serve --learn` through real sockets, on a simulated person whose rhythms move."""

import itertools
import shutil
import time
from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np
import psutil
import pylsl
import pytest

import bci_online
from bci_online.live.outlets import text_outlet
from bci_online.training.inputs import describe_inputs
from bci_online.training.seen import has_seen
from tests.learning.people import MOVED, accuracy, answers, calibrated, run, swapped
from tests.live.rig import Amplifier, Served
from tests.support import run_command, unique_name, wait_until
from tests.training.sessions import CHANNELS, command, write_edf

PIECE = 100  # samples, sent at up to 30 times their pace


class Sitting:
    """A daemon, and a person who rests for as long as the test waits on it."""

    def __init__(self, stack, model_file, folder):
        self.cues = text_outlet(unique_name("cues"))
        self.next_door = text_outlet(unique_name("cues"))
        flags = ["--cues", self.cues.get_info().name(), "--learn", folder, "--any-rate"]
        self.served = stack.enter_context(closing(Served(model_file, *flags)))
        self.amplifier = stack.enter_context(closing(Amplifier(self.served.stream, CHANNELS)))
        self.served.status(where=lambda status: status["cues"]["connected"])
        wait_until(lambda: "recording stream" in self.served.log, "the recorder")
        wait_until(self.amplifier.outlet.have_consumers)
        self._start = pylsl.local_clock() + 1
        self.amplifier.begin(self._start)
        self._rest = itertools.cycle(run(0, depth=0).read(0, 60 * PIECE).reshape(60, PIECE, -1))

    def send(self, piece):
        self.amplifier.send(piece)
        time.sleep(1 / 30)

    def rest_until(self, condition, what):
        def met():
            assert self.served.process.poll() is None, self.served.log
            self.send(next(self._rest))
            status = self.served.statuses[-1]
            return condition(status) and status

        return wait_until(met, what, 200)

    def do(self, recording):
        """Its trials, with a rest after every fifth until the refit is done."""
        for event in recording.events:
            count = len(self.served.trials) + 1
            self.cues.push_sample([event.label], self._start + self.amplifier.sent / 100 + 3)
            self.next_door.push_sample(["left"], self._start + self.amplifier.sent / 100 + 1)
            for piece in recording.read(event.sample - 300, event.sample + 400).reshape(
                7, PIECE, -1
            ):
                self.send(piece)
            if len(self.served.trials) < count:
                self.rest_until(lambda _, n=count: len(self.served.trials) == n, "the answer")
            if count % 5 == 0:
                sent = self.amplifier.sent
                self.rest_until(
                    lambda s, n=sent: s["samples"] > n + 500 and not s["learning"]["fitting"],
                    "a refit",
                )


@pytest.fixture
def stack():
    with ExitStack() as opened:
        yield opened


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_a_day_with_moving_rhythms_a_dead_learner_and_a_killed_daemon(stack, tmp_path):
    model, calibration = calibrated(rest=None)
    folder = tmp_path / "person"
    write_edf(calibration, folder / "calibration.edf")
    model.save(tmp_path / "first.bci")
    sitting = Sitting(stack, tmp_path / "first.bci", folder)
    served = sitting.served

    psutil.Process(served.statuses[-1]["learning"]["pid"]).kill()
    sitting.rest_until(lambda status: "being restarted" in str(status["warnings"]), "a warning")
    sitting.do(run(1))
    sitting.do(run(2, 15, MOVED))
    status = sitting.rest_until(
        lambda status: "learner" not in str(status["warnings"]), "no warning"
    )

    hits = [trial["label"] == trial["target"] for trial in served.trials]
    assert np.mean(hits[30:]) >= 0.9
    learning = status["learning"]
    assert learning["answered"] == len(hits) == 40
    assert learning["accuracy"] == pytest.approx(np.mean(hits[-20:]))
    in_use = bci_online.load_model(learning["model"])
    assert in_use.id == status["model"] != model.id
    assert learning["trials"] == sum(in_use.provenance["trials"].values())

    samples = np.array([decision["sample"] for decision in served.decisions])
    assert np.sum(np.diff(samples) // model.hop - 1) == status["dropped"]["stale"]
    for trial in served.trials:
        during = (trial["sample"] - 100 * trial["seconds"] < samples) & (samples <= trial["sample"])
        assert {served.decisions[i]["model"] for i in np.flatnonzero(during)} == {trial["model"]}

    learner = psutil.Process(learning["pid"])
    served.process.kill()
    wait_until(lambda: not learner.is_running() or learner.status() == "zombie", "its end")
    kept = {bci_online.load_model(path).id for path in folder.glob("*.bci")}
    assert kept >= {decision["model"] for decision in served.decisions}
    recording = bci_online.read_recording(status["recording"]["path"], allow_truncated=True)
    frozen = answers(model, [recording])
    assert len(frozen) == 40
    assert accuracy(frozen[20:]) <= 0.75
    nameless = replace(recording, path=None)
    [checksums] = describe_inputs([nameless])
    assert [has_seen(each, nameless, checksums) for each in (model, in_use)] == [False, True]

    tomorrow = stack.enter_context(
        closing(Served(tmp_path / "first.bci", "--cues", "none", "--learn", folder))
    )
    assert tomorrow.status()["model"] == in_use.id


def sessions(folder):
    return sorted(folder.glob("session-*.xdf"))


@pytest.fixture(scope="module")
def two_bad_days(tmp_path_factory):
    """The cue program has left and right swapped, and the operator overrules the learner."""
    model, calibration = calibrated(30)
    folder = tmp_path_factory.mktemp("person")
    write_edf(calibration, folder / "calibration.edf")
    model.save(first := folder / "first.bci")
    with ExitStack() as stack:
        sitting = Sitting(stack, first, folder)
        sitting.do(swapped(run(1)))
        status = sitting.rest_until(lambda s: "learning has stopped" in str(s["warnings"]), "it")
        assert (status["model"], status["learning"]["accuracy"]) == (model.id, 0)
        assert "set aside" in command("runs", folder)[1]

        second = run_command("serve", first, "--cues", "other", "--learn", folder)
        assert (second.returncode, len(sessions(folder))) == (2, 1)
        assert "another daemon is learning" in second.stderr

        command("runs", folder, "--include", sessions(folder)[0].name)
        sitting.do(swapped(run(2)))
        assert sitting.served.statuses[-1]["model"] != model.id, sitting.served.log
        sitting.served.process.kill()
        sitting.served.process.wait()
    with ExitStack() as stack:
        sitting = Sitting(stack, first, folder)
        sitting.do(swapped(run(3, 3)))
        assert sitting.served.statuses[-1]["learning"]["refits"], sitting.served.log
    return folder


@pytest.mark.slow
@pytest.mark.timeout(600)
@pytest.mark.parametrize("way_back", [None, "delete", "exclude", "name"])
def test_after_two_bad_days_each_way_back_gives_right_answers(
    two_bad_days, way_back, stack, tmp_path
):
    folder = shutil.copytree(two_bad_days, tmp_path / "copy", copy_function=shutil.copy)
    for path in sessions(folder):
        if way_back == "delete":
            path.unlink()
        elif way_back == "exclude":
            command("runs", folder, "--exclude", path.name)
    model = min(folder.glob("session-*.bci")) if way_back == "name" else folder / "first.bci"
    sitting = Sitting(stack, model, folder)
    sitting.do(run(4, 2))
    hits = [trial["label"] == trial["target"] for trial in sitting.served.trials]
    assert hits == [way_back is not None] * 4


def test_learning_needs_cues_and_a_folder(tmp_path):
    calibrated()[0].save(model := tmp_path / "first.bci")
    for flags, complaint in [
        (["--learn", tmp_path], "add --cues"),
        (["--learn", model, "--cues", "x"], "it is a file"),
    ]:
        done = run_command("serve", model, *flags)
        assert done.returncode == 2
        assert complaint in done.stderr
