import json
import os
import sys

import numpy as np
import pytest
import pyxdf

from bci_online import read_recording
from bci_online.live.outlets import text_outlet
from bci_online.recordings.playback import decode_recording
from tests.decoding.models import noise
from tests.live.rig import as_messages, assert_same_decisions, free_endpoint, run_here
from tests.support import unique_name, wait_until


@pytest.mark.slow
def test_decoding_the_recording_reproduces_the_live_decisions(serve, amplifier, model, tmp_path):
    path, cue = tmp_path / "run.xdf", unique_name("cue")
    served, markers = serve("--record", path), text_outlet(cue)
    served.until(lambda: f"recording stream '{cue}'" in served.log, "the markers")
    signal, source = noise(1200, offset=300).astype(np.float32), amplifier(served.stream)
    signal[900] = np.nan
    source.send(signal[:500])
    markers.push_sample([cue], source.send(signal[500:], skip=0.3)[100])
    status = served.digested(1200)
    wait_until(lambda: path.read_bytes().count(cue.encode()) > 1, "the marker")
    assert served.stop() == 0

    recording = read_recording(path, marker_stream=cue)
    np.testing.assert_array_equal(recording.read(), signal)
    assert [event[:2] for event in recording.events] == [(600, cue)]
    decoded = as_messages(decode_recording(model, recording))
    assert_same_decisions(served.decisions, decoded, status["dropped"]["stale"])
    (log,) = [s for s in pyxdf.load_xdf(path)[0] if s["info"]["name"] == ["bci-online"]]
    frames = [text.partition(" ") for (text,) in log["time_series"]]
    assert [
        json.loads(body) for topic, _, body in frames if topic == "decision"
    ] == served.decisions


@pytest.mark.slow
def test_a_killed_daemon_leaves_a_readable_recording(serve, amplifier, tmp_path):
    served = serve("--record", tmp_path / "run.xdf")
    amplifier(served.stream).start()
    last = served.decision(lambda decision: decision["sample"] > 250)["sample"]
    served.process.kill()
    served.process.wait()
    assert read_recording(tmp_path / "run.xdf").samples >= last - 100


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs to limit another process's file size")
def test_a_full_disk_is_unhealthy_and_loses_nothing_if_room_is_made(serve, amplifier, tmp_path):
    import resource

    def limit(size):
        resource.prlimit(served.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    def has_no_other_fault(status):
        return status["warnings"] == [status["recording"]["error"]]

    path = tmp_path / "run.xdf"
    served = serve("--record", path, env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"})
    limit(10_000)  # within a chunk, so that a part of it is written
    source = amplifier(served.stream).start()
    status = served.status("running", has_no_other_fault)
    assert not status["healthy"]
    assert "File too large" in status["warnings"][0]
    served.decision()
    limit(resource.RLIM_INFINITY)
    served.status(where=lambda status: status["healthy"] and not status["recording"]["error"])
    source.stop()
    decoded = served.status("stalled", lambda status: not status["backlog"])["samples"]
    assert served.stop() == 0
    assert "Nothing was lost" in served.log
    recording = read_recording(path)
    assert recording.samples >= decoded > 100
    assert not any("damaged" in warning for warning in recording.warnings)


def test_no_file_is_overwritten(model_file):
    before = model_file.read_bytes()
    done = run_here("serve", model_file, "--publish", free_endpoint(), "--record", model_file)
    assert done.returncode == 2
    assert "never overwritten" in done.stderr
    assert model_file.read_bytes() == before
