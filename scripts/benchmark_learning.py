"""What learning in use gains, and what it costs. The figures of docs/learning.md.

Real recordings come from BCI_ONLINE_DATA. Every trial is cued, with default settings, and a
withheld one counts as wrong. `latency` needs an idle machine, and runs only when it is named.
"""

import argparse
import json
import logging
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import harness
import numpy as np
import zmq
from benchmark_latency import WARM_UP_HOPS, wait_for_decision

from bci_online import Model, Recording, read_recording, train
from bci_online.decoding.decision import Trial
from bci_online.learning.examples import Span
from bci_online.learning.fitting import settings_of
from bci_online.learning.learner import Learner
from bci_online.learning.memory import examples_of
from bci_online.learning.offline import OfflineLearner
from bci_online.live.outlets import text_outlet
from bci_online.recordings.playback import Playback
from bci_online.recordings.simulation.saving import write_simulated
from bci_online.recordings.simulation.simulator import Simulator
from bci_online.training.epoching import cut_trials
from bci_online.training.prior import learn_prior

DATA = Path(os.environ.get("BCI_ONLINE_DATA", "."))
FISTS = "T1=left,T2=right"
HALVES = {"S001-S006": range(1, 7), "S007-S012": range(7, 13)}
TIMED_TRAINING = """
import sys, time, bci_online, bci_online.methods.registry
train = bci_online.train
start = time.process_time()
train(sys.argv[1], "left,right")
print(time.process_time() - start)
"""


def hits(model: Model, runs: Sequence[Recording], learner: OfflineLearner | None) -> list[bool]:
    playback = Playback(model, cued=True)
    right = []
    for run in runs:
        playback.listener = learner.listen() if learner else None
        trials = (result for result in playback.play(run) if isinstance(result, Trial))
        right += [trial.label == trial.target for trial in trials]
    return right


def compare(known: Sequence[Recording], later: Sequence[Recording], classes: str, every: int):
    """Frozen and learning × trials."""
    model = train(known, classes)
    settings = settings_of(model, None)
    learner = OfflineLearner(model, settings, cut_trials(known, classes, settings), every)
    return np.array([hits(model, later, None), hits(model, later, learner)])


def report(name: str, people: Sequence[np.ndarray]) -> None:
    frozen, learning = np.array([person.mean(axis=1) for person in people]).T
    gains = learning - frozen
    error = f" ± {gains.std(ddof=1) / np.sqrt(len(gains)):.3f}" if len(gains) > 1 else ""
    figures = f"frozen {frozen.mean():.3f}, learning {learning.mean():.3f}"
    print(f"{name}: {figures}, gain {gains.mean():+.3f}{error} {gains.round(2)}", flush=True)


def runs_of(person: int, numbers: Sequence[int]) -> list[Recording]:
    name = f"S{person:03}"
    return [read_recording(DATA / "physionet" / name / f"{name}R{n:02}.edf") for n in numbers]


def physionet(args: argparse.Namespace) -> None:
    everyone = []
    for name, half in HALVES.items():
        pairs = ((runs_of(person, (3, 4)), runs_of(person, (7, 8, 11, 12))) for person in half)
        results = [compare(known, later, FISTS, args.every) for known, later in pairs]
        report(name, results)
        everyone += results
    report("PhysioNet", everyone)


def iv2b(args: argparse.Namespace) -> None:
    results = []
    for folder in sorted((DATA / "iv2b").iterdir()):
        paths = sorted(folder.glob("*.mat"))
        days = [read_recording(path, sfreq=250, channel_names="C3,Cz,C4") for path in paths]
        results.append(compare(days[:1], days[1:], "1=left,2=right", args.every))
    report("IV 2b", results)


def openbci(args: argparse.Namespace) -> None:
    runs = [read_recording(path) for path in sorted((DATA / "openbci").glob("*.xdf"))]
    report("OpenBCI", [compare(runs[:2], runs[2:], "2=left,3=right", args.every)])


def prior(args: argparse.Namespace) -> None:
    """Each half starts from the other's prior, and from run 3 without its labels."""
    results = []
    for half, others in zip(HALVES.values(), reversed(HALVES.values()), strict=True):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "lab.prior")
            earlier = {str(person): runs_of(person, (3, 4, 7, 8)) for person in others}
            learn_prior(earlier, FISTS).save(path)
            for person in half:
                model = train(runs_of(person, (3,)), prior=path)
                later = runs_of(person, (4, 7, 8, 11, 12))
                learner = OfflineLearner.from_folder(model, folder, args.every)
                results.append(np.array([hits(model, later, None), hits(model, later, learner)]))
    for first in range(0, 75, 15):
        report(
            f"Prior, trials {first + 1}-{first + 15}", [x[:, first : first + 15] for x in results]
        )


