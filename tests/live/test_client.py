"""The Client, `listen`, and the examples."""

import subprocess
import sys
import threading
import time
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from bci_online import Client, InputError
from tests.live.publisher import Publisher
from tests.live.rig import free_endpoint, run_here
from tests.support import wait_until

EXAMPLES = Path(__file__).parents[2] / "examples"
LEFT, RIGHT = np.array([3, 1, 1, 1, 1, 1]), np.array([1, 3, 1, 1, 1, 1])


@pytest.fixture
def publisher(cleanup):
    return cleanup.enter_context(closing(Publisher()))


def subscribed(publisher, **options):
    client = Client(publisher.endpoint, **options)
    wait_until(publisher.has_client)
    return client


def test_old_and_foreign_messages_are_dropped(publisher):
    with subscribed(publisher, timeout=100) as client:
        publisher.send("command", seq=0, age=200)
        publisher.send("decision", seq=0, age=-200)
        for frame in b"decision not json", b"decision {}", b"decision []", b"status \xff":
            publisher.send_frame(frame)
        publisher.send("command", seq=1)
        assert [(m["topic"], m["seq"]) for m in [client.receive(60)]] == [("command", 1)]
        assert client.expired == 2
        assert client.velocity() == (0, 0)


def test_newest_mode_skips_decisions_but_no_command(publisher):
    with subscribed(publisher, newest=True, timeout=None) as client:
        for seq in range(200):
            publisher.send("command", seq=seq)
            publisher.send("decision", seq=seq)
        wait_until(lambda: (client.latest() or {}).get("seq") == 199)
        got = {"decision": [], "command": []}
        while not all(199 in seqs for seqs in got.values()):
            message = client.receive(60)
            got[message["topic"]].append(message["seq"])
    assert got["command"] == list(range(200))
    assert len(got["decision"]) <= 2


@pytest.mark.parametrize(("options", "first"), [({}, "command"), ({"topics": "trial"}, "trial")])
def test_trials_come_only_on_request(publisher, options, first):
    with subscribed(publisher, timeout=100, **options) as client:
        publisher.send("trial")
        publisher.send("command")
        assert client.receive(60)["topic"] == first


def test_a_command_expires_while_it_waits_to_be_read(publisher):
    with subscribed(publisher, topics=["command"]) as client:
        publisher.send("command")
        publisher.decision = {}
        wait_until(lambda: client.alive)
        publisher.decision = None
        wait_until(lambda: not client.alive)
        assert (client.receive(0), client.expired) == (None, 1)


def test_withheld_decisions_and_a_pause_are_not_alive(publisher):
    with subscribed(publisher, timeout=1000) as client:
        publisher.send("decision", quality="flat", velocity=[0, 0])
        assert wait_until(client.latest)["quality"] == "flat"
        assert not client.alive
        publisher.send("decision")
        wait_until(lambda: client.alive)
        publisher.send("status", state="paused")
        wait_until(lambda: not client.alive)


@pytest.mark.parametrize("ahead", [5, -5, 1e6])
def test_the_clocks_need_not_agree(publisher, monkeypatch, ahead):
    publisher.ahead, publisher.decision = ahead, {}
    with subscribed(publisher) as client:
        wait_until(lambda: client.velocity() == (0.5, 0))
        publisher.decision = None
        wait_until(lambda: not client.alive)
        last = time.time()
        monkeypatch.setattr(time, "time", lambda: last + ahead - 0.5)
        assert client.velocity() == (0, 0)  # not even when our clock reaches the message's


@pytest.mark.parametrize(
    ("chunk", "later", "alive"), [(0.2, 0.51, False), (2, 2.2, True), (2, 2.3, False)]
)
def test_the_dead_man_allows_for_long_chunks(publisher, monkeypatch, chunk, later, alive):
    now = time.monotonic(), time.time()
    clocks = SimpleNamespace(monotonic=lambda: now[0], time=lambda: now[1])
    monkeypatch.setattr("bci_online.live.client.time", clocks)
    with subscribed(publisher) as client:
        publisher.send("decision", chunk=chunk, unix=now[1])
        wait_until(lambda: client.alive)
        clocks.monotonic = lambda: now[0] + later
        assert client.alive == alive


def test_a_forgotten_client_leaves_no_thread(publisher):
    before = set(threading.enumerate())
    client = subscribed(publisher)
    (thread,) = set(threading.enumerate()) - before
    del client
    assert not thread.is_alive()


@pytest.mark.parametrize("options", [{"topics": ["decisions"]}, {"timeout": 0}, {"endpoint": "x"}])
def test_bad_arguments_are_refused(options):
    with pytest.raises(InputError):
        Client(**{"endpoint": free_endpoint()} | options)


@pytest.mark.slow
def test_the_dead_man_stops_a_device_when_the_daemon_dies(serve, amplifier):
    served = serve()
    amplifier(served.stream).start(RIGHT)
    with Client(served.endpoint, newest=True) as client:
        assert wait_until(lambda: client.velocity()[0] > 0.5)
        served.process.kill()
        wait_until(lambda: not client.alive)
        assert client.velocity() == (0, 0)


@pytest.mark.slow
def test_listen_prints_lines_and_checks_health(serve, amplifier, monkeypatch):
    served = serve()
    source = amplifier(served.stream).start(LEFT)
    served.decision()
    lines = run_here("listen", served.endpoint, "--seconds", 1.5).stdout.splitlines()
    assert "status    running" in lines
    assert any(
        line.split()[:1] + line.split()[2:4] == ["decision", "left", "left"] for line in lines
    )
    assert run_here("listen", served.endpoint, "--health").returncode == 0
    source.gains = 0
    served.status("running", lambda status: not status["healthy"])
    assert run_here("listen", served.endpoint, "--health").returncode == 1
    source.stop()
    served.status("stalled")
    done = run_here("listen", served.endpoint, "--health")
    assert (done.returncode, done.stdout.split()[1]) == (1, "stalled")
    served.stop()
    monkeypatch.setattr("bci_online.cli.listen._SILENCE_SECONDS", 0.1)
    assert run_here("listen", served.endpoint, "--health").returncode == 1


@pytest.mark.slow
def test_the_cursor_example_moves_and_stops(serve, amplifier, cleanup, tmp_path):
    served, screen = serve(), tmp_path / "screen"
    amplifier(served.stream).start(RIGHT)
    with screen.open("w") as output:
        example = subprocess.Popen(
            [sys.executable, EXAMPLES / "cursor.py", served.endpoint], stdout=output
        )
    cleanup.callback(example.kill)

    def frames():
        return screen.read_text().splitlines()[1:-1] or [""]

    wait_until(lambda: frames()[-1].find("O") > 36 and frames()[-1].endswith("live"))
    served.process.kill()
    served.process.wait()
    wait_until(lambda: all(frame.endswith("STOP") for frame in frames()[-12:]))
    assert len(set(frames()[-10:])) == 1
