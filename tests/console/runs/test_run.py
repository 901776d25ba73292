"""Runs through the faults of a lab, with a real console, daemon and LSL."""

import json
import socket
from contextlib import ExitStack

import pylsl
import pytest
import pyxdf

from bci_online.recordings.reading import read_recording
from tests.console.person import CLASSES, Adept, adept_model
from tests.console.rig import amplifier, open_tab, running_console
from tests.support import free_port, unique_name

QUICK = {"fixation": 0.1, "cue": 1, "relax": 0.1}

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def console(tmp_path_factory):
    with running_console(tmp_path_factory.mktemp("lab")) as console:
        adept_model().save(console.folder / "adept.bci")
        yield console


@pytest.fixture
def tab(console):
    with open_tab(console) as tab:
        yield tab
        for action in ("detach", "disconnect"):
            tab.call(action)


def test_a_calibration_waits_for_a_window_and_outlives_a_restarted_amplifier(console, tab):
    with amplifier(console.cues) as first:
        tab.connect(first.name)
        tab.start_run("calibration", 2, classes=CLASSES, name="restarted", **QUICK)
        tab.until("run", lambda run: run["phase"] == "ready")
        tab.paints = False
        assert tab.until_halted("No window")["score"]["trials"] == 0
        tab.paints = True
        tab.until("run", lambda run: run["phase"] == "relax")
        tab.paints = False  # so that the run cannot end before the amplifier has gone
    tab.until("stream", lambda stream: stream["state"] != "live")
    tab.paints = True
    tab.until_halted("No signal")
    with amplifier(console.cues, first.name):
        run = tab.until_ended()
    assert (run["error"], run["score"]["trials"]) == (None, 4)
    recording = read_recording(console.folder / "restarted.xdf")
    assert len(recording.segments) > 1
    last_cue = [event for event in recording.events if event.label in CLASSES][-1]
    assert last_cue.sample > recording.segments[-1].start


def test_a_run_waits_for_the_go_ahead_and_halts_when_the_participants_window_closes(console, tab):
    def let_pass(seconds):
        end = pylsl.local_clock() + seconds
        tab.until("traces", lambda _: pylsl.local_clock() > end)
        return tab.latest["run"]

    tab.begins = False
    with amplifier(console.cues) as streamed:
        tab.connect(streamed.name)
        tab.start_run("calibration", 3, classes=CLASSES, name="closed", **QUICK | {"cue": 3})
        with open_tab(console) as window:
            window.begins = False
            window.call("join_as_participant")
            assert let_pass(0.5)["phase"] == "instruction"
            assert not list(console.folder.glob("closed*"))
            window.call("pause_run", paused=False)
            window.until("cue", lambda marker: marker in CLASSES)
        gone = pylsl.local_clock()
        halted = tab.until("run", lambda run: run["score"]["void"] == 1)
        assert pylsl.local_clock() - gone < 5  # after which any fault would have spoilt it
        assert "No window" in halted["halt"]["title"]
        assert let_pass(2)["step"] == halted["step"]  # though the operator's page paints
        tab.call("share_screen", shared=True)
        tab.until("run", lambda run: run["score"]["trials"] > halted["score"]["trials"])


def test_a_neighbour_with_the_same_name_and_id_is_not_taken_for_the_restart(tab):
    name = unique_name("twin")
    with ExitStack() as ours:
        ours.enter_context(amplifier(name=name, labelled=False))
        our_id = tab.connect(name)["id"]
        with amplifier(name=name, labelled=False):
            tab.until("streams", lambda rows: sum(row["name"] == name for row in rows) == 2)
            seen = pylsl.local_clock()
            tab.until("traces", lambda _: pylsl.local_clock() > seen + 1)
            ours.close()
            assert tab.until("stream", lambda it: "beside" in str(it["detail"]))["id"] == our_id
            assert "has gone" in tab.ask("start_daemon", model="a.bci", port=free_port())["error"]


def test_dead_electrodes_are_named_and_nobody_is_scored_for_them(console, tab):
    person = Adept(seed=1)
    names = list(person.channels)
    with amplifier(console.cues, person=person, labelled=False) as bare:
        gains = bare.gains
        tab.connect(bare.name)
        assert (
            "names for 32"
            in tab.ask("correct_stream", channel_map=",".join([*names, "X"]))["error"]
        )
        tab.call("correct_stream", channel_map=",".join(names), unit="uV")
        tab.until("stream", lambda stream: stream["channels"] == names)
        tab.call("start_daemon", model="adept.bci", port=free_port())
        tab.until("daemon", lambda daemon: daemon["halt"] is None)

        gains[:] = 0.1
        tab.until("daemon", lambda daemon: "amplitude" in str(daemon["warnings"]))
        gains[:] = 1
        gains[names.index("C3")] = 0
        tab.until("daemon", lambda daemon: daemon["replaced"] == ["C3"] and not daemon["halt"])
        tab.until("daemon", lambda daemon: "C3" in str(daemon["warnings"]))

        tab.call("tune", changes={"speed": 0.01})  # so that the first trial waits for the fault
        tab.start_run("cursor", 1, name="dead", cue=1, relax=0.1, limit=60)
        tab.until("run", lambda run: run["phase"] == "cue")
        gains[:] = 0
        tab.until("run", lambda run: names[0] in str(run["halt"]))
        tab.until("run", lambda run: run["score"]["void"])
        tab.call("tune", changes={"speed": 3})
        gains[:] = 1
        score = tab.until_ended()["score"]
        assert (score["trials"], score["missed"]) == (2, 0)
    assert list(read_recording(console.folder / "dead.xdf").channels) == names
    record = json.loads((console.folder / "dead.run.json").read_text())
    assert record["trials"][0]["outcome"] == "void"


def test_a_cued_score_follows_the_person_and_the_device_waits_afterwards(console, tab):
    contrary = {"left": "right", "right": "left"}
    with (
        amplifier(console.cues, person=Adept(classes=contrary, seed=1)) as streamed,
        socket.socket(type=socket.SOCK_DGRAM) as device,
    ):
        device.bind(("127.0.0.1", 0))
        tab.connect(streamed.name)
        tab.call("start_daemon", model="adept.bci", port=free_port())
        tab.call(
            "start_bridge", kind="udp", target=f"127.0.0.1:{device.getsockname()[1]}", mapping=""
        )
        plan = {"kind": "calibration", "trials": 1, "classes": CLASSES}
        assert "the bridge first" in tab.ask("start_run", plan=plan)["error"]
        tab.start_run("cued", 2, name="contrary", fixation=0.1, cue=1, relax=0.5)
        score = tab.until_ended()["score"]
        daemon = tab.until("daemon", lambda it: "--cues" not in it["command"] and it["classes"])
    assert score["wrong"] == 4
    assert daemon["state"] == "paused"
    streams = pyxdf.load_xdf(console.folder / "contrary.xdf", [{"type": "Decisions"}])[0]
    frames = [frame for [frame] in streams[0]["time_series"]]
    assert sum(frame.startswith("trial ") for frame in frames) == 4 + score["void"]
