"""A daemon in its own process, and amplifiers for it, over real sockets on loopback."""

import io
import json
import logging
import subprocess
import tempfile
import threading
import time
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import asdict
from unittest.mock import patch

import numpy as np
import pylsl
import zmq

from bci_online import Decoder
from bci_online.cli import main
from tests.decoding.models import CHANNELS, noise
from tests.support import COMMAND, free_port, unique_name, wait_until

SFREQ = 100.0


def free_endpoint():
    return f"tcp://127.0.0.1:{free_port()}"


def run_here(*words):
    """As `run_command`, without the second that a new process takes."""
    out, err = io.TextIOWrapper(io.BytesIO(), "utf-8"), io.StringIO()
    handlers = patch.object(logging.getLogger("bci_online"), "handlers", [])
    with redirect_stdout(out), redirect_stderr(err), patch("signal.signal"), handlers:
        code = main(list(map(str, words)))
    out.seek(0)
    return subprocess.CompletedProcess(words, code, out.read(), err.getvalue())


class Amplifier:
    """An LSL outlet of simulated signal. `channels` are labels, or dicts of header fields."""

    def __init__(
        self,
        name,
        channels=CHANNELS,
        sfreq=SFREQ,
        *,
        unit="microvolts",
        kind="EEG",
        dtype="float32",
        source_id=None,
        clock=pylsl.local_clock,
    ):
        self.sfreq, self._clock = sfreq, clock
        self.width = channels if isinstance(channels, int) else len(channels)
        self.source_id = source_id or unique_name("source")
        info = pylsl.StreamInfo(name, kind, self.width, sfreq, dtype, self.source_id)
        if not isinstance(channels, int):
            entries = info.desc().append_child("channels")
            for channel in channels:
                entry = entries.append_child("channel")
                fields = channel if isinstance(channel, dict) else {"label": channel}
                for tag, text in ({"unit": unit} | fields).items():
                    entry.append_child_value(tag, text)
        self.outlet = self._open(info)
        self.sent, self._next_stamp = 0, None
        self._halt, self._thread = threading.Event(), None

    def _open(self, info):
        return pylsl.StreamOutlet(info)

    def _await_consumer(self):
        wait_until(self.outlet.have_consumers, "a consumer")

    def begin(self, stamp):
        """Set the stamp of the first sample that `send` sends."""
        self._next_stamp = stamp

    def send(self, signal, *, skip=0.0):
        """At once, on the amplifier's own even schedule; `skip` seconds of samples were lost."""
        self._await_consumer()
        start = (self._next_stamp or self._clock()) + skip
        stamps = start + np.arange(len(signal) + 1) / self.sfreq
        self.outlet.push_chunk(signal, stamps[:-1].tolist())
        self.sent, self._next_stamp = self.sent + len(signal), stamps[-1]
        return stamps[:-1]

    def start(self, gains=1.0, *, every=0.02, push=None):
        """Send noise in real time, until `stop`. `push(outlet, chunk, stamp)` may garble it."""
        self.gains = gains
        self.garble(push)

        start, count = self._clock(), 0

        def push_what_is_due():
            nonlocal count
            due = int((self._clock() - start) * self.sfreq)
            chunk = self.gains * noise(due - count, self.width, seed=count)
            self._push(self.outlet, chunk, start + due / self.sfreq)
            self.sent, count = self.sent + len(chunk), due

        self._repeat(push_what_is_due, every)
        return self

    def _repeat(self, push, every):
        def stream():
            while not self._halt.wait(every):
                push()

        self._halt.clear()
        self._thread = threading.Thread(target=stream, daemon=True)
        self._thread.start()

    def garble(self, push):
        self._push = push or type(self.outlet).push_chunk

    def stop(self):
        self._halt.set()
        if self._thread:
            self._thread.join()

    def close(self):
        self.stop()
        self.outlet = None


