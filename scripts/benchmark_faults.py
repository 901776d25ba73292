"""Cued trials, and decoding through faults, on PhysioNet S001-S012 with the default settings.

Each person's model is trained on two runs of a task and decodes the third, into which the faults
are put from its first sample on. BCI_ONLINE_DATA must name the folder that holds physionet/.
"""

import argparse
import logging
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import harness
import numpy as np

import bci_online
from bci_online import Model, Recording
from bci_online.recordings.playback import cued_trials, decode_recording
from bci_online.recordings.recording import Segment
from bci_online.scoring.commands import CommandTally, Task, tally_decisions
from bci_online.scoring.predictions import final_decisions

TASKS = ((4, 8, 12), (3, 7, 11))
CLASSES = {"T1": "left", "T2": "right"}
C3 = 8
CZ = 10
IZ = 63
AROUND_C3 = [1, 7, 8, 9, 15, 12]  # FC3, C5, C3, C1 and CP3, and C4

Fault = Callable[[Recording, np.random.Generator], Recording]


def changed(recording: Recording, signal: np.ndarray) -> Recording:
    return replace(recording, source=lambda start, stop: signal[start:stop])


def lose(channels: list[int] | int, value: float = 0.0, noise: float | None = None) -> Fault:
    """Some channels, or that many at random, stuck at `value` or with `noise` µV added."""

    def fault(recording: Recording, rng: np.random.Generator) -> Recording:
        signal = recording.read().copy()
        lost = rng.choice(64, channels, replace=False) if isinstance(channels, int) else channels
        added = rng.standard_normal((len(signal), len(lost)))
        signal[:, lost] = value if noise is None else signal[:, lost] + noise * added
        return changed(recording, signal)

    return fault


def hum(recording: Recording, rng: np.random.Generator) -> Recording:
    phases = 2 * np.pi * 50.05 * np.arange(recording.samples)[:, np.newaxis] / recording.sfreq
    mains = 400 * rng.uniform(0.5, 1.5, 64) * np.sin(phases + rng.uniform(0, 0.5, 64))
    return changed(recording, recording.read() + mains)


def drop_samples(recording: Recording, rng: np.random.Generator) -> Recording:
    kept = np.flatnonzero(np.arange(recording.samples) % 800 < 798)
    starts = range(0, len(kept), 798)
    return replace(
        changed(recording, recording.read()[kept]),
        samples=len(kept),
        segments=tuple(Segment(at, min(at + 798, len(kept)), kept[at] / 160) for at in starts),
        gap_steps=dict.fromkeys(starts[1:], 3 / 160),
        events=tuple(e._replace(sample=int(kept.searchsorted(e.sample))) for e in recording.events),
    )


FAULTS: dict[str, Fault] = {
    "None": lambda recording, rng: recording,
    "Iz railed": lose([IZ], 187_500),
    "C3 flat": lose([C3]),
    "100 µV of noise on C3": lose([C3], noise=100),
    "Six at random NaN": lose(6, np.nan),
    "500 µV of noise on six at random": lose(6, noise=500),
    "C3, its four neighbours and C4 flat": lose(AROUND_C3),
    "Cz made the reference": lambda r, rng: changed(r, r.read() - r.read()[:, [CZ]]),
    "400 µV of hum": hum,
    "2 samples lost every 5 s": drop_samples,
}


class Score:
    def __init__(self) -> None:
        self.labelled: list[bool] = []
        self.right: list[bool] = []
        self.commands = CommandTally()

    def add(self, model: Model, recording: Recording) -> None:
        decisions, sfreq = list(decode_recording(model, recording)), model.sfreq
        cues = [event for event in recording.events if event.label in CLASSES]
        tasks = [
            Task(c.sample / sfreq, c.sample / sfreq + c.duration, CLASSES[c.label]) for c in cues
        ]
        finals = final_decisions(
            decisions, [c.sample + round(3.5 * sfreq) for c in cues], model.hop
        )
        self.labelled += [decision.label is not None for decision in decisions]
        self.right += [bool(d and d.label == t.label) for d, t in zip(finals, tasks, strict=True)]
        self.commands += tally_decisions(decisions, tasks, sfreq)

    def cells(self) -> list[str]:
        summary = self.commands.summary()
        net = summary["hit_rate"] - summary["wrong_rate"]
        shares = [f"{share:.3f}" for share in (np.mean(self.labelled), np.mean(self.right), net)]
        return [*shares, f"{summary['false_commands_per_minute']:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--people", type=int, nargs="+", default=range(1, 13))
    args = parser.parse_args()
    if "BCI_ONLINE_DATA" not in os.environ:
        parser.error("set BCI_ONLINE_DATA to the folder that holds physionet/")
    logging.disable(logging.WARNING)
    scores = {name: Score() for name in FAULTS}
    trials = []
    for number in args.people:
        folder = Path(os.environ["BCI_ONLINE_DATA"], "physionet", f"S{number:03}")
        for runs in TASKS:
            *training, test = (folder / f"{folder.name}R{run:02}.edf" for run in runs)
            model = bci_online.train(training, CLASSES, method=args.method)
            recording = bci_online.read_recording(test)
            trials += cued_trials(model, recording, deadline=4)
            rng = np.random.default_rng([number, *runs])
            for name, fault in FAULTS.items():
                scores[name].add(model, fault(recording, rng))
    header = ["Fault", "Labelled", "Right at 3.5 s", "Hits − wrong", "False a minute"]
    harness.print_table(header, [[name, *score.cells()] for name, score in scores.items()])
    accuracy = np.mean([trial.label == trial.target for trial in trials])
    seconds = np.mean([trial.seconds for trial in trials])
    print(f"\nCued, with a deadline of 4 s: {accuracy:.3f} of {len(trials)} in {seconds:.2f} s")


if __name__ == "__main__":
    main()
