"""Cued control, live: one `trial` message for each cue, whenever and however it comes."""

import json
import subprocess
import time

import numpy as np
import pylsl
import pytest

from bci_online import Decoder, read_recording
from bci_online.live.outlets import text_outlet
from bci_online.recordings.timeline import Annotation, Timeline
from tests.decoding.models import CHANNELS, noise
from tests.live.rig import run_here
from tests.recordings.writers import marker_stream, signal_stream, write_xdf
from tests.support import COMMAND, unique_name, wait_until

LEFT = np.array([3, 1, 1, 1, 1, 1])
ANSWER = ("cue", "target", "label", "ended", "sample", "seconds")


@pytest.fixture
def cued(serve):
    """Starts a daemon, and gives it with the outlet of its cues."""

    def start(*flags, outlet=None):
        outlet = outlet or text_outlet(unique_name("cues"))
        served = serve("--cues", outlet.get_info().name(), *flags)
        served.status(where=lambda status: status["cues"]["connected"])
        return served, outlet

    return start


def next_trial(served, outlet, marker, stamp=0.0):
    count = len(served.trials)
    outlet.push_sample([marker], stamp)
    return served.until(lambda: served.trials[count:], "the trial")[0]


def assert_same_messages(live, decoded, keys):
    assert len(live) == len(decoded) > 2
    for got, wanted in zip(live, decoded, strict=True):
        assert [got[key] for key in keys] == [wanted[key] for key in keys]
        assert got.get("probs") == pytest.approx(wanted.get("probs"), abs=1e-4)


def decode(*words):
    return [json.loads(line) for line in run_here("decode", *words).stdout.splitlines()]


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    """A model, and a session that it has not seen."""
    folder = tmp_path_factory.mktemp("simulated")
    calibration, session, model = (folder / name for name in ("a.edf", "b.edf", "model.bci"))
    run_here("simulate", "--trials", 8, "--seed", 1, "--out", calibration)
    run_here("simulate", "--trials", 3, "--seed", 1, "--out", session)
    run_here("train", calibration, "--classes", "left,right", "--method", "csp", "--out", model)
    return model, session


@pytest.mark.slow
def test_a_replay_gives_the_trials_that_decode_gives(simulated, serve, cleanup):
    model, session = simulated
    # A machine may freeze once. A daemon that is too slow falls behind every time.
    for _ in range(3):
        name = unique_name("replay")
        served = serve("--cues", f"{name}-markers", model=model, stream=name)
        command = [*COMMAND, "replay", str(session), "--name", name, "--speed", "10"]
        cleanup.callback(subprocess.Popen(command, stderr=subprocess.DEVNULL).kill)
        if not (stale := served.status("stalled")["dropped"]["stale"]):
            break
    assert stale == 0, "the daemon does not keep up with ten times real time"
    assert_same_messages(served.trials, decode(model, session, "--cued"), ANSWER)
    assert [(c["sample"], c["label"]) for c in served.commands] == [
        (t["sample"], t["label"]) for t in served.trials
    ]


@pytest.mark.slow
def test_self_paced_commands_are_those_that_decode_gives(simulated, bench):
    model, session = simulated
    served, recording = bench.serve(model=model), read_recording(session)
    bench.amplifier(served.stream, recording.channels, recording.sfreq).send(recording.read())
    served.digested(recording.samples)
    assert_same_messages(served.commands, decode(model, session, "--commands"), ("sample", "label"))
    decoded = decode(model, session)
    assert_same_messages(served.decisions, decoded, ("sample", "label"))
    assert [d["active"] for d in served.decisions] == pytest.approx(
        [d["active"] for d in decoded], abs=1e-4
    )


@pytest.mark.slow
def test_late_and_overlapping_cues_are_answered_as_in_the_recording(
    cued, amplifier, model_file, tmp_path
):
    flags = ["--confidence", 1, "--deadline", 2, "--start", "go"]
    served, outlet = cued("--record", tmp_path / "run.xdf", *flags)
    wait_until(lambda: served.log.count("recording stream"), "the recorder")
    source = amplifier(served.stream)
    wait_until(source.outlet.have_consumers)
    source.begin(start := pylsl.local_clock() + 1)
    for marker, seconds in [("right", 2), ("fixation", 3), ("go", 5), ("left", 6.5)]:
        outlet.push_sample([marker], start + seconds)
    outlet.push_sample(["left"], start + 6.7)
    served.status()
    source.send(LEFT * noise(1150))
    served.until(lambda: len(served.trials) == 4, "the trials")
    outlet.push_sample(["right"], start + 10)  # the signal is 1.5 s past it
    source.send(LEFT * noise(100, seed=1))
    status = served.digested(1250)

    assert [(t["cue"], t["target"], t["label"], t["ended"]) for t in served.trials] == [
        ("right", "right", "left", "deadline"),
        ("go", None, "left", "deadline"),  # cut short by the next cue
        ("left", "left", None, "withheld"),  # cut short before a window was full
        ("left", "left", "left", "deadline"),
        ("right", "right", "left", "deadline"),
    ]
    assert [trial["seq"] for trial in served.trials] == list(range(status["trials"]))
    assert served.trials[0]["time"] == pytest.approx(start + 4, abs=0.05)
    assert len(served.commands) == 4
    assert served.stop() == 0
    decoded = decode(model_file, tmp_path / "run.xdf", "--cued", *flags)
    assert_same_messages(served.trials, decoded, ANSWER)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("signal_clock", "cue_clock"),
    [(time.time, pylsl.local_clock), (pylsl.local_clock, time.time), (time.time, time.time)],
    ids=["foreign signal", "foreign cues", "both foreign"],
)
def test_cues_on_another_clock_fall_where_they_came(signal_clock, cue_clock, cued, amplifier):
    served, outlet = cued("--confidence", 1, "--deadline", 1.2)
    amplifier(served.stream, clock=signal_clock).start(LEFT)
    served.decision()
    sent = pylsl.local_clock()
    trial = next_trial(served, outlet, "left", cue_clock())
    assert trial["label"] == "left"
    assert trial["time"] - trial["seconds"] == pytest.approx(sent, abs=0.4)


