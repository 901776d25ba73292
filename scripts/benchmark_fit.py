"""Every method's fit time beside MNE's CSP, and its peak memory, on simulated trials.

Times are processor time with one BLAS thread, taken in turns with MNE in one run. Memory is the
most that Python and NumPy held during a fit, plus all that the process held before it, trials
included. Exits 1 if a limit is passed.
"""

import argparse
import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import mne.decoding
import psutil
from threadpoolctl import threadpool_limits

from bci_online.methods import registry

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.methods.planted import Planted

RATIO_LIMITS = {"csp": 0.25, "dsspl": 2.0, "spec-csp": 2.0}
OTHER_RATIO_LIMIT = 30.0
MEMORY_LIMIT_GB = 2.0


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def peak_gb(work: Callable[[], object]) -> float:
    before = psutil.Process().memory_info().rss
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return (before + peak) / 1e9


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", default=",".join(registry.METHODS))
    parser.add_argument("--channels", type=int, default=118)
    parser.add_argument("--trials", type=int, default=280)
    parser.add_argument("--sfreq", type=float, default=100.0)
    args = parser.parse_args()
    mne.set_log_level("error")
    X, y = Planted(channels=args.channels, sfreq=args.sfreq).draw(args.trials)
    baseline = partial(mne.decoding.CSP(6).fit, X, y)
    baseline()  # the first call also imports

    print(f"{args.channels} channels × {args.trials} trials × 3 s at {args.sfreq:g} Hz\n")
    print("| Method | Fit (s) | MNE's CSP (s) | Ratio | Limit | Peak (GB) |")
    print("|---|---|---|---|---|---|")
    missed = []
    for name in args.methods.split(","):
        fit = partial(registry.create(name, args.sfreq, {}).fit, X, y)
        memory, reference, taken = peak_gb(fit), seconds(baseline), seconds(fit)
        ratio, limit = taken / reference, RATIO_LIMITS.get(name, OTHER_RATIO_LIMIT)
        cells = (f"{value:.2f}" for value in (taken, reference, ratio, limit, memory))
        print(f"| `{name}` |", " | ".join(cells), "|", flush=True)
        if ratio > limit or memory > MEMORY_LIMIT_GB:
            missed.append(name)
    if missed:
        print("\nOver a limit:", ", ".join(missed))
    return int(bool(missed))


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
