"""`serve` in simulated time, which moves only while a test waits.

The command, the daemon and its control socket are the real ones. The clocks, LSL and the PUB socket
are simulated, so load on the machine changes nothing, and a minute passes in a moment.
"""

import gc
import math
import os
import socket
import tempfile
import threading
from collections import deque
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pylsl
from pylsl.util import LostError

from bci_online.cli import build_parser
from bci_online.live import POLL_SECONDS
from bci_online.live.cue_listener import Marker
from bci_online.live.daemon.loop import Daemon
from bci_online.live.daemon.publisher import Publisher
from bci_online.live.discovery import SEARCH_SECONDS, DiscoveredStream
from bci_online.recordings.stream_header import parse_header
from tests.live.rig import Amplifier, Served, free_endpoint
from tests.support import unique_name

HOST = socket.gethostname()
PULL_COST = 1e-5  # seconds, even if the samples were there


class Bench:
    def __init__(self, monkeypatch, caplog, model_file):
        self.now = 1000.0
        self.monkeypatch, self.caplog, self._model_file = monkeypatch, caplog, model_file
        self.amplifiers, self.served = [], None
        for name, clock in {"lsl": self.lsl, "stopwatch": self.lsl, "unix": self.unix}.items():
            monkeypatch.setattr(f"bci_online.live.timing.clocks.{name}", clock)
        monkeypatch.setattr("bci_online.live.timing.clocks.sleep", self.advance)
        monkeypatch.setattr(pylsl, "StreamInlet", lambda link, *_, **__: link)

    def lsl(self):
        return self.now

    def unix(self):
        return self.now + 1.7e9

    def advance(self, seconds):
        """Amplifiers go on sending. Called by a test, it is time for which the daemon is frozen."""
        end = self.now + seconds
        while (due := self.next_push()) <= end:
            self.now = due
            next(each for each in self.amplifiers if each.due == due).tick()
        self.now = end

    def next_push(self):
        return min((each.due for each in self.amplifiers), default=math.inf)

    def serve(self, *flags, model=None):
        self.served = _Served(self, model or self._model_file, flags)
        self.served.status()
        return self.served

    def amplifier(self, *args, clock=None, **options):
        self.amplifiers.append(_Amplifier(self, *args, clock=clock or self.lsl, **options))
        return self.amplifiers[-1]

    def close(self):
        if self.served:
            self.served.stop()


class _Link:
    """One stream, as pylsl's outlet, info and inlet."""

    def __init__(self, bench, info):
        self._bench, self._born = bench, bench.now
        self._queue, self._is_open, self.is_gone = deque(), False, False
        self.as_xml, self.channel_format = info.as_xml, info.channel_format
        self.channel_count, self.nominal_srate = info.channel_count, info.nominal_srate
        header = parse_header(info.as_xml())
        self.np_dtype = header.format.replace("double", "float")
        self.stream = DiscoveredStream(self, header, unique_name(), info.source_id(), HOST)

    def created_at(self):
        return self._born

    def have_consumers(self):
        return self._is_open

    def push_chunk(self, chunk, stamps):
        if not isinstance(stamps, list):
            stamps = (stamps - np.arange(len(chunk))[::-1] / self.nominal_srate()).tolist()
        if self._is_open:
            self._queue.extend(zip(chunk, stamps, strict=True))

    def push_sample(self, sample):
        self.push_chunk([sample], self._bench.now)

    def info(self, _timeout):
        return self

    def time_correction(self, _timeout):
        return 0.0

    def open_stream(self, _timeout):
        self._is_open = True

    def close_stream(self):
        self._is_open = False
        self._queue.clear()

    def samples_available(self):
        return len(self._queue)

    def pull_chunk(self, timeout, count, buffer):
        if self.is_gone:
            raise LostError
        bench, stamps = self._bench, []
        deadline = bench.now + timeout
        bench.advance(PULL_COST)
        while len(self._queue) < count and bench.now < deadline:
            bench.advance(min(bench.next_push(), deadline) - bench.now)
        for row in range(min(count, len(self._queue))):
            buffer[row], stamp = self._queue.popleft()
            stamps.append(stamp)
        return None, stamps


class _Amplifier(Amplifier):
    def __init__(self, bench, *args, **options):
        self._bench, self.due = bench, math.inf
        super().__init__(*args, **options)

    def _open(self, info):
        return _Link(self._bench, info)

    def _await_consumer(self):
        self._bench.served.until(self.outlet.have_consumers, "a consumer")

    def _repeat(self, push, every):
        def tick():
            self.due += every
            push()

        self.tick, self.due = tick, self._bench.now + every

    def stop(self):
        self.due = math.inf

    def close(self):
        self.outlet.is_gone = True
        self._bench.amplifiers.remove(self)


