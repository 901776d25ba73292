"""UDP and OSC, and with them the loop that all bridges share."""

import os
import select
import signal
import socket
import subprocess
import time
from itertools import groupby
from types import SimpleNamespace

import numpy as np
import pytest
from pythonosc.osc_message import OscMessage

from bci_online.cli import main
from tests.live.closing_window import AS_ON_WINDOWS
from tests.live.rig import run_here
from tests.support import COMMAND, wait_until


class Receiver:
    def __init__(self, port=0):
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", port))
        self.port = self.socket.getsockname()[1]
        self.address = f"127.0.0.1:{self.port}"
        self.datagrams = []

    def got(self):
        """So far, without repeats."""
        while select.select([self.socket], [], [], 0)[0]:
            self.datagrams.append(self.socket.recv(4096))
        return [datagram for datagram, _ in groupby(self.datagrams)]

    def until(self, last):
        wait_until(lambda: self.got()[-1:] == [last], last)
        return self.got()


@pytest.fixture
def device(cleanup):
    receiver = Receiver()
    cleanup.callback(receiver.socket.close)
    return receiver


@pytest.mark.slow
def test_a_daemon_drives_a_device_until_it_dies(serve, amplifier, device, cleanup):
    served = serve()
    words = [*COMMAND, "bridge", "udp", device.address, "--from", served.endpoint]
    cleanup.callback(cleanup.enter_context(subprocess.Popen(words)).kill)
    device.until(b"STOP\n")
    source = amplifier(served.stream)

    def commanded():  # a command fires once, and a busy machine may make it stale
        source.start(np.roll([3, 1], len(served.commands)).tolist() + [1] * 4)
        count = len(served.commands)
        served.until(lambda: len(served.commands) > count, "a command")
        source.stop()
        return {b"left\n", b"right\n"} & set(device.got())

    wait_until(commanded)
    source.start()
    served.decision()
    served.process.kill()
    served.process.wait()
    device.got(), device.datagrams.clear()
    device.until(b"STOP\n")


def test_the_stop_comes_as_the_last_decision_expires(publisher, device, monkeypatch):
    began, unix = time.monotonic(), time.time()
    clock = SimpleNamespace(monotonic=lambda: began, time=lambda: unix)

    def script():
        """Each `yield` is one tick of the bridge. Its clock stands still unless it is set."""
        wait_until(publisher.has_client)
        publisher.send("decision", unix=unix)
        publisher.send("command", unix=unix, label="left")
        while b"left\n" not in device.got():
            yield False
        clock.monotonic = lambda: began + 0.39
        yield False
        assert device.got() == [b"STOP\n", b"left\n"]
        clock.monotonic = lambda: began + 0.41
        yield False
        assert device.until(b"STOP\n") == [b"STOP\n", b"left\n", b"STOP\n"]
        yield True

    monkeypatch.setattr("bci_online.live.client.time", clock)
    monkeypatch.setattr("bci_online.bridges.bridge.time", clock)
    monkeypatch.setattr("bci_online.bridges.bridge._TICK_SECONDS", 0.0)
    monkeypatch.setattr("bci_online.cli.bridge.stop_on_signals", lambda: script().__next__)
    assert run_here("bridge", "udp", device.address, "--from", publisher.endpoint).returncode == 0


def test_commands_are_mapped_kept_as_text_and_end_in_a_stop(bridge, publisher, device):
    process = bridge("udp", device.address, "--map", "left=M 1,0,lefft=x")
    publisher.send("status", model="a", classes=["left", "right"])
    process.said("no class 'lefft'")
    publisher.send("decision")
    for label in "left", "Füße", "up\nFIRE":
        publisher.send("command", label=label)
    device.until(b"up\\nFIRE\n")
    process.terminate()
    assert process.wait(60) == 0
    assert b"".join(device.got()).decode() == "STOP\nM 1,0\nFüße\nup\\nFIRE\nSTOP\n"


def test_an_option_stays_text_and_never_passes_for_another_order(bridge, publisher, device):
    process = bridge("udp", device.address, "--map", "left=L,lamp on=1,feet=right")
    publisher.send("status", model="a", classes=["left", "right", "feet"], cues={"name": "cues"})
    process.said("can only be the option")
    publisher.send("decision")
    for label in "lamp on", "L", "a/b, c", "ALIVE ", "right", "STOP", "👩‍🦽":
        publisher.send("command", label=label)
    heard = b"".join(device.until("👩‍🦽\n".encode())).decode().splitlines()
    assert heard == ["STOP", "1", "STOP", "a/b, c", "STOP", "right", "STOP", "👩‍🦽"]
    process.said("is not sent: its text means something else", times=2)


