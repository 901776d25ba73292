import io
import json
import zipfile

import numpy as np
import pytest
import zmq
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.decoding.models import noise, power_model
from tests.live.rig import free_endpoint, offline, run_here
from tests.support import run_command

LEFT = np.array([3, 1, 1, 1, 1, 1])


def control(served, *words):
    return served.during(lambda: run_here("control", *words, "--control", served.control))


def test_pause_silences_it_and_loses_no_sample(bench):
    served = bench.serve()
    source = bench.amplifier(served.stream)
    source.send(noise(200))
    served.digested(200)
    assert json.loads(control(served, "pause").stdout)["state"] == "paused"
    source.send(noise(200, seed=1))
    assert served.digested(400)["dropped"]["paused"] == 50
    assert served.decisions[-1]["sample"] == 199
    assert json.loads(control(served, "resume").stdout)["state"] != "paused"
    source.send(noise(200, seed=2))
    served.digested(600)
    assert served.decisions[-1]["sample"] == 599
    assert json.loads(control(served, "status").stdout)["samples"] == 600


def test_it_can_start_paused(bench):
    served = bench.serve("--paused")
    bench.amplifier(served.stream).start()
    status = served.status("paused", lambda status: status["dropped"]["paused"] > 5)
    assert status["decisions"] == 0
    served.order("resume")
    served.decision()


def test_an_intention_that_was_held_through_a_pause_fires_after_it(bench):
    served = bench.serve("--paused")
    source = bench.amplifier(served.stream).start(LEFT)
    served.status(where=lambda status: status["dropped"]["paused"] > 40)
    served.order("resume")
    served.until(lambda: served.commands, "the command")
    served.digested(source.sent + 120)
    assert [command["label"] for command in served.commands] == ["left"]


def test_settings_change_while_it_runs_and_outlast_stream_and_model(bench, model_file):
    served = bench.serve()
    source = bench.amplifier(served.stream).start(LEFT)
    served.decision(lambda decision: decision["velocity"][0] < -0.5)
    words = ["axes=y=right:left", "speed=0.25", "dead-zone=0.2", "threshold=0.95"]
    settings = json.loads(control(served, "set", *words).stdout)["settings"]
    assert (settings["speed"], settings["dead_zone"], settings["threshold"]) == (0.25, 0.2, 0.95)

    for bad, cause in [
        ({"speed": 1, "dead_zone": 7}, "dead zone"),
        ({"speed": "fast"}, "takes a number"),
        ({"sped": 1}, "cannot be set"),
        ({"exclude": ["Nose"]}, "Nose"),
        ({}, "set, and only set"),
    ]:
        assert cause in served.order("set", settings=bad)["error"]
    assert "KEY=VALUE" in control(served, "set", "speed").stderr

    source.close()
    served.status("stalled")
    assert served.order("load", path=str(model_file))["ok"]
    bench.amplifier(served.stream).start(LEFT)
    x, y = served.decision(lambda decision: decision["velocity"][1] > 0.15)["velocity"]
    assert x == 0
    assert y <= 0.25
    status = served.status()
    assert (status["settings"], status["axes"]) == (settings, [None, ["right", "left"]])


@pytest.mark.slow
def test_a_model_is_swapped_without_losing_a_sample(serve, amplifier, model, tmp_path):
    other = power_model(window=200, classes=("a", "b", "c"))
    other.save(tmp_path / "other.bci")
    served, signal = serve(), noise(1600).astype(np.float32)
    source = amplifier(served.stream)
    source.send(signal[:1002])
    served.digested(1002)
    done = run_command("control", "load", "other.bci", "--control", served.control, cwd=tmp_path)
    assert json.loads(done.stdout)["model"] == other.id
    source.send(signal[1002:])
    status = served.digested(1600)
    assert len(served.decisions) + status["dropped"]["stale"] == len(range(99, 1600, 4))
    expected = {each["sample"]: each for each in offline(other, signal)}
    for decision in served.decisions:
        assert decision["model"] == (model.id if decision["sample"] < 1002 else other.id)
        if decision["model"] == other.id:
            assert decision["quality"] == "ok"
            assert decision["probs"] == pytest.approx(
                expected[decision["sample"]]["probs"], abs=1e-5
            )