def test_every_marker_falls_on_the_sample_that_a_file_gives_it(bench, monkeypatch):
    """Though stamps step back, and though the unit is guessed anew while a trial is open."""
    served, given = bench.serve("--cues", "cues", "--confidence", 1, "--deadline", 30), {}
    cue = Decoder.cue

    def note(decoder, marker, sample):
        given.setdefault(decoder, []).append((sample, marker))
        return cue(decoder, marker, sample)

    monkeypatch.setattr(Decoder, "cue", note)
    source = bench.amplifier(served.stream, unit="")
    served.until(source.outlet.have_consumers, "a consumer")
    jitter = np.random.default_rng(0).uniform(0, 0.04, 50).repeat(4)
    stamps = bench.now + np.arange(200) / 100 + jitter
    labels = ["left", *(f"beep {n}" for n in range(30))]
    markers = [Annotation(0.05 + 0.053 * n, label) for n, label in enumerate(labels)]
    for some, part in (markers[:5], slice(196)), (markers[5:], slice(196, None)):  # early, and late
        for marker in some:
            served.cue(marker.label, stamps[0] + marker.onset)
        source.outlet.push_chunk(1e-6 * noise(200)[part], stamps[part].tolist())
        served.digested(part.stop or 200)

    in_a_file, _ = Timeline.stamped(100, stamps, []).place(markers)
    assert len(given) == 2
    assert list(given.values())[-1] == [event[:2] for event in in_a_file]


def test_markers_that_match_nothing_are_named_live_and_by_decode(bench, model_file, tmp_path):
    served = bench.serve("--cues", "cues")
    bench.amplifier(served.stream).start(LEFT)
    served.decision()
    served.cue("left_hand")
    served.warning('"left_hand"')

    cues = marker_stream([(51, "left"), (53, "right_hand"), (55, "mi,2")])
    signal = signal_stream(noise(900), channels=[{"label": name} for name in CHANNELS])
    path = write_xdf(tmp_path / "a.xdf", signal, cues)
    assert '"right_hand"' in run_here("decode", model_file, path, "--cued").stderr
    trials = decode(model_file, path, "--cued", "--start", '"mi,2"')
    assert [trial["cue"] for trial in trials] == ["left", "mi,2"]


def test_a_cue_that_no_signal_can_answer_is_withheld(bench, model_file):
    served = bench.serve("--cues", "cues", "--confidence", 1, "--deadline", 30)

    def unanswered(stamp=None):
        count = len(served.trials)
        served.cue("left", stamp)
        served.until(lambda: served.trials[count:], "the trial")

    def interrupted(interrupt):
        count = len(served.trials)
        served.cue("left")
        sent = bench.now
        served.decision(lambda decision: decision["time"] > sent + 0.3)
        interrupt()
        served.run_for(2)
        assert len(served.trials) == count + 1

    unanswered()  # with no amplifier
    source = bench.amplifier(served.stream).start(LEFT)
    served.decision()
    unanswered(bench.now - 100)  # from before the signal
    interrupted(lambda: served.order("pause"))
    unanswered()  # while paused
    served.order("resume")
    interrupted(lambda: served.order("load", path=str(model_file)))
    interrupted(source.stop)
    unanswered()  # while stalled
    source.start(LEFT)
    served.decision()
    interrupted(source.close)
    bench.amplifier(served.stream).start(LEFT)
    served.decision()
    served.cue("left")
    served.status()
    served.status()
    assert served.stop() == 0
    assert served.statuses[-1]["state"] == "stopped"
    assert [(t["ended"], t["label"], t["probs"]) for t in served.trials] == 9 * [
        ("withheld", None, None)
    ]
    assert served.commands == []


@pytest.mark.slow
def test_a_cue_program_may_come_late_and_restart(serve, amplifier):
    name = unique_name("cues")
    served = serve("--cues", name, "--start", "7")
    amplifier(served.stream).start(LEFT)
    assert served.warning("no marker stream")["cues"] == {"name": name, "connected": False}
    left_behind = text_outlet(name)
    wait_until(left_behind.have_consumers)
    numbers = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, "int32", "numbers"))
    wait_until(numbers.have_consumers)
    trial = next_trial(served, numbers, 7)
    assert (trial["cue"], trial["label"], trial["ended"]) == ("7", "left", "confident")


@pytest.mark.slow
def test_a_held_line_for_each_class_gives_one_trial_for_each_cue(cued, amplifier):
    info = pylsl.StreamInfo(unique_name("cues"), "Markers", 2, 1000, "int32", "line")
    info.set_channel_labels(["left", "right"])
    served, outlet = cued("--deadline", 1.2, outlet=pylsl.StreamOutlet(info))
    source = amplifier(served.stream)
    wait_until(source.outlet.have_consumers)
    source.begin(start := pylsl.local_clock() + 1)
    line = np.zeros((9000, 2), "int32")
    line[2000:3000, 1] = line[4000:5000, 0] = line[6000:7000, 0] = 1
    jitter = np.random.default_rng(0).uniform(0, 0.008, 450).repeat(20)
    outlet.push_chunk(line, (start + np.arange(9000) / 1000 + jitter).tolist())
    served.status()
    source.send(LEFT * noise(900))
    served.until(lambda: len(served.trials) >= 3, "the trials")
    served.digested(900)
    assert [trial["cue"] for trial in served.trials] == ["right", "left", "left"]