def moved(args: argparse.Namespace) -> None:
    """Simulated people, whose rhythms move after about 20 trials."""
    results = []
    for person in range(4):
        calibration = Simulator(classes=["left", "right"], person=person).record(15)
        run = Simulator(classes=["left", "right"], person=person, seed=1, move_at=130).record(30)
        before = sum(e.duration > 0 and e.sample < 130 * run.sfreq for e in run.events)
        results.append(compare([calibration], [run], "left,right", args.every)[:, before:])
    for first in 0, 10, 20:
        report(
            f"Moved, trials {first + 1}-{first + 10}", [x[:, first : first + 10] for x in results]
        )


def person_folder(folder: Path, sfreq: float) -> Recording:
    """Leaves 100 simulated trials of 64 channels there."""
    write_simulated(harness.simulated(64, sfreq, 50, 1), folder / "calibration.edf")
    return read_recording(folder / "calibration.edf")


def cost(args: argparse.Namespace) -> None:
    with tempfile.TemporaryDirectory() as folder:
        recording = person_folder(Path(folder), 160)
        model = train(harness.simulated(64, 160, 10, 3), "left,right")
        settings = settings_of(model, None)
        examples = list(
            examples_of(cut_trials([recording], "left,right", settings), Span.of(model))
        )
        learner = Learner(model, settings)
        for name, new in (
            ("The first refit, at 95", examples[:95]),
            ("A refit, at 100", examples[95:]),
        ):
            start = time.process_time()
            learner.add(new)
            verdict = learner.refit()
            seconds = time.process_time() - start
            print(f"{name}: {seconds:.2f} s ({verdict.reason})")
        for checkout in filter(None, (Path(__file__).parents[1], args.baseline)):
            command = [sys.executable, "-c", TIMED_TRAINING, str(recording.path)]
            training = float(subprocess.check_output(command, cwd=checkout))
            print(f"train, in {checkout}: {training:.2f} s; a refit takes {seconds / training:.2f}")


def time_decisions(model: Path, flags: list[str], hops: int) -> np.ndarray:
    """Hops × (seconds from push to decision, whether a refit was running)."""
    source = harness.Source(64, 500)
    session = harness.simulated(64, 500, 2, 2)
    cues = {event.sample // source.hop: event.label for event in session.events}
    outlet = text_outlet(f"{source.name}-cues")
    endpoint = harness.free_endpoint()
    command = [*harness.serve_command(model, source, endpoint), "--cues", f"{source.name}-cues"]
    rows = []
    is_fitting = False
    with (
        harness.running([*command, *flags]),
        harness.subscriber(endpoint, "decision") as decisions,
        harness.subscriber(endpoint, "status") as statuses,
    ):
        source.outlet.wait_for_consumers(120)
        for tick, stamp in enumerate(harness.ticks(WARM_UP_HOPS + hops)):
            pushed = time.perf_counter()
            source.push(stamp)
            if tick >= WARM_UP_HOPS:
                rows.append((wait_for_decision(decisions, source) - pushed, is_fitting))
            if label := cues.get(tick % (session.samples // source.hop)):
                outlet.push_sample([label], stamp)
            while statuses.poll(0):
                learning = json.loads(statuses.recv(zmq.NOBLOCK).partition(b" ")[2])["learning"]
                is_fitting = bool(learning and learning["fitting"])
    return np.array(rows)


def latency(args: argparse.Namespace) -> None:
    """64 simulated channels at 500 Hz, with a refit after every trial."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        model = harness.trained_model(folder, "auto", 64, 500, 10)
        person_folder(folder, 500)
        flags = ["--learn", scratch, "--learn-every", "1"]
        rounds = [[time_decisions(model, words, args.hops) for words in ([], flags)] for _ in "12"]
        print(len(list(folder.glob("session-*.bci"))), "models were saved")
    usual, learning = (np.vstack(turns) for turns in zip(*rounds, strict=True))
    tail = np.nanpercentile(usual[:, 0], 99)
    during = learning[learning[:, 1] > 0]
    for name, rows in ("Usual", usual), ("With --learn", learning), ("During refits", during):
        median, slowest = np.nanpercentile(rows[:, 0], [50, 99])
        figures = f"median {median * 1e3:.2f} ms, 99th percentile {slowest * 1e3:.2f} ms"
        print(f"{name}: {figures}, {slowest / tail:.2f} times the usual, of {len(rows)} decisions")


def main() -> None:
    sets = {each.__name__: each for each in (physionet, iv2b, openbci, prior, moved, cost, latency)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", default=",".join(list(sets)[:-1]), help=", ".join(sets))
    parser.add_argument("--every", type=int, default=5, help="trials between refits")
    parser.add_argument(
        "--baseline", type=Path, help="another checkout, whose `train` is timed too"
    )
    parser.add_argument("--hops", type=int, default=750, help="timed in each of four turns")
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    for name in args.sets.split(","):
        sets[name](args)


if __name__ == "__main__":
    main()
