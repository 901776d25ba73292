"""Each step's unhappy paths, through a real console and real LSL."""

import pylsl
import pytest

from bci_online.recordings.reading import read_recording
from bci_online.recordings.recording import Recording
from bci_online.recordings.simulation.saving import write_simulated
from bci_online.recordings.simulation.simulator import Simulator
from tests.console.rig import amplifier, open_tab, running_console
from tests.support import unique_name

TRAINING = {"method": "csp", "trial": [0.5, 3.5], "window": 2}
CLASSES = [["left", "left"], ["right", "right"]]

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def console(tmp_path_factory):
    with running_console(tmp_path_factory.mktemp("lab")) as console:
        yield console


def test_closing_the_tab_keeps_the_trials_with_their_stamps(console):
    with amplifier(console.cues) as streamed, open_tab(console) as other:
        with open_tab(console) as tab:
            tab.connect(streamed.name)
            assert (
                "cannot name" in tab.ask("start_calibration", name="../a", classes=[*"ab"])["error"]
            )
            tab.call("start_calibration", name="cut short", classes=["left", "right"])
            assert "already giving cues" in other.ask("claim_cues")["error"]
            assert "End it first" in other.ask("disconnect")["error"]
            start = tab.call("clock")
            for index, label in enumerate(["left", "relax", "right"]):
                tab.call("mark", label=label, time=start + 0.2 * (index + 1))
            tab.until("traces", lambda _: pylsl.local_clock() > start + 2)
        saved = other.until("calibration", lambda it: it["state"] == "saved")
    assert (saved["file"], saved["trials"]) == ("cut short.xdf", 1)
    recording = read_recording(console.folder / saved["file"])
    assert [event.label for event in recording.events] == ["left", "relax", "right"]
    assert recording.events[2].sample - recording.events[0].sample == pytest.approx(100, abs=2)


def test_a_silent_stream_is_stalled_and_a_closed_one_lost(console):
    name = unique_name()
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "EEG", 3, 100, "int16", name))
    with open_tab(console) as tab:
        assert tab.connect(name)["state"] == "stalled"
        outlet.push_sample([1, 2, 3])
        assert tab.until("stream", lambda it: it["state"] == "live")["positions"] == [None] * 3
        del outlet
        assert "has gone" in tab.until("stream", lambda it: it["state"] == "lost")["detail"]


def test_a_model_at_chance_is_called_so_with_what_to_try(console):
    write_simulated(Simulator(ignore_cues=True).record(10), console.folder / "idle.edf")
    with open_tab(console) as tab:
        tab.call("train", recordings=["idle.edf"], classes=[CLASSES[0], ["up", "up"]], **TRAINING)
        assert "The events are" in tab.until("training", lambda it: "error" in it)["error"]
        assert not list(console.folder.glob("*.bci"))
        tab.call("train", recordings=["idle.edf"], classes=CLASSES, **TRAINING)
        result = tab.until("training", lambda it: "result" in it)["result"]
    assert "no better than chance" in result["headline"]
    assert any("electrodes" in line for line in result["advice"])
    assert any("40 or more trials" in line for line in result["advice"])


def test_a_score_from_files_of_pure_rest_is_not_trusted(console):
    for person, label in enumerate(["left", "right"]):
        signal = Simulator(person=person).read(12_000)
        cues = [(sample, label) for sample in range(500, 11_000, 1250)]
        rest = Recording.from_array(signal, 250, Simulator().channels, cues, simulated=True)
        write_simulated(rest, console.folder / f"{label}.edf")
    with open_tab(console) as tab:
        tab.call("train", recordings=["left.edf", "right.edf"], classes=CLASSES, **TRAINING)
        result = tab.until("training", lambda it: "left.edf" in it["command"] and "result" in it)
    assert result["result"]["headline"].startswith("No verdict")
    assert any("block" in warning for warning in result["result"]["warnings"])