@pytest.mark.slow
def test_a_bad_model_leaves_the_old_one_running(bench, model, model_file, tmp_path):
    (tmp_path / "cut.bci").write_bytes(model_file.read_bytes()[:300])
    power_model(channels=("O1", "O2")).save(tmp_path / "elsewhere.bci")
    power_model(sfreq=200.0).save(tmp_path / "faster.bci")
    power_model(classes=("up", "down")).save(tmp_path / "classes.bci")
    bomb = io.BytesIO(model_file.read_bytes())
    with zipfile.ZipFile(bomb, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("large.npy", bytes(257 * 2**20))
    (tmp_path / "bomb.bci").write_bytes(bomb.getvalue())
    causes = {
        "absent.bci": "absent.bci",
        "cut.bci": "cut.bci",
        "elsewhere.bci": "missing channels: O1, O2",
        "faster.bci": "lower than the model's",
        "classes.bci": "'left'",
        "bomb.bci": "256 MiB",
    }
    served = bench.serve("--axes", "x=left:right")
    bench.amplifier(served.stream).start()
    served.decision()
    for name, cause in causes.items():
        reply = served.order("load", path=str(tmp_path / name))
        assert not reply["ok"]
        assert cause in reply["error"]
    done = control(served, "load", tmp_path / "cut.bci")
    assert (done.returncode, done.stdout) == (2, "")
    assert served.decision()["model"] == model.id


def test_a_model_that_fits_ends_an_error(bench, tmp_path):
    served = bench.serve()
    bench.amplifier(served.stream, ["O1", "O2"]).start()
    served.status("error")
    power_model(channels=("O1", "O2")).save(tmp_path / "occipital.bci")
    assert served.order("load", path=str(tmp_path / "occipital.bci"))["ok"]
    served.decision()


VALID = b'{"command": "load", "path": "absent.bci"}'
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.text(),
    lambda inner: (
        st.lists(inner) | st.dictionaries(st.sampled_from(["command", "path", "x"]), inner)
    ),
)
DAMAGED = st.one_of(
    st.binary(),
    JSON.map(lambda value: json.dumps(value).encode()),
    st.text().map(lambda path: json.dumps({"command": "load", "path": path}).encode()),
    st.builds(
        lambda at, cut, insert: VALID[:at] + insert + VALID[at + cut :],
        st.integers(0, len(VALID)),
        st.integers(0, 5),
        st.binary(max_size=3),
    ),
)


@pytest.mark.slow
def test_a_damaged_request_always_gets_a_clear_refusal(serve, model, cleanup):
    served = serve()
    asking = cleanup.enter_context(served.socket(zmq.REQ, served.control))

    @settings(max_examples=300)
    @given(st.lists(DAMAGED, min_size=1, max_size=2))
    def refused(frames):
        asking.send_multipart(frames)
        assert asking.poll(60_000), served.log
        reply = json.loads(asking.recv())
        assert reply["ok"] is False
        assert len(reply["error"]) > 15
        assert "internal" not in reply["error"]

    refused()
    assert "64 KiB" in served.ask(b'{"command": "status"}' + b" " * 2**16)["error"]
    assert not served.ask(b"[" * 60_000)["ok"]
    assert "internal" not in served.order("load", path="x" * 9000)["error"]
    with served.socket(zmq.DEALER, served.control) as dealer:
        dealer.send(b"pause")
        assert dealer.poll(60_000)
        assert not json.loads(dealer.recv())["ok"]
    status = served.order("status")["status"]
    assert (status["state"], status["model"]) == ("waiting", model.id)


@pytest.mark.slow
def test_a_peer_that_sends_huge_frames_is_cut_off(serve):
    served = serve()
    with served.socket(zmq.DEALER, served.control) as dealer:
        events = dealer.get_monitor_socket(zmq.EVENT_DISCONNECTED)
        dealer.send_multipart([bytes(2**21)] * 2)
        served.until(lambda: events.poll(10) or dealer.poll(0), "the disconnection")
        assert not dealer.poll(0)
        dealer.disable_monitor()
        events.close()
    assert served.order("status")["ok"]


def test_a_daemon_that_is_not_there_is_named():
    endpoint = free_endpoint()
    done = run_here("control", "status", "--control", endpoint, "--timeout", 0.2)
    assert done.returncode == 2
    assert f"no daemon answered at {endpoint}" in done.stderr