class Served:
    """`bci-online serve`, with a subscriber that keeps all that it publishes."""

    _unix = staticmethod(time.time)

    def __init__(self, model_file, *flags, stream=None, curve=None, **popen):
        self.stream = stream or unique_name("eeg")
        self.endpoint, self.control = free_endpoint(), free_endpoint()
        self.decisions, self.commands, self.statuses, self.trials = [], [], [], []
        self.choices = []
        self._curve, self._closed = curve, False
        self._stderr = tempfile.TemporaryFile()  # noqa: SIM115
        words = [model_file, "--publish", self.endpoint, "--control", self.control, *flags]
        command = [*COMMAND, "serve", "--stream", self.stream, *map(str, words)]
        self.process = subprocess.Popen(command, **{"stderr": self._stderr} | popen)
        self._thread = threading.Thread(target=self._collect, daemon=True)
        self._thread.start()

    def socket(self, kind, endpoint):
        socket = zmq.Context.instance().socket(kind)
        socket.linger, socket.rcvhwm, socket.reconnect_ivl = 0, 0, 20
        if self._curve:
            socket.curve_publickey, socket.curve_secretkey, socket.curve_serverkey = self._curve
        socket.connect(endpoint)
        return socket

    def _collect(self):
        with self.socket(zmq.SUB, self.endpoint) as socket:
            socket.subscribe("")
            while not self._closed:
                if socket.poll(50):
                    (frame,) = socket.recv_multipart()
                    self._keep(frame)

    def _keep(self, frame):
        topic, _, body = frame.partition(b" ")
        kept = {b"decision": self.decisions, b"command": self.commands, b"status": self.statuses}
        kept |= {b"trial": self.trials, b"choice": self.choices}
        kept[topic].append(json.loads(body, parse_constant=_refuse))

    def until(self, condition, what):
        def met():
            assert self.process.poll() is None, self.log
            return condition()

        try:
            return wait_until(met, what)
        except AssertionError as error:
            raise AssertionError(f"{error}\n{self.statuses[-1:]}\n{self.log}") from None

    def status(self, state=None, where=lambda status: True):
        """The first status sent from now on that has this state and meets `where`."""
        now = self._unix()
        start = len(self.statuses)

        def found():
            fresh = (each for each in self.statuses[start:] if each["unix"] >= now)
            return next((s for s in fresh if state in (None, s["state"]) and where(s)), None)

        return self.until(found, f"status {state}")

    def decision(self, where=lambda decision: decision["quality"] == "ok"):
        """The first decision sent from now on that meets `where`."""
        now, start = self._unix(), len(self.decisions)

        def found():
            return next((d for d in self.decisions[start:] if d["unix"] >= now and where(d)), None)

        return self.until(found, "a decision")

    def warning(self, words):
        """The first status from now on with such a warning, once the log has it too."""
        status = self.status(where=lambda status: any(words in w for w in status["warnings"]))
        self.until(lambda: words in self.log, "the log")
        return status

    def digested(self, samples):
        """The status once this many samples have been decoded and their decisions received."""
        return self.status(where=lambda status: status["samples"] >= samples)

    def ask(self, *frames):
        with self.socket(zmq.REQ, self.control) as socket:
            socket.send_multipart(frames)
            assert socket.poll(60_000), self.log
            return json.loads(socket.recv())

    def order(self, command, **fields):
        return self.ask(json.dumps({"command": command, **fields}).encode())

    @property
    def log(self):
        self._stderr.seek(0)
        return self._stderr.read().decode(errors="replace")

    def stop(self):
        self.process.terminate()
        return self.process.wait(60)

    def close(self):
        self.process.kill()
        self.process.wait()
        self._closed = True
        self._thread.join()
        self._stderr.close()


def _refuse(constant):
    raise ValueError(f"{constant} in a message")


def as_messages(decisions):
    return [asdict(decision) for decision in decisions]


def offline(model, signal, gaps=(), **options):
    return as_messages(Decoder(model, **options).push(signal, gaps=gaps))


def assert_same_decisions(live, expected, stale=0, tolerance=1e-5):
    """An overloaded machine may make some decisions stale. They must then have been counted."""
    assert live
    assert len(live) + stale == len(expected)
    by_sample = {each["sample"]: each for each in expected}
    for got in live:
        wanted = by_sample[got["sample"]]
        assert got["quality"] == wanted["quality"], got
        assert (got["probs"] is None) == (wanted["probs"] is None), got
        for name, prob in (wanted["probs"] or {}).items():
            assert abs(got["probs"][name] - prob) <= tolerance, (got, wanted)
