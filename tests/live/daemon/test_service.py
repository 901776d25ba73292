"""The main job: what `serve` publishes, how it starts and how it ends."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import psutil
import pylsl
import pytest

from bci_online import read_recording
from bci_online.live.discovery import find_streams
from bci_online.methods import registry
from tests.decoding.models import CHANNELS, noise, power_model
from tests.live.rig import assert_same_decisions, free_endpoint, offline, run_here
from tests.methods.planted import Planted
from tests.support import COMMAND, run_command, unique_name, wait_until

ENVELOPE = {"v", "seq", "run", "model", "sent", "unix", "chunk"}
LEFT = np.array([3, 1, 1, 1, 1, 1])


def test_messages_follow_the_contract(serve, amplifier, model):
    served = serve()
    assert served.statuses[0]["state"] == "waiting"
    signal = (LEFT * noise(600)).astype(np.float32)
    stamps = amplifier(served.stream).send(signal)
    status = served.digested(600)
    decisions, (command,) = served.decisions, served.commands
    assert_same_decisions(decisions, offline(model, signal), status["dropped"]["stale"])
    assert set(decisions[-1]) == ENVELOPE | {
        "sample",
        "time",
        "label",
        "probs",
        "quality",
        "velocity",
        "active",
    }
    assert set(command) == ENVELOPE | {"sample", "time", "label", "confidence"}
    assert [each["seq"] for each in decisions] == list(range(len(decisions)))
    assert {(m["v"], m["run"], m["model"]) for m in (*decisions, command, status)} == {
        (1, status["run"], model.id)
    }
    assert decisions[-1]["time"] == pytest.approx(stamps[599], abs=0.05)
    assert decisions[-1]["sent"] < status["sent"] < pylsl.local_clock()
    assert decisions[-1]["unix"] < status["unix"] < time.time()
    assert decisions[-1]["label"] == command["label"] == "left"
    assert decisions[-1]["velocity"][0] < -0.5
    assert status["last_command"] == command["seq"] == 0
    assert status["channels"] == dict.fromkeys(CHANNELS, "ok")
    assert status["stream"]["name"] == served.stream
    assert set(status["latency_ms"]) == {"p50", "p95", "p99"}


@pytest.mark.slow
def test_real_eeg_is_trained_on_replayed_and_decoded(real_data, serve, tmp_path, cleanup):
    runs = [real_data / "physionet" / "S007" / f"S007R{run:02}.edf" for run in (4, 8, 12)]
    model_file = tmp_path / "s7.bci"
    flags = ["--classes", "T1=left,T2=right", "--method", "spec-csp", "--window", 3]
    assert run_here("train", *runs[:2], *flags, "--out", model_file).returncode == 0
    served = serve(model=model_file)
    with (tmp_path / "heard.jsonl").open("w") as heard:
        listener = subprocess.Popen([*COMMAND, "listen", served.endpoint, "--json"], stdout=heard)
    cleanup.callback(listener.kill)
    wait_until((tmp_path / "heard.jsonl").read_text, "the listener")
    replay = run_command("replay", runs[2], "--name", served.stream, "--speed", 25)
    assert replay.returncode == 0
    assert "anyone on the network" in replay.stderr
    status = served.digested(20_000)
    wait_until(lambda: '"stalled"' in (tmp_path / "heard.jsonl").read_text()[-4000:])
    listener.terminate()
    listener.wait()

    messages = map(json.loads, (tmp_path / "heard.jsonl").read_text().splitlines())
    live = [each for each in messages if each["topic"] == "decision"]
    decoded = list(map(json.loads, run_here("decode", model_file, runs[2]).stdout.splitlines()))
    assert_same_decisions(live, decoded, status["dropped"]["stale"])
    names = {"T1": "left", "T2": "right"}
    cues = [event for event in read_recording(runs[2]).events if event.label in names]
    verdicts = [min(live, key=lambda d: abs(d["sample"] - cue.sample - 3.5 * 160)) for cue in cues]
    assert len(cues) == 15
    assert sum(d["label"] == names[cue.label] for d, cue in zip(verdicts, cues, strict=True)) >= 12


@pytest.mark.slow
@pytest.mark.parametrize("share", range(3))
def test_every_method_decides_live_as_it_does_offline(share, bench, tmp_path):
    head = Planted(channels=8, seconds=2, variation=0.1, background=1.5, suppression=0.8)
    trials, labels = head.draw(30)
    signal = (np.hstack(head.draw(4, seed=1)[0]).T + 500).astype(np.float32)
    served, total = bench.serve(), 0
    for name in list(registry.METHODS)[share::3]:
        model = registry.METHODS[name](head.sfreq).fit(trials, labels).model_
        model.save(tmp_path / "method.bci")
        assert served.order("load", path=str(tmp_path / "method.bci"))["ok"]
        source = bench.amplifier(served.stream, model.channels, head.sfreq)
        source.send(signal)
        served.digested(total := total + len(signal))
        live = [each for each in served.decisions if each["model"] == model.id]
        assert_same_decisions(live, offline(model, signal))
        source.close()
        served.status(where=lambda status: status["stream"] is None)


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_stops_it_cleanly(name, serve, amplifier):
    number = getattr(signal, name)
    served = serve(preexec_fn=lambda: signal.signal(number, signal.SIG_DFL))
    amplifier(served.stream).start()
    served.status("running")
    served.process.send_signal(number)
    assert served.process.wait(60) == 0
    wait_until(lambda: served.statuses[-1]["state"] == "stopped")
    assert "Traceback" not in served.log


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="POSIX signals")
def test_under_nohup_it_outlives_the_terminal(serve):
    served = serve(preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN))
    served.process.send_signal(signal.SIGHUP)
    assert [served.status()["state"] for _ in range(2)] == ["waiting"] * 2


@pytest.mark.slow
def test_it_loads_none_of_the_training_stack(serve, amplifier, tmp_path):
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    served = serve("--record", tmp_path / "run.xdf", env=environment)
    amplifier(served.stream).start()
    served.decision()
    modules = {line.rpartition("|")[2].strip() for line in served.log.splitlines()}
    assert "numpy" in modules
    assert not modules & {"mne", "sklearn", "matplotlib", "scipy"}


def test_a_port_in_use_is_named_and_leaves_no_recording(model_file, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        endpoint = f"tcp://127.0.0.1:{taken.getsockname()[1]}"
        done = run_here("serve", model_file, "--publish", endpoint, "--record", tmp_path / "a.xdf")
    assert done.returncode == 2
    assert f"{endpoint} is already in use" in done.stderr
    assert not (tmp_path / "a.xdf").exists()


@pytest.mark.skipif(os.name == "nt", reason="no ipc transport")
def test_an_ipc_endpoint_never_replaces_a_file(model_file):
    before = model_file.read_bytes()
    done = run_here("serve", model_file, "--publish", f"ipc://{model_file}")
    assert done.returncode == 2
    assert model_file.read_bytes() == before


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--publish", "5555"], "is not an endpoint"),
        (["--axes", "x=left:up"], "'up'"),
        (["--unit", "furlongs"], "unknown unit"),
        (["--channel-map", "C3=1,C4"], "--channel-map takes"),
        (["--paused"], "--paused needs --control"),
        (["--deadline", "3"], "--cues"),
        (["--cues", "c", "--learn", "f", "--record", "r.xdf"], "leave out --record"),
        (["--keys", "nowhere"], "no server.key"),
    ],
)
def test_a_bad_flag_is_refused(flags, cause, model_file):
    done = run_here("serve", model_file, "--publish", free_endpoint(), *flags)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
    assert "Traceback" not in done.stderr


def test_a_damaged_model_is_refused(model_file):
    model_file.write_bytes(model_file.read_bytes()[:200])
    done = run_here("serve", model_file, "--publish", free_endpoint())
    assert done.returncode == 2
    assert model_file.name in done.stderr


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="limits on the address space")
def test_a_model_too_large_for_memory_is_refused(serve, model, tmp_path):
    import resource

    branch = replace(model.branches[0], projection=np.ones((6, 2000)))
    huge = replace(model, sfreq=1000.0, window=60_000, hop=60_000, branches=(branch,))
    huge.save(tmp_path / "huge.bci")
    served = serve()
    limit = psutil.Process(served.process.pid).memory_info().vms + 2**29
    resource.prlimit(served.process.pid, resource.RLIMIT_AS, (limit, limit))
    assert "memory" in served.order("load", path=str(tmp_path / "huge.bci"))["error"]
    assert served.status()["model"] == model.id
    assert "Traceback" not in served.log

    def confine():
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))

    words = ["serve", tmp_path / "huge.bci", "--publish", free_endpoint()]
    done = run_command(*words, preexec_fn=confine)
    assert done.returncode == 2
    assert "not enough memory" in done.stderr


@pytest.mark.slow
def test_a_config_file_sets_it_up_and_logs_can_be_json(serve, amplifier, tmp_path):
    config = tmp_path / "serve.toml"
    config.write_text('axes = "y=left:right"\nidle = "left"\nlog-format = "json"\n')
    served = serve("--config", config)
    amplifier(served.stream).send(LEFT * noise(600))
    assert served.digested(600)["axes"] == [None, ["left", "right"]]
    x, y = served.decisions[-1]["velocity"]
    assert x == 0 > y
    assert served.commands == []
    served.until(lambda: "running" in served.log, "the log")
    lines = [json.loads(line) for line in served.log.splitlines() if line.startswith("{")]
    assert any(line["message"].startswith("running: decoding") for line in lines)


@pytest.mark.slow
def test_decisions_can_go_out_on_lsl_too(serve, amplifier, tmp_path):
    name = unique_name("decisions")
    served = serve("--lsl-out", name)

    def inlet(wanted):
        (found,) = wait_until(lambda: [s for s in find_streams() if s.header.name == wanted])
        opened = pylsl.StreamInlet(found.info, recover=False)
        opened.open_stream(30)
        return opened

    decisions, commands = inlet(name), inlet(f"{name}-commands")
    amplifier(served.stream).send(LEFT * noise(600))
    served.digested(600)
    rows, stamps = decisions.pull_chunk(30, len(served.decisions))
    last = served.decisions[-1]
    assert rows[0][2] == -1 or served.decisions[0]["label"]
    assert rows[-1] == pytest.approx([*last["velocity"], 0, *last["probs"].values()], abs=1e-6)
    assert stamps[-1] == pytest.approx(last["time"])
    assert commands.pull_sample(30)[0] == ["left"]

    power_model(classes=("a", "b", "c")).save(tmp_path / "three.bci")
    assert served.order("load", path=str(tmp_path / "three.bci"))["ok"]
    assert inlet(name).info(30).get_channel_labels()[3:] == ["p(a)", "p(b)", "p(c)"]


def test_help_loads_nothing_heavy():
    from bci_online.cli import COMMANDS

    script = (
        "import sys; from bci_online.cli import COMMANDS, build_parser\n"
        "for name in COMMANDS: build_parser(name).format_help()\n"
        "print(len(COMMANDS), *{'numpy', 'pylsl', 'zmq'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == [str(len(COMMANDS))], done.stderr
