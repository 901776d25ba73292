"""An hour of simulated signal through `serve --record`, accelerated, with faults injected.

A serial bridge drives an imitated board meanwhile. Exits 1 unless memory stays flat to within
10 MB, no stale decision goes out, every sample, cue and decision that was due is accounted for, and
each fault has its documented effect. Also reports how quickly faults were handled. Needs Linux.

On a busy machine more decisions are counted unsent, the seconds grow, and long chunks may lose
decisions. A fault whose effect shows only in what was not sent is left unjudged, and counted so.
"""

import argparse
import json
import os
import select
import sys
import tempfile
import threading
import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable
from contextlib import ExitStack
from itertools import cycle
from pathlib import Path
from typing import Any

import harness
import numpy as np
import psutil
import pylsl

import bci_online

CHANNELS, SFREQ = 64, 500.0
HOP, WINDOW = round(harness.HOP_SECONDS * SFREQ), round(harness.WINDOW_SECONDS * SFREQ)
FAULTS = (
    *("nan", "flat", "artifact", "lost electrode"),
    *("lost samples", "silence", "late signal", "long chunks", "daemon paused", "restart"),
    *("full disk", "deaf board", "no brain", "jittered triggers", "late cue"),
)
LATE_SECONDS = 3.0
DEADLINE_SECONDS = 3.0
LATE_CUE_SECONDS = DEADLINE_SECONDS + 0.7  # soon enough to be answered, too late to act on
MEGABYTES = 10
HEARTBEAT_SECONDS = 0.1

Damage = Callable[[np.ndarray], None]


class Board:
    """Behind a pseudo-terminal, it answers every line, unless it is told not to read."""

    def __init__(self) -> None:
        self._device, port = os.openpty()
        self.port = os.ttyname(port)
        self.beats = 0
        self.backlog: list[bytes] | None = None
        """What it found on reading again."""
        self._reading = threading.Event()
        self._reading.set()
        threading.Thread(target=self._run, daemon=True).start()

    def stop_reading(self) -> None:
        self._reading.clear()

    def read_again(self) -> None:
        self.backlog = None
        self._reading.set()

    def _run(self) -> None:
        while select.select([self._device], [], []):
            was_reading = self._reading.is_set()
            self._reading.wait()
            lines = os.read(self._device, 2**16).split()
            if not was_reading:
                self.backlog = lines
            self.beats += lines.count(b"ALIVE")
            os.write(self._device, b"OK\n")


