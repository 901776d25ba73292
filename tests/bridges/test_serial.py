import os
import select
from types import SimpleNamespace

import pytest
import serial

from bci_online.bridges.bridge import Bridge
from bci_online.bridges.serial import SerialDevice
from tests.support import wait_until

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")


class Board:
    """A pseudo-terminal behind a link, as a USB board is behind its name."""

    def __init__(self, link):
        self.link, self.received = link, b""
        self.device, self.port = os.openpty()
        link.symlink_to(os.ttyname(self.port))

    def read(self):
        if select.select([self.device], [], [], 0)[0]:
            self.received += os.read(self.device, 1024)
        return self.received

    def until(self, text):
        wait_until(lambda: self.read().endswith(text), text)
        return self.received

    def unplug(self):
        self.link.unlink()
        os.close(self.device)
        os.close(self.port)


@pytest.mark.slow
def test_a_board_is_driven_stopped_and_found_again(bridge, publisher, tmp_path):
    board = Board(tmp_path / "board")
    process = bridge("serial", board.link, "--map", "right=R")
    process.said("is ready")
    publisher.send("decision")
    publisher.send("command", label="left")
    assert set(board.until(b"left\n").split()) == {b"STOP", b"left"}

    board.unplug()
    process.said("lost the device")
    publisher.send("command", label="missed")
    process.said("missed is lost: the device is away")
    board = Board(board.link)
    process.said("is ready", times=2)
    publisher.send("command", label="right")
    board.until(b"R\n")
    process.terminate()
    assert board.until(b"R\nSTOP\n").replace(b"STOP\n", b"") == b"R\n"
    assert process.wait(60) == 0
    board.unplug()


class Port:
    """An imitated port. A pseudo-terminal has no queue that can be seen or emptied.

    With `flow_control`, as over native USB, unread lines wait in the system's queue. Without, they
    have left it and wait in the board.
    """

    baudrate = 115200

    def __init__(self):
        self.flow_control, self.is_reading, self.answers = True, True, False
        self.unread, self.heard, self.replies = b"", [], b""

    def write(self, data):
        self.unread += data
        if self.is_reading:
            self.heard += self.unread.decode().split()
            self.unread, self.replies = b"", b"OK\n" * self.answers

    def resume(self):
        self.is_reading = True
        self.write(b"")

    @property
    def out_waiting(self):
        return len(self.unread) if self.flow_control else 0

    def reset_output_buffer(self):
        self.unread = self.unread[self.out_waiting :]

    @property
    def in_waiting(self):
        return len(self.replies)

    def read(self, count):
        replies, self.replies = self.replies[:count], self.replies[count:]
        return replies


class Rig:
    """A serial bridge in simulated time, whose client is alive unless the test says otherwise."""

    def __init__(self, monkeypatch, *, ack=False, heartbeat=None):
        self.now, self.alive, self.port, self._messages = 0.0, True, Port(), []
        monkeypatch.setattr(serial, "Serial", lambda *_, **__: self.port)
        for module in "bridge", "serial":
            clock = SimpleNamespace(monotonic=lambda: self.now)
            monkeypatch.setattr(f"bci_online.bridges.{module}.time", clock)
        self._bridge = Bridge(lambda: SerialDevice("", {}, 0, ack=ack), (), 0.4, heartbeat)
        self._bridge.stop_device()

    def receive(self, wait):
        self.now += wait
        return self._messages.pop() if self._messages else None

    def velocity(self):
        return 0.0, 0.0

    def run(self, seconds, command=None):
        """Returns the lines that the board has read meanwhile."""
        self._messages += [{"topic": "command", "label": command}] if command else []
        end = self.now + seconds
        while self.now < end:
            self._bridge._tick(self)
        heard, self.port.heard = self.port.heard, []
        return heard


def test_a_board_that_resets_hears_a_stop_first_and_lost_commands_are_told(monkeypatch, caplog):
    rig = Rig(monkeypatch)
    rig.run(1.6, "early")  # it is deaf to these
    assert "early is lost: the device has 2 s to start" in caplog.text
    assert set(rig.run(0.5)) == {"STOP"}
    assert rig.run(0.1, "left") == ["left"]


def test_the_stop_comes_at_once_and_is_repeated(monkeypatch):
    rig = Rig(monkeypatch)
    rig.run(3, "early")
    assert rig.run(5, "left") == ["left"]
    rig.alive = False
    assert rig.run(0.01) == ["STOP"]
    assert rig.run(5) == ["STOP", "STOP"]


@pytest.mark.parametrize(("flow_control", "stale"), [(True, []), (False, ["old0"])])
def test_commands_do_not_pile_up_for_a_board_that_is_not_reading(
    monkeypatch, caplog, flow_control, stale
):
    rig = Rig(monkeypatch, ack=not flow_control)
    rig.port.flow_control, rig.port.answers = flow_control, not flow_control
    rig.run(3)
    assert rig.run(1, "left") == ["left"]
    assert "not reading" not in caplog.text
    rig.port.is_reading = False
    for number in range(6):
        rig.run(1.3, f"old{number}")
    assert "old1 is lost: the device is not reading" in caplog.text
    rig.port.resume()
    heard = rig.run(0.1)
    assert ([line for line in heard if line != "STOP"], heard[-1]) == (stale, "STOP")
    assert rig.run(0.1, "right") == ["right"]


def test_the_heartbeat_comes_at_its_interval_and_only_with_usable_decisions(monkeypatch):
    rig = Rig(monkeypatch, heartbeat=0.05)  # no multiple of the tick
    assert "ALIVE" not in rig.run(1.9)
    rig.run(1)
    assert len(rig.run(10)) == pytest.approx(200, abs=1)
    rig.alive = False
    assert set(rig.run(5)) == {"STOP"}
    rig.alive = True
    assert rig.run(0.01, "left") == ["ALIVE", "left"]
