import json
import subprocess
import threading
from dataclasses import replace

import numpy as np
import pylsl
import pytest

from bci_online import InputError, Recording
from bci_online.decoding.signal.gaps import GapDetector
from bci_online.live.discovery import find_streams
from bci_online.live.replay import Replay
from bci_online.recordings.playback import unbridged_gaps
from bci_online.recordings.recording import Segment
from tests.decoding.models import CHANNELS, noise
from tests.live.rig import assert_same_decisions, run_here
from tests.support import COMMAND, unique_name, wait_until

SEGMENTS = (Segment(0, 50, 0.0), Segment(50, 400, 0.52), Segment(400, 600, 4.04))
GAPPY = Recording.from_array(
    noise(600), 100, CHANNELS, [(0, "first"), (450, "<b>é")], segments=SEGMENTS
)


def open_inlet(name):
    (found,) = wait_until(lambda: [s for s in find_streams() if s.header.name == name])
    inlet = pylsl.StreamInlet(found.info, recover=False)
    inlet.open_stream(30)
    return inlet


@pytest.fixture
def replay(cleanup):
    def start(recordings, loop=False):
        name, stop = unique_name(), threading.Event()
        player = Replay(recordings, name, 20, stop.is_set)
        thread = threading.Thread(target=player.run, kwargs={"loop": loop, "wait": True})
        thread.start()
        cleanup.callback(thread.join)
        cleanup.callback(stop.set)
        return open_inlet(f"{name}-markers"), open_inlet(name)

    return start


@pytest.mark.slow
def test_samples_gaps_and_events_arrive_as_recorded(replay):
    started = pylsl.local_clock()
    markers, signal = replay([GAPPY], loop=True)
    samples, stamps = signal.pull_chunk(60, 1200)
    np.testing.assert_array_equal(samples, np.tile(GAPPY.read(), (2, 1)))
    assert GapDetector(100).push(stamps) == [50, 400, 600, 650, 1000]
    assert started < stamps[0] < stamps[-1] < pylsl.local_clock()
    labels, moments = markers.pull_chunk(60, 4)
    assert labels == [["first"], ["<b>é"]] * 2
    assert moments == pytest.approx([stamps[at] for at in (0, 450, 600, 1050)], abs=1e-6)


@pytest.mark.slow
def test_a_gap_that_decode_bridges_is_bridged_live(replay):
    recording = replace(GAPPY, gap_steps={50: 0.03, 400: 0.5})
    _, stamps = replay([recording])[1].pull_chunk(60, 600)
    assert GapDetector(100, bridge=True).push(stamps) == unbridged_gaps(recording) == [400]


@pytest.mark.slow
def test_several_recordings_share_a_stream_if_they_can(replay):
    mirrored = Recording.from_array(GAPPY.read()[:, ::-1], 100, [c.lower() for c in CHANNELS[::-1]])
    samples, _ = replay([GAPPY, mirrored])[1].pull_chunk(60, 1200)
    np.testing.assert_array_equal(samples[600:], samples[:600])
    with pytest.raises(InputError, match="its rate is 200 Hz"):
        Replay([GAPPY, Recording.from_array(noise(9), 200, CHANNELS)], "unused", 1, lambda: True)


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "simulated.csv"
    rows = np.column_stack([np.arange(500) / 100, noise(500)])
    np.savetxt(path, rows, delimiter=",", header=",".join(["time", *CHANNELS]), comments="")
    return path


def test_no_wait_plays_to_nobody_and_exits(table):
    done = run_here("replay", table, "--name", unique_name(), "--speed", 50, "--no-wait")
    assert done.returncode == 0
    assert "sent 500 samples" in done.stderr


@pytest.mark.slow
def test_it_waits_for_the_daemon_so_that_no_sample_is_missed(table, model_file, serve, cleanup):
    name = unique_name()
    player = subprocess.Popen([*COMMAND, "replay", table, "--name", name, "--speed", "4"])
    cleanup.callback(player.kill)
    wait_until(lambda: [s for s in find_streams() if s.header.name == name])
    served = serve(stream=name)
    status = served.digested(500)
    assert player.wait(60) == 0
    decoded = map(json.loads, run_here("decode", model_file, table).stdout.splitlines())
    late = served.decisions[0]["seq"]  # the test's own subscriber may have joined late
    assert_same_decisions(served.decisions, list(decoded), status["dropped"]["stale"] + late)


@pytest.mark.parametrize("flags", [["--speed", "0"], ["--speed", "nan"], ["--name", ""]])
def test_bad_flags_are_refused(flags, table):
    done = run_here("replay", table, *flags)
    assert done.returncode == 2
    assert flags[0] in done.stderr
