import os
import select

import pytest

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


def test_a_board_is_driven_stopped_and_found_again(bridge, publisher, tmp_path):
    board = Board(tmp_path / "board")
    process = bridge("serial", board.link, "--map", "right=R")
    publisher.send("decision")
    publisher.send("command", label="left")
    assert board.until(b"left\n") == b"STOP\nleft\n"

    board.unplug()
    process.said("lost the device")
    publisher.send("command", label="missed")
    process.said("missed is lost")
    board = Board(board.link)
    board.until(b"STOP\n")
    publisher.send("command", label="right")
    board.until(b"R\n")
    process.terminate()
    assert board.until(b"R\nSTOP\n") == b"STOP\nR\nSTOP\n"
    assert process.wait(60) == 0
    board.unplug()


def test_a_board_is_stopped_when_decisions_cease(bridge, publisher, tmp_path):
    """A serial line gets no repeated stop that could stand in for this one."""
    board = Board(tmp_path / "board")
    bridge("serial", board.link, timeout="0.4")

    def moves():  # a busy machine may let one decision expire before its command
        publisher.send("decision")
        publisher.send("command", label="left")
        return b"left" in board.read()

    wait_until(moves)
    board.until(b"STOP\n")
    board.unplug()