def test_nothing_moves_on_withheld_or_stale_messages(bridge, publisher, device):
    process = bridge("udp", device.address)
    publisher.send("decision")
    publisher.send("command", label="stale", age=2000)
    publisher.send("command", label="good")
    device.until(b"good\n")
    publisher.send("decision", quality="flat")
    publisher.send("command", label="withheld")
    publisher.send("status", model="a", hop=5000)
    process.said("longer --timeout")
    assert device.got() == [b"STOP\n", b"good\n", b"STOP\n"]


@pytest.mark.slow
def test_a_device_that_returns_hears_the_stop_and_the_next_command(bridge, publisher, device):
    device.socket.close()
    bridge("udp", device.address)
    again = Receiver(device.port)
    with again.socket:
        again.until(b"STOP\n")
        publisher.send("decision")
        publisher.send("command", label="left")
        assert again.until(b"left\n") == [b"STOP\n", b"left\n"]


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_the_heartbeat_and_the_motion_end_at_ctrl_z_and_ctrl_backslash(bridge, publisher, device):
    # In a group of its own, as a shell starts it: an orphaned group is never suspended.
    process = bridge("udp", device.address, "--heartbeat", "0.05", process_group=0)
    publisher.send("decision")
    for _ in range(2):
        device.until(b"ALIVE\n")
        process.send_signal(signal.SIGTSTP)
        state = wait_until(lambda: os.waitpid(process.pid, os.WUNTRACED | os.WNOHANG)[1])
        assert os.WIFSTOPPED(state)
        assert device.got()[-2:] == [b"ALIVE\n", b"STOP\n"]
        process.send_signal(signal.SIGCONT)
    device.until(b"ALIVE\n")
    process.send_signal(signal.SIGQUIT)
    assert process.wait(60) == 0
    assert device.got()[-2:] == [b"ALIVE\n", b"STOP\n"]


def test_closing_the_window_on_windows_stops_the_device(bridge, publisher, device):
    process = bridge(
        "udp", device.address, "--heartbeat", "0.05", program=AS_ON_WINDOWS, stdin=subprocess.PIPE
    )
    publisher.send("decision")
    device.until(b"ALIVE\n")
    process.stdin.close()
    assert process.wait(60) == 0
    assert device.got()[-2:] == [b"ALIVE\n", b"STOP\n"]


def test_osc_carries_velocity_commands_and_a_stop(bridge, publisher, device):
    def messages():
        return [(each.address, *each.params) for each in map(OscMessage, device.got())]

    bridge("osc", device.address)
    publisher.send("decision", velocity=[0.5, -1])
    publisher.send("command", label="a/b*")
    wait_until(lambda: ("/bci/command", "a/b*") in messages())
    assert ("/bci/velocity", 0.5, -1) in messages()
    publisher.send("status", state="stalled")
    wait_until(lambda: messages()[-2:] == [("/bci/velocity", 0, 0), ("/bci/stop",)])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("udp", "bridge udp HOST:PORT"),
        ("osc 9000", "not an address"),
        ("udp 127.0.0.1:70000", "not an address"),
        ("udp 127.0.0.1:x --map left", "name each class once"),
        ("udp 127.0.0.1:x --map left=a,left=b", "name each class once"),
        ("udp 127.0.0.1:x --map left=", "maps left to nothing"),
        ("serial no-such-port", "no-such-port"),
        ("mouse --map left=jump", "not 'jump'"),
        ("mouse left=click", "takes no"),
        ("osc 127.0.0.1:x --heartbeat 1", "for udp and serial"),
        ("udp 127.0.0.1:x --heartbeat 0", "--heartbeat must be"),
        ("udp 127.0.0.1:x --ack", "for serial"),
        ("mouse --timeout nan", "--timeout must be"),
    ],
)
def test_mistakes_are_named(words, message, publisher, capsys, monkeypatch):
    monkeypatch.setattr("bci_online.cli.bridge.stop_on_signals", lambda: lambda: True)
    assert main(["bridge", *words.split(), "--from", publisher.endpoint]) == 2
    assert message in capsys.readouterr().err
