"""The Client, `listen`, and the examples."""

import json
import os
import select
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import zmq

from bci_online import Client, InputError
from tests.live.rig import free_endpoint
from tests.support import run_command, wait_until

EXAMPLES = Path(__file__).parents[2] / "examples"
LEFT, RIGHT = np.array([3, 1, 1, 1, 1, 1]), np.array([1, 3, 1, 1, 1, 1])


@pytest.fixture
def publisher(cleanup):
    socket = cleanup.enter_context(zmq.Context.instance().socket(zmq.XPUB))
    socket.linger, socket.xpub_verbose, socket.rcvtimeo = 0, True, 60_000
    socket.bind(free_endpoint())
    return socket


def subscribed(publisher, subscriptions, **options):
    client = Client(publisher.last_endpoint.decode(), **options)

    def heard():
        client.receive(0), client.latest()
        return publisher.poll(0) and publisher.recv()

    for _ in range(subscriptions):
        wait_until(heard)
    return client


def send(publisher, topic, seq, age=0.0):
    body = {"seq": seq, "unix": time.time() - age, "velocity": [0.5, 0]}
    publisher.send(f"{topic} {json.dumps(body)}".encode())


def test_old_and_foreign_messages_are_dropped(publisher):
    with subscribed(publisher, 4, timeout=100) as client:
        send(publisher, "command", 0, age=200)
        send(publisher, "decision", 0, age=-200)
        publisher.send(b"decision not json")
        send(publisher, "command", 1)
        assert [(m["topic"], m["seq"]) for m in [client.receive(60)]] == [("command", 1)]
        assert client.expired == 2
        assert client.velocity() == (0, 0)


def test_newest_mode_skips_decisions_but_no_command(publisher):
    with subscribed(publisher, 4, newest=True, timeout=None) as client:
        for seq in range(200):
            send(publisher, "decision", seq)
            send(publisher, "command", seq)
        wait_until(lambda: (client.latest() or {}).get("seq") == 199)
        got = {"decision": [], "command": []}
        while not all(199 in seqs for seqs in got.values()):
            message = client.receive(60)
            got[message["topic"]].append(message["seq"])
    assert got["command"] == list(range(200))
    assert len(got["decision"]) < 50


@pytest.mark.parametrize("options", [{"topics": ["decisions"]}, {"timeout": 0}, {"endpoint": "x"}])
def test_bad_arguments_are_refused(options):
    with pytest.raises(InputError):
        Client(**{"endpoint": free_endpoint()} | options)


def test_the_dead_man_stops_a_device_when_the_daemon_dies(serve, amplifier):
    served = serve()
    amplifier(served.stream).start(RIGHT)
    with Client(served.endpoint, newest=True) as client:
        assert wait_until(lambda: client.velocity()[0] > 0.5)
        served.process.kill()
        wait_until(lambda: not client.alive)
        assert client.velocity() == (0, 0)


def test_listen_prints_lines_and_checks_health(serve, amplifier):
    served = serve()
    source = amplifier(served.stream).start(LEFT)
    served.decision()
    lines = run_command("listen", served.endpoint, "--seconds", 3).stdout.splitlines()
    assert "status    running" in lines
    assert any(
        line.split()[:1] + line.split()[2:4] == ["decision", "left", "left"] for line in lines
    )
    assert run_command("listen", served.endpoint, "--health").returncode == 0
    source.stop()
    served.status("stalled")
    done = run_command("listen", served.endpoint, "--health")
    assert (done.returncode, done.stdout.split()[1]) == (1, "stalled")
    served.stop()
    assert run_command("listen", served.endpoint, "--health").returncode == 1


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


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_the_serial_example_commands_and_stops(serve, amplifier, cleanup):
    device, port = os.openpty()
    served, received = serve(), bytearray()
    command = [sys.executable, EXAMPLES / "serial_device.py", os.ttyname(port), served.endpoint]
    cleanup.callback(subprocess.Popen(command).kill)
    cleanup.callback(os.close, device)
    cleanup.callback(os.close, port)

    def lines():
        if select.select([device], [], [], 0)[0]:
            received.extend(os.read(device, 1024))
        return bytes(received).split()

    assert wait_until(lines) == [b"STOP"]
    amplifier(served.stream).start(LEFT)
    wait_until(lambda: b"left" in lines())
    served.process.kill()
    wait_until(lambda: lines()[-1] == b"STOP")
    assert set(lines()) == {b"left", b"STOP"}
