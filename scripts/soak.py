"""An hour of simulated signal through `serve --record`, accelerated, with faults injected.

Exits 1 unless memory stays flat to within 10 MB, no stale decision goes out, and every sample
and every decision that was due is accounted for. Also reports how quickly faults were handled.
"""

import argparse
import json
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from itertools import cycle
from pathlib import Path
from typing import Any

import harness
import numpy as np
import psutil

import bci_online

CHANNELS, SFREQ = 64, 500.0
HOP, WINDOW = round(harness.HOP_SECONDS * SFREQ), round(harness.WINDOW_SECONDS * SFREQ)
FAULTS = ("nan", "flat", "artifact", "lost samples", "silence", "daemon paused", "restart")
MEGABYTES = 10


class Soak:
    def __init__(self, source: harness.Source, endpoint: str, pid: int, speed: float) -> None:
        self.source, self.daemon, self.speed = source, psutil.Process(pid), speed
        self.sub = harness.subscriber(endpoint, "")
        self.signal = harness.simulated(CHANNELS, SFREQ, 2, 2).read()
        self.status: dict[str, Any] = {"state": "", "samples": 0}
        self.qualities: Counter[str] = Counter()
        self.runs = [0]
        self.oldest = 0.0
        self.memory: list[float] = []
        self.seconds: dict[str, list[float]] = defaultdict(list)

    def listen(self) -> None:
        while self.sub.poll(0):
            topic, _, body = self.sub.recv().partition(b" ")
            message = json.loads(body)
            if topic == b"status":
                self.status = message
            elif topic == b"decision":
                self.qualities[message["quality"]] += 1
                self.oldest = max(self.oldest, message["sent"] - message["time"])

    def wait(self, condition: Callable[[], object]) -> float:
        start = time.monotonic()
        while not condition():
            if time.monotonic() > start + 30:
                raise SystemExit(f"The daemon hangs. Its last status: {self.status}")
            time.sleep(0.002)
            self.listen()
        return time.monotonic() - start

    def play(self, seconds: float, damage: Callable[[np.ndarray], None] | None = None) -> None:
        size, step = 5 * HOP, 1 / (SFREQ * self.speed)
        for due in harness.ticks(round(seconds * SFREQ / size), size * step):
            at = sum(self.runs) % (len(self.signal) // size * size)
            chunk = self.signal[at : at + size].copy()
            if damage:
                damage(chunk)
            self.source.outlet.push_chunk(chunk, (due - step * np.arange(size)[::-1]).tolist())
            self.runs[-1] += size
            self.listen()

    def drain(self) -> None:
        self.wait(lambda: self.status["samples"] == sum(self.runs))

    def inject(self, fault: str) -> None:
        if fault in ("nan", "flat", "artifact"):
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
            self.seconds["to reconnect"].append(self.wait(self.source.outlet.have_consumers))

    def checks(self, recorded: int) -> dict[str, bool]:
        sent, dropped = sum(self.runs), self.status["dropped"]
        due = sum((samples - WINDOW) // HOP + 1 for samples in self.runs)
        heard, swing = self.qualities.total(), np.ptp(self.memory)
        return {
            f"{sent:,} samples sent, {self.status['samples']:,} decoded, {recorded:,} recorded": (
                sent == self.status["samples"] == recorded
            ),
            f"{due:,} decisions due, {heard:,} received, {dropped['stale']:,} counted stale": (
                due == heard + dropped["stale"]
            ),
            f"qualities: {dict(self.qualities)}": len(self.qualities) == 5,
            f"the oldest decision sent was {self.oldest:.2f} s old": self.oldest < 0.52,
            f"memory {min(self.memory):.1f} to {max(self.memory):.1f} MB": swing < MEGABYTES,
        }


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
        with harness.running(command) as child:
            soak = Soak(source, endpoint, child.pid, args.speed)
            soak.wait(lambda: soak.status["state"] and source.outlet.have_consumers())
            for minute, fault in zip(range(args.minutes), cycle(FAULTS)):
                soak.play(30)
                soak.inject(fault)
                soak.play(30)
                if minute >= min(len(FAULTS), args.minutes - 1):  # each fault has happened once
                    soak.memory.append(soak.daemon.memory_info().rss / 1e6)
            soak.drain()
        checks = soak.checks(bci_online.read_recording(path).samples)
    for text, passed in checks.items():
        print("ok  " if passed else "FAIL", text)
    for name, seconds in soak.seconds.items():
        print(f"     seconds {name}: at most {max(seconds):.2f} in {len(seconds)} faults")
    return 0 if all(checks.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