class _Follower:
    """Searches when the bench says so."""

    reading = ()

    def __init__(self, on_found, pause=0.0):
        self.on_found, self.is_searching = on_found, False

    def search(self):
        self.is_searching = True

    def rest(self):
        self.is_searching = False

    close = rest


class _Served(Served):
    """The daemon's thread and the test's take turns: it stands still in `should_stop`."""

    def __init__(self, bench, model_file, flags):
        self._bench, self._unix, self._curve = bench, bench.unix, None
        self._sockets = tempfile.TemporaryDirectory()
        self.stream, self.control = unique_name("eeg"), self._endpoint("control")
        self.decisions, self.commands, self.statuses, self.trials = [], [], [], []
        self.choices = []
        self._turn_began = self._searched_at = bench.now
        self._go, self._halted = threading.Semaphore(0), threading.Semaphore(0)
        self._goal, self._stopping, self._caller = lambda: True, False, None
        self._threads = ThreadPoolExecutor()

        def daemon(*args, **options):
            self._daemon = Daemon(*args, **options)
            return self._daemon

        def finder(on_found):
            self._finder = _Follower(on_found)
            return self._finder

        wire = SimpleNamespace(send=self._keep)
        for name, replacement in {
            "cli.serve.stop_on_signals": lambda: self._between_turns,
            "cli.serve._service_log": lambda *_, **__: nullcontext(),
            "live.daemon.service.Daemon": daemon,
            "live.daemon.service.Publisher": lambda _, *copies: Publisher(wire, *copies),
            "live.daemon.loop.POLL_SECONDS": 1e-3,  # of real time, in which nothing can happen
            "live.finder.Follower": finder,
            "live.cue_listener.Follower": _Follower,
            "live.recorder.Follower": _Follower,
        }.items():
            bench.monkeypatch.setattr(f"bci_online.{name}", replacement)
        bench.caplog.set_level("INFO", "bci_online")
        words = [model_file, "--stream", self.stream, "--control", self.control, *flags]
        words += ["--publish", self._endpoint("publish")]
        args = build_parser("serve").parse_args(["serve", *map(str, words)])
        args.typed = []
        self._running = self._threads.submit(args.run, args)
        self._running.add_done_callback(lambda _: self._halted.release())
        self._await_halt()

    def _endpoint(self, name):
        """A file where there can be one, as another process may take a free port."""
        return free_endpoint() if os.name == "nt" else f"ipc://{self._sockets.name}/{name}"

    def _await_halt(self):
        self._halted.acquire()
        if self._running.done():
            self._running.result()

    def _between_turns(self):
        bench = self._bench
        if self._caller:  # whose call this turn has carried out
            self._caller.exception()
            self._caller = None
        if bench.now == self._turn_began:  # it had no stream to wait for
            bench.advance(POLL_SECONDS)
        if self._goal():
            self._halted.release()
            self._go.acquire()
        if not self._finder.is_searching:
            self._searched_at = bench.now
        elif bench.now > self._searched_at + SEARCH_SECONDS and not self._caller:
            self._searched_at = bench.now
            streams = [each.outlet.stream for each in bench.amplifiers]
            self._start(lambda: self._finder.on_found(streams))
        self._turn_began = bench.now
        return self._stopping

    def _start(self, call):
        """On another thread, until it has ended or waits for the daemon."""
        self._caller = caller = self._threads.submit(call)
        while self._daemon._inbox.empty() and not caller.done():
            wait([caller], 1e-3)
        return caller

    def during(self, call):
        """The result of a call that may ask the daemon one thing."""
        caller = self._start(call)
        self.until(caller.done, "the reply")
        return caller.result()

    def until(self, condition, what):
        deadline = self._bench.now + 120
        self._goal = lambda: condition() or self._bench.now > deadline
        if not condition():
            self._go.release()
            self._await_halt()
        met = condition()
        assert met, f"timed out waiting for {what}\n{self.statuses[-1:]}\n{self.log}"
        return met

    def run_for(self, seconds):
        end = self._bench.now + seconds
        self.until(lambda: self._bench.now >= end, "the time")

    def ask(self, *frames):
        return self.during(lambda: Served.ask(self, *frames))

    def cue(self, label, stamp=None):
        stamp = stamp or self._bench.now
        self._daemon._parts.cues.markers.append(Marker(label, stamp, stamp, False, HOST))

    @property
    def log(self):
        return self._bench.caplog.text

    def stop(self):
        self._stopping = True
        self._go.release()
        self._running.result()
        self._threads.shutdown()
        self._sockets.cleanup()
        gc.unfreeze()
        return 0
