"""A real console, simulated amplifiers and a plain WebSocket page, for tests."""

import itertools
import json
import os
import re
import subprocess
import threading
import time
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pylsl
from websockets.sync.client import connect

from bci_online.live.outlets import signal_outlet
from tests.console.person import Adept
from tests.support import COMMAND, unique_name


class Console:
    def __init__(self, process, folder):
        self.process, self.folder = process, folder
        self.url, port = re.search(r"(http://127.0.0.1:(\d+))/", process.stdout.readline()).groups()
        self.port, self.cues = int(port), f"console-{port}"


@contextmanager
def running(*words, **options):
    with subprocess.Popen([*COMMAND, *map(str, words)], text=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def running_console(folder, **variables):
    words = ("console", "--port", 0, "--no-browser")
    with running(*words, cwd=folder, env=os.environ | variables, stdout=subprocess.PIPE) as process:
        yield Console(process, folder)


@contextmanager
def amplifier(cues=None, name=None, person=None, *, labelled=True):
    """Streams a person, who hears every cue from the first on.

    Gives the stream's `name`, each channel's `gains` to be changed, and `switch_off`.
    """
    person, name, stop = person or Adept(seed=1), name or unique_name("amp"), threading.Event()
    gains = np.ones(len(person.channels), np.float32)
    inlet = cues and pylsl.StreamInlet(pylsl.resolve_byprop("name", cues, timeout=60)[0])
    if inlet:
        inlet.open_stream(60)

    def stream():
        if labelled:
            outlet = signal_outlet(name, "eeg", person.channels, person.sfreq, simulated=True)
        else:
            info = pylsl.StreamInfo(name, "EEG", len(gains), person.sfreq, "float32", name)
            outlet = pylsl.StreamOutlet(info)
        start = pylsl.local_clock()
        while not stop.wait(0.04):
            while inlet and (marker := inlet.pull_sample(0.0)[0]):
                person.cue(marker[0])
            due = round((pylsl.local_clock() - start) * person.sfreq)
            chunk = gains * person.read(due - person.samples)
            outlet.push_chunk(chunk, start + (due - 1) / person.sfreq)

    thread = threading.Thread(target=stream)
    thread.start()
    try:
        yield SimpleNamespace(name=name, gains=gains, switch_off=stop.set)
    finally:
        stop.set()
        thread.join()


class Tab:
    """Speaks to the console as its page does."""

    def __init__(self, socket):
        self.socket = socket
        self.latest = {}
        self.paints = True
        self.begins = True
        """Whether it lets each run begin, as an operator with one screen would."""
        self._ids = itertools.count(1)
        self._painted = None

    def _receive(self, seconds):
        message = json.loads(self.socket.recv(seconds))
        if "topic" in message:
            self.latest[message["topic"]] = message["value"]
        if self.paints and (run := self.latest.get("run")) and run["step"] != self._painted:
            self._painted = run["step"]
            self._tell("painted", step=run["step"], time=pylsl.local_clock())
            if run["phase"] == "instruction" and self.begins:
                self._tell("share_screen", shared=True)
                self._tell("pause_run", paused=False)
        return message

    def _tell(self, action, **options):
        self.socket.send(json.dumps({"id": 0, "action": action, "options": options}))

    def ask(self, action, **options):
        request = {"id": next(self._ids), "action": action, "options": options}
        self.socket.send(json.dumps(request))
        while (reply := self._receive(60)).get("id") != request["id"]:
            pass
        return reply

    def call(self, action, **options):
        reply = self.ask(action, **options)
        assert "error" not in reply, reply
        return reply["value"]

    def until(self, topic, condition=bool):
        deadline = time.monotonic() + 90
        while not (self.latest.get(topic) and condition(self.latest[topic])):
            self._receive(max(deadline - time.monotonic(), 0))
            assert time.monotonic() < deadline, f"{topic} is still {self.latest.get(topic)}"
        return self.latest[topic]

    def until_halted(self, title):
        return self.until("run", lambda run: title in (run["halt"] or {}).get("title", ""))

    def until_ended(self):
        return self.until("run", lambda run: run["state"] == "ended")

    def start_run(self, kind, trials, **plan):
        self.call("start_run", plan={"kind": kind, "trials": trials, **plan})
        self.until("run", lambda run: run["state"] == "running")

    def connect(self, name):
        rows = self.until("streams", lambda rows: any(row["name"] == name for row in rows))
        self.call("connect", stream=next(row["id"] for row in rows if row["name"] == name))
        return self.until("stream", lambda it: it["name"] == name and it["state"] != "connecting")


@contextmanager
def open_tab(console):
    address = f"ws://127.0.0.1:{console.port}/ws"
    with connect(address, origin=console.url, proxy=None, max_size=None, max_queue=None) as socket:
        yield Tab(socket)
