"""How many daemons this machine holds in real time, each with its own connection to a stream.

The simulated amplifiers and the listener run on the same machine, and take their share of it.
"""

import argparse
import json
import tempfile
from contextlib import ExitStack
from itertools import cycle, islice
from pathlib import Path

import harness
import numpy as np
import psutil
import pylsl
import zmq

from bci_online import Client

MOST_AMPLIFIERS = 24  # LSL has 32 ports to a machine, so further daemons share an amplifier


def hold(count: int, model: Path, args: argparse.Namespace) -> list[str]:
    sources = [
        harness.Source(args.channels, args.sfreq) for _ in range(min(count, MOST_AMPLIFIERS))
    ]
    with ExitStack() as stack:
        sub = stack.enter_context(zmq.Context.instance().socket(zmq.SUB))
        sub.linger, sub.rcvhwm = 0, 0
        sub.subscribe("decision")
        processes = []
        for source in islice(cycle(sources), count):
            endpoint = harness.free_endpoint()
            command = harness.serve_command(model, source, endpoint)
            processes.append(psutil.Process(stack.enter_context(harness.running(command)).pid))
            sub.connect(endpoint)
            with Client(endpoint, topics=["status"]) as client:
                statuses = (client.receive(10) or {} for _ in range(60))
                if not any(status.get("stream") for status in statuses):
                    raise SystemExit(f"Daemon {len(processes)} did not find its stream.")
        hops = round(args.seconds / harness.HOP_SECONDS)
        for process in processes:
            process.cpu_percent()
        start = pylsl.local_clock()
        # Real amplifiers are not in step, so their chunks are spread over the hop.
        schedule = harness.ticks(hops * len(sources), harness.HOP_SECONDS / len(sources))
        for stamp, source in zip(schedule, cycle(sources)):
            source.push(stamp)
        elapsed = pylsl.local_clock() - start
        cores = sum(process.cpu_percent() for process in processes) / 100
        megabytes = sum(process.memory_info().rss for process in processes) / 1e6
        delays = []
        while sub.poll(1000):
            decision = json.loads(sub.recv().partition(b" ")[2])
            delays.append(1e3 * (decision["sent"] - decision["time"]))
    due = count * (hops - round(harness.WINDOW_SECONDS / harness.HOP_SECONDS) + 1)
    median, tail = np.percentile(delays, [50, 99]) if delays else (np.nan, np.nan)
    return [
        str(count),
        f"{len(delays):,} of {due:,}",
        f"{median:.1f}",
        f"{tail:.1f}",
        f"{cores:.2f}",
        f"{megabytes:,.0f}",
        f"{args.seconds / elapsed:.2f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--counts", type=int, nargs="+", default=[8, 24, 48, 72])
    parser.add_argument("--channels", type=int, default=64)
    parser.add_argument("--sfreq", type=float, default=500)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--trials", type=int, default=15, help="of each class, to train on")
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--models", type=Path, help="a folder that keeps the model between runs")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = args.models or Path(scratch)
        model = harness.trained_model(folder, args.method, args.channels, args.sfreq, args.trials)
        rows = [hold(count, model, args) for count in args.counts]
    header = ["Daemons", "Decisions", "Median, ms", "99th percentile, ms", "Cores", "MB", "Pace"]
    harness.print_table(header, rows)


if __name__ == "__main__":
    main()
