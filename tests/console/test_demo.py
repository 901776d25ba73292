import os
import re
import shlex
import subprocess
import sys
from contextlib import contextmanager, nullcontext
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from bci_online.cli import main
from bci_online.console import demo as demonstration
from bci_online.console.stage.cursor import Cursor
from bci_online.decoding.model.model import load_model
from bci_online.live.loopback import LOOPBACK_CONFIG
from bci_online.recordings.playback import decode_recording
from bci_online.recordings.simulation.simulator import Simulator
from tests.console.person import Lockstep
from tests.console.rig import open_tab, running
from tests.support import run_command, wait_until

MODELS = Path(__file__).parents[2] / "models"
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="other systems open a real browser")


@contextmanager
def demo(folder, *words, **variables):
    """With no display, and with `folder` for all its files."""
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    env = {name: value for name, value in os.environ.items() if name not in hidden}
    env |= {"TMPDIR": str(folder), **variables}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with running("demo", *words, cwd=folder, env=env, **pipes) as process:
        yield process


def read_until(process, pattern):
    return next(filter(None, (re.search(pattern, line) for line in process.stdout)))


def is_streaming(name):
    demos_lab = os.environ | {"LSLAPICFG": str(LOOPBACK_CONFIG)}
    return name in run_command("streams", env=demos_lab).stdout


@on_linux
@pytest.mark.slow
def test_without_a_browser_the_terminal_scores_the_cues_and_nothing_is_left(tmp_path):
    with demo(tmp_path, "--seconds", 5) as process:
        output = process.communicate(timeout=150)[0]
    assert process.returncode == 0, output
    assert "stays in the terminal" in output
    trials = re.findall(r"^ +\d+ +(\w+) +(\S+)", output, re.MULTILINE)
    right = sum(cue == decision for cue, decision in trials)
    assert f"Accuracy on the simulated stream: {right} of {len(trials)} cues" in output
    assert trials
    fired = re.search(r"commands: (\d+) right, (\d+) wrong and (\d+) missed", output).groups()
    assert sum(map(int, fired)) == len(trials)
    assert not is_streaming(re.search(r"simulated-\w+", output)[0])
    assert not list(tmp_path.iterdir())


@on_linux
@pytest.mark.slow
def test_the_page_opens_on_a_running_daemon_whose_children_die_with_it(tmp_path):
    with demo(tmp_path, BROWSER="true") as process:
        url, port = read_until(process, r"(http://127.0.0.1:(\d+))").groups()
        with open_tab(SimpleNamespace(url=url, port=port)) as tab:
            assert tab.until("daemon", lambda it: it["state"] == "running")["simulated"]
            stream = tab.until("stream", lambda it: it["state"] == "live")
            assert stream["simulated"]
            assert is_streaming(stream["name"])
            tab.until("cue", lambda label: label != "relax")
            tasks = Path(f"/proc/{process.pid}/task").glob("*/children")
            children = [pid for task in tasks for pid in task.read_text().split()]
            process.kill()

    def is_alive(pid):
        try:
            return bool(Path(f"/proc/{pid}/cmdline").read_bytes())
        except OSError:
            return False

    assert len(children) == 2
    wait_until(lambda: not any(map(is_alive, children)), "the children to end")


@pytest.mark.slow
def test_the_demos_person_is_understood(tmp_path, monkeypatch):
    training = demonstration._train(tmp_path)
    person = Simulator(seed=1)
    rig = Lockstep(person, training.model, still_at_rest=True)
    newest = {}

    def receive(_seconds):
        newest["command"] = None
        newest.update((message["topic"], message) for message in rig.step())
        return newest["command"]

    def offer(label):
        person.cue(label)
        return True

    client = SimpleNamespace(receive=receive, latest=lambda: newest.get("decision"))
    monkeypatch.setattr(demonstration, "Client", lambda *_, **__: nullcontext(client))
    monkeypatch.setattr(demonstration, "time", SimpleNamespace(monotonic=lambda: rig.now))
    process = SimpleNamespace(farewell=lambda: None, failure=lambda: None)
    session = SimpleNamespace(
        cues=SimpleNamespace(offer=offer, held=False, have_listener=lambda: True),
        daemon=SimpleNamespace(link=process, cursor=Cursor()),
    )
    running = demonstration.Demo(session, training, None, "", process)
    ends = [each for each in running.moments(47, lambda: False) if each.final]
    answers = [each.decision["label"] == each.cue for each in ends if each.cue != "rest"]
    assert len(answers) == 6
    assert sum(answers) >= 5
    assert running.tally.hits >= 4


@pytest.mark.parametrize("seconds", ["0", "-1", "nan", "inf"])
def test_a_senseless_length_is_refused(seconds, capsys):
    assert main(["demo", "--seconds", seconds]) == 2
    assert "above 0" in capsys.readouterr().err


@pytest.mark.slow
def test_the_readme_rebuilds_the_demo_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("models").mkdir()
    rebuilding = (MODELS / "README.md").read_text(encoding="utf-8").split("```")[3]
    for line in rebuilding.strip().splitlines():
        assert main(shlex.split(line)[1:]) == 0
    kept, rebuilt = load_model(MODELS / "demo.bci"), load_model("models/demo.bci")
    assert kept.provenance["simulated"]
    fresh = Simulator(seed=5).record(3)
    old, new = ([d.probs["left"] for d in decode_recording(m, fresh)] for m in (kept, rebuilt))
    assert np.corrcoef(old, new)[0, 1] > 0.95
    assert min(old) < 0.1 < 0.9 < max(old)
