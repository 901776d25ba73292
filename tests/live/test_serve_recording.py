import json
import os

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
@pytest.mark.skipif(os.name == "nt", reason="needs a limit on file size")
def test_a_full_disk_is_reported_and_decoding_goes_on(serve, amplifier, tmp_path):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    served = serve("--record", tmp_path / "run.xdf", preexec_fn=limit, env=environment)
    amplifier(served.stream).start()
    status = served.status("running", lambda status: status["recording"]["error"])
    assert status["recording"]["error"] in status["warnings"]
    served.decision()
    assert served.stop() == 0
    assert "has stopped" in served.log
    assert read_recording(tmp_path / "run.xdf").samples > 0


def test_no_file_is_overwritten(model_file):
    before = model_file.read_bytes()
    done = run_here("serve", model_file, "--publish", free_endpoint(), "--record", model_file)
    assert done.returncode == 2
    assert "never overwritten" in done.stderr
    assert model_file.read_bytes() == before