class Soak:
    def __init__(
        self, source: harness.Source, endpoint: str, pid: int, speed: float, path: Path
    ) -> None:
        self.source, self.daemon, self.speed, self.path = source, psutil.Process(pid), speed, path
        self.board = Board()
        name = f"{source.name}-triggers"
        self.line = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, SFREQ, "int32", name))
        self.random = np.random.default_rng(0)
        self.trial: dict[str, Any] = {}
        self.cues = self.commands = 0
        self.recent: deque[tuple[int, bool]] = deque(maxlen=2000)  # sample, and if it was labelled
        self.sub = harness.subscriber(endpoint, "")
        recording = harness.simulated(CHANNELS, SFREQ, 2, 2)
        self.signal = recording.read()
        self.c3 = recording.channels.index("C3")
        self.status: dict[str, Any] = {"state": "", "samples": 0}
        self.qualities: Counter[str] = Counter()
        self.runs = [0]
        self.effects: dict[str, list[bool | None]] = defaultdict(list)
        self.stalls = 0
        self.oldest = 0.0
        self.memory: list[float] = []
        self.seconds: dict[str, list[float]] = defaultdict(list)

    def listen(self) -> None:
        while self.sub.poll(0):
            topic, _, body = self.sub.recv().partition(b" ")
            message = json.loads(body)
            if topic == b"status":
                self.status = message
                self.stalls += message["state"] == "stalled"
            elif topic == b"trial":
                self.trial = message
            elif topic == b"command":
                self.commands += 1
            elif topic == b"decision":
                self.recent.append((message["sample"], message["quality"] == "ok"))
                self.qualities[message["quality"]] += 1
                self.oldest = max(self.oldest, message["sent"] - message["time"] - message["chunk"])

    def wait(self, condition: Callable[[], object]) -> float:
        start = time.monotonic()
        while not condition():
            if time.monotonic() > start + 30:
                raise SystemExit(f"The daemon hangs. Its last status: {self.status}")
            time.sleep(0.002)
            self.listen()
        return time.monotonic() - start

    def play(self, seconds: float, damage: Damage | None = None) -> None:
        size = 5 * HOP
        step = 1 / (SFREQ * self.speed)
        for due in harness.ticks(round(seconds * SFREQ / size), size * step):
            self.push(size, due, step, damage)

    def play_in_real_time(self, seconds: float, until: Callable[[], object] = bool) -> bool:
        """Returns whether it ended early."""
        for due in harness.ticks(round(seconds / harness.HOP_SECONDS)):
            self.push(HOP, due, 1 / SFREQ)
            if until():
                return True
        return False

    def labelled(self, start: int, stop: int) -> list[bool]:
        """For each decision that was received on these samples of the run."""
        return [is_ok for sample, is_ok in self.recent if start <= sample < stop]

    def push(self, size: int, stamp: float, step: float, damage: Damage | None = None) -> None:
        chunk = self.signal.take(sum(self.runs) + np.arange(size), axis=0, mode="wrap")
        if damage:
            damage(chunk)
        self.source.outlet.push_chunk(chunk, (stamp - step * np.arange(size)[::-1]).tolist())
        self.runs[-1] += size
        self.listen()

    def drain(self) -> None:
        self.wait(lambda: self.status["samples"] == sum(self.runs))

    def inject(self, fault: str) -> None:
        with_effects = {
            "lost electrode": self.lose_electrode,
            "late signal": self.arrive_late,
            "long chunks": self.send_long_chunks,
            "full disk": self.fill_disk,
            "deaf board": self.deafen_board,
            "no brain": self.take_cap_off,
            "jittered triggers": self.jitter_triggers,
            "late cue": self.cue_late,
        }
        if fault in with_effects:
            with_effects[fault]()
        elif fault in ("nan", "flat", "artifact"):
            value = {"nan": np.nan, "flat": 187_500, "artifact": 9000 * np.arange(5 * HOP)}[fault]
            self.play(1, lambda chunk: np.copyto(chunk.T, value))
        elif fault == "lost samples":
            time.sleep(0.3)
        elif fault == "daemon paused":
            self.daemon.suspend()
            self.play(1.5 * self.speed)
            self.daemon.resume()
        else:
            self.seconds["to `stalled`"].append(
                self.wait(lambda: self.status["state"] == "stalled")
            )
            self.drain()
        if fault == "restart":
            self.source.reopen()
            self.runs.append(0)
            self.recent.clear()
            self.seconds["to reconnect"].append(self.wait(self.source.outlet.have_consumers))

    def lose_electrode(self) -> None:
        def flatten(chunk: np.ndarray) -> None:
            chunk[:, self.c3] = 0

        self.play(10, flatten)
        start = self.runs[-1]
        self.play(20, flatten)
        self.drain()
        labelled = self.labelled(start, self.runs[-1])
        is_named = self.status["replaced"] == {"C3": "flat"}
        self.effects["without C3, 90% of decisions are labelled, and status names it"].append(
            is_named and (sum(labelled) >= 0.9 * len(labelled) if labelled else None)
        )

    def take_cap_off(self) -> None:
        def noise(chunk: np.ndarray) -> None:
            chunk[:] = self.random.normal(0, 10, chunk.shape)

        start = self.runs[-1] + round(5 * SFREQ)
        self.play(20, noise)
        self.drain()
        is_named = any("no brain" in warning for warning in self.status["warnings"])
        end = self.runs[-1]
        self.play(25)
        self.drain()
        during = self.labelled(start, end)
        after = self.labelled(end + round(15 * SFREQ), self.runs[-1])
        self.effects["noise is withheld within 5 s and named, and decisions then resume"].append(
            is_named and not any(during) and (any(after) if during and after else None)
        )

    def fill_disk(self) -> None:
        """A limit on the file's size stands in. That nothing is lost shows in the last count."""
        limits = self.daemon.rlimit(psutil.RLIMIT_FSIZE)
        self.daemon.rlimit(psutil.RLIMIT_FSIZE, (self.path.stat().st_size + 1000, limits[1]))
        self.play_in_real_time(5)
        self.drain()
        is_told = not self.status["healthy"] and self.status["recording"]["error"] is not None
        self.daemon.rlimit(psutil.RLIMIT_FSIZE, limits)
        goes_on = self.play_in_real_time(20, lambda: not self.status["recording"]["error"])
        self.effects["a disk that is full for 5 s is unhealthy, and recording goes on"].append(
            is_told and goes_on
        )

    def deafen_board(self) -> None:
        def is_driven() -> bool:
            beats = board.beats
            return self.play_in_real_time(20, lambda: board.beats > beats + 10)

        board = self.board
        was_driven = is_driven()
        board.stop_reading()
        self.play_in_real_time(8)
        board.read_again()
        self.play_in_real_time(20, lambda: board.backlog)
        lines = board.backlog or [b""]
        # Those of the 0.25 s that it is given, and one that an earlier answer may pass for.
        is_few = sum(line != b"STOP" for line in lines) <= 0.25 / HEARTBEAT_SECONDS + 2
        self.effects[
            "a board that reads nothing for 8 s finds 4 old lines at most, then STOP"
        ].append(is_few and lines[-1] == b"STOP" and (is_driven() if was_driven else None))

    def trigger(self, level: int, stamp: float) -> None:
        self.line.push_chunk(np.full((HOP, 1), level, np.int32), stamp)

    def jitter_triggers(self) -> None:
        """Three cues, whose level is held for half a second each."""
        before = self.status["trials"]
        for tick, due in enumerate(harness.ticks(90)):
            self.push(HOP, due, 1 / SFREQ)
            self.trigger(int(tick % 30 in range(10, 22)), due + self.random.uniform(0, 0.008))
        self.effects["three cues on a jittering trigger line give three trials"].append(
            self.trials_for(3, before)
        )

    def cue_late(self) -> None:
        self.play_in_real_time(LATE_CUE_SECONDS + 1)
        trials, commands = self.status["trials"], self.commands
        start = pylsl.local_clock() - LATE_CUE_SECONDS
        for tick, level in enumerate((0, 1, 0)):
            self.trigger(level, start + tick * harness.HOP_SECONDS)
        is_harmless = self.trials_for(1, trials) and self.commands == commands
        self.effects[
            "a cue that comes after its deadline is answered, and fires no command"
        ].append(is_harmless and (True if self.trial["label"] else None))

    def trials_for(self, cues: int, before: int) -> bool:
        self.cues += cues
        self.play_in_real_time(20, lambda: self.status["trials"] >= before + cues)
        self.play_in_real_time(1)
        self.drain()
        return bool(self.status["trials"] == before + cues)

    def arrive_late(self) -> None:
        """In real time: a daemon that can hardly keep up blames its own backlog."""
        self.drain()
        time.sleep(LATE_SECONDS + 0.1)  # so that the stamps do not step back
        self.listen()
        heard = self.qualities.total()
        for due in harness.ticks(100):
            self.push(HOP, due - LATE_SECONDS, 1 / SFREQ)
        is_told = not self.status["healthy"] and "late" in self.status["warnings"][0]
        self.drain()
        self.effects["late signal gives no decision, and status says why"].append(
            is_told and self.qualities.total() == heard
        )

    def send_long_chunks(self) -> None:
        """In real time, with chunks of 1 s. The first three teach their length."""
        size = round(SFREQ)
        for number, due in enumerate(harness.ticks(7, 1.0)):
            self.listen()
            if number == 3:
                before = self.stalls, self.status["dropped"]["stale"]
            self.push(size, due, 1 / SFREQ)
        self.drain()
        self.effects["chunks of 1 s, once learned, lose no decision and are no stall"].append(
            before == (self.stalls, self.status["dropped"]["stale"])
        )

    def checks(self, recording: bci_online.Recording) -> dict[str, bool]:
        recorded, events = recording.samples, len(recording.events)
        sent = sum(self.runs)
        unsent = self.status["dropped"]["stale"] + self.status["dropped"]["rate"]
        due = sum((samples - WINDOW) // HOP + 1 for samples in self.runs)
        heard = self.qualities.total()
        swing = np.ptp(self.memory)
        return {
            f"{sent:,} samples sent, {self.status['samples']:,} decoded, {recorded:,} recorded": (
                sent == self.status["samples"] == recorded
            ),
            f"{due:,} decisions due, {heard:,} received, {unsent:,} counted unsent": (
                due == heard + unsent
            ),
            f"{self.cues} cues sent, {self.status['trials']} trials, {events} recorded": (
                self.cues == self.status["trials"] == events
            ),
            f"qualities: {dict(self.qualities)}": len(self.qualities) == 5,
            f"the oldest decision sent was {self.oldest:.2f} s old, beyond its chunk": self.oldest
            < 0.52,
            f"memory {min(self.memory):.1f} to {max(self.memory):.1f} MB": swing < MEGABYTES,
        } | dict(map(_verdict, self.effects, self.effects.values()))


def _verdict(effect: str, outcomes: list[bool | None]) -> tuple[str, bool]:
    judged = [outcome for outcome in outcomes if outcome is not None]
    unjudged = f", {outcomes.count(None)} unjudged" if None in outcomes else ""
    return f"{effect} ({sum(judged)} of {len(judged)}{unjudged})", bool(judged) and all(judged)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=60, help="of signal, one fault in each")
    parser.add_argument("--speed", type=float, default=20)
    parser.add_argument("--method", default="auto")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        model = harness.trained_model(Path(scratch), args.method, CHANNELS, SFREQ, 15)
        source, endpoint = harness.Source(CHANNELS, SFREQ), harness.free_endpoint()
        path = Path(scratch) / "soak.xdf"
        command = [*harness.serve_command(model, source, endpoint), "--record", str(path)]
        command += ["--cues", f"{source.name}-triggers", "--start", "1"]
        command += ["--deadline", str(DEADLINE_SECONDS)]
        with ExitStack() as stack:
            child = stack.enter_context(harness.running(command))
            soak = Soak(source, endpoint, child.pid, args.speed, path)
            bridge = [*harness.COMMAND, "bridge", "serial", soak.board.port, "--from", endpoint]
            bridge += ["--ack", "--heartbeat", str(HEARTBEAT_SECONDS)]
            stack.enter_context(harness.running(bridge))
            soak.wait(lambda: soak.status["state"] and soak.status["cues"]["connected"])
            soak.wait(source.outlet.have_consumers)
            for minute, fault in zip(range(args.minutes), cycle(FAULTS)):
                print(f"minute {minute + 1}: {fault}", file=sys.stderr)
                soak.play(30)
                soak.inject(fault)
                soak.play(30)
                if minute >= min(len(FAULTS), args.minutes - 1):  # each fault has happened once
                    soak.memory.append(soak.daemon.memory_info().rss / 1e6)
            soak.drain()
        checks = soak.checks(bci_online.read_recording(path))
    for text, passed in checks.items():
        print("ok  " if passed else "FAIL", text)
    for name, seconds in soak.seconds.items():
        print(f"     seconds {name}: at most {max(seconds):.2f} in {len(seconds)} faults")
    return 0 if all(checks.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
