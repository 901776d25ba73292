import os
import subprocess
import sys

import psutil

from bci_online.tethered import Child
from tests.support import wait_until

ECHO = """
import os
from bci_online.tethered import Parent

parent = Parent(lambda: os._exit(7))
print("a library's chatter", flush=True)
while True:
    parent.send(parent.inbox.get())
"""

ORPHANER = """
from bci_online.tethered import Child

child = Child(module="echo", hear=lambda child, _: print(child.pid, flush=True))
child.send("running")
input()
"""


def install(source, folder, monkeypatch):
    (folder / "echo.py").write_text(source)
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)


def test_messages_larger_than_a_pipe_go_both_ways_and_prints_stay_out(tmp_path, monkeypatch):
    install(ECHO, tmp_path, monkeypatch)
    heard = []
    child = Child(module="echo", hear=lambda _, message: heard.append(message))
    child.send(large := bytes(2**20))
    wait_until(lambda: heard)
    assert child.farewell() is None
    assert child.stop() == 7
    wait_until(lambda: len(heard) == 2)
    assert heard == [large, None]


def test_a_child_that_will_not_stop_is_killed(tmp_path, monkeypatch):
    install("import time; time.sleep(60)", tmp_path, monkeypatch)
    assert Child(module="echo").stop(seconds=0) != 0


def test_a_child_ends_with_a_parent_that_is_killed(tmp_path, monkeypatch):
    install(ECHO, tmp_path, monkeypatch)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", ORPHANER], **pipes) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
    wait_until(lambda: not child.is_running() or child.status() == "zombie", "its end")


def test_a_command_that_refuses_its_input_leaves_its_reason(tmp_path):
    child = Child(["serve"], tmp_path)
    assert wait_until(child.farewell).startswith("give a model file")
    assert child.stop() == 2
