"""Hits and false commands, self-paced and cued, through `train` and the `Decoder`.

    BCI_ONLINE_DATA=DIR python scripts/benchmark_control.py [--sets physionet,rest,...]

`physionet` takes every person in DIR/physionet, or those of --people, and holds out each run of
each task in turn. `rest` decodes each file of DIR/rest with that person's models.
"""

import argparse
import logging
import os
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
from harness import print_table
from joblib import Parallel, delayed

from bci_online import Decoder, read_recording, train
from bci_online.recordings.playback import cued_trials, decode_recording
from bci_online.recordings.simulation.simulator import Simulator
from bci_online.scoring.commands import CommandTally, Task, tally_decisions
from bci_online.scoring.predictions import final_decisions
from bci_online.training.labels import match_labels

DATA = Path(os.environ.get("BCI_ONLINE_DATA", "."))
LEFT_RIGHT = {"T1": "left", "T2": "right"}
TASKS = (4, 8, 12), (3, 7, 11)  # imagined, executed
RATES = 0.5, 2, 5
TRIAL_END = 3.5
TUNED_ON = [f"S{number:03}" for number in range(1, 7)]
NO_DETECTOR = "no detector"


def cues(recording, labels):
    spelt = match_labels(labels, recording)
    return [
        (event, labels[spelt[event.label]]) for event in recording.events if event.label in spelt
    ]


def tally(decisions, recording, labels):
    markers = [(event.sample / recording.sfreq, event.label) for event in recording.events]
    onsets = [
        (event.sample / recording.sfreq, event, name) for event, name in cues(recording, labels)
    ]
    tasks = [Task(at(at, event.duration, TRIAL_END, markers), name) for at, event, name in onsets]
    return tally_decisions(decisions, tasks, recording.sfreq)


def self_paced(model, recording, labels, **options):
    return tally(list(decode_recording(model, recording, **options)), recording, labels)


def single_answers(decisions, model, recording, labels):
    """Whether the decision at each trial's end is right."""
    cued = cues(recording, labels)
    ends = [event.sample + round(TRIAL_END * model.sfreq) for event, _ in cued]
    finals = final_decisions(decisions, ends, model.hop)
    return [
        bool(final) and final.label == name for final, (_, name) in zip(finals, cued, strict=True)
    ]


def print_tallies(title, tallies):
    rows = []
    for name, each in tallies.items():
        score = each.summary()
        hits, wrong = score["hit_rate"], score["wrong_rate"]
        figures = (
            hits,
            wrong,
            hits - wrong,
            score["false_commands_per_minute"],
            score["time_to_command"] or 0,
        )
        rows.append([name, *(f"{figure:.3f}" for figure in figures)])
    print_table([title, "Hit", "Wrong", "Hit − wrong", "False a minute", "Median seconds"], rows)
    print()


def physionet_runs(person, numbers):
    return [read_recording(DATA / "physionet" / person / f"{person}R{n:02}.edf") for n in numbers]


def physionet_task(person, numbers):
    """The tallies by setting, and for each cue: single right, cued right, its seconds."""
    logging.disable(logging.WARNING)
    runs = physionet_runs(person, numbers)
    tallies = defaultdict(CommandTally)
    answers = []
    for run in runs:
        model = train([other for other in runs if other is not run], LEFT_RIGHT)
        for rate in RATES:
            tallies[f"--false-rate {rate}"] += self_paced(model, run, LEFT_RIGHT, false_rate=rate)
        decisions = list(decode_recording(replace(model, detector=None), run))
        tallies[NO_DETECTOR] += tally(decisions, run, LEFT_RIGHT)
        single = single_answers(decisions, model, run, LEFT_RIGHT)
        trials = cued_trials(model, run, deadline=4)
        answers += [
            (s, t.label == t.target, t.seconds) for s, t in zip(single, trials, strict=True)
        ]
    return tallies, answers


def physionet(args):
    people = args.people or sorted(path.name for path in (DATA / "physionet").glob("S*"))
    jobs = [(person, numbers) for person in people for numbers in TASKS]
    results = Parallel(args.jobs)(delayed(physionet_task)(*job) for job in jobs)
    groups = {"All": people, "Not tuned on": [name for name in people if name not in TUNED_ON]}
    for group, members in groups.items():
        chosen = [result for job, result in zip(jobs, results, strict=True) if job[0] in members]
        if not chosen:
            continue
        totals = {
            name: sum((tallies[name] for tallies, _ in chosen), CommandTally())
            for name in chosen[0][0]
        }
        print_tallies(f"{group}: {len(members)} people", totals)
        single, cued, seconds = np.mean([row for _, answers in chosen for row in answers], axis=0)
        print(f"Cued, --deadline 4: {cued:.3f} right in a mean of {seconds:.2f} s.")
        print(f"The single decision at {TRIAL_END} s: {single:.3f}.\n")


def commands_a_minute(model, chunks, rates=RATES):
    decoders = [Decoder(model, false_rate=rate) for rate in rates]
    counts = np.zeros(len(rates))
    for chunk in chunks:
        counts += [sum(bool(each.command) for each in decoder.push(chunk)) for decoder in decoders]
    return [f"{60 * count * model.sfreq / decoders[0].samples:.2f}" for count in counts]


def rest(args):
    rows = []
    for path in sorted((DATA / "rest").glob("S*.edf")):
        signal = read_recording(path).read()
        for numbers in (*TASKS, TASKS[0][:2], TASKS[1][:2], TASKS[0] + TASKS[1]):
            model = train(physionet_runs(path.name[:4], numbers), LEFT_RIGHT)
            rows.append(
                [f"{path.stem}, trained on runs {numbers}", *commands_a_minute(model, [signal])]
            )
    print_table(["Commands a minute", *(f"Asked {rate}" for rate in RATES)], rows)
    print()


def openbci(args):
    runs = [read_recording(path) for path in sorted((DATA / "openbci").glob("run*.xdf"))]
    tasks = {"2": "left", "3": "right"}
    classes = {"1": "idle", **tasks}
    with_idle = train(runs[:8], classes)
    set_ups = {
        "idle as a class, --idle idle": (with_idle, {"idle": "idle"}),
        "the same, no detector": (replace(with_idle, detector=None), {"idle": "idle"}),
        "--rest 1": (train(runs[:8], tasks, rest="1"), {}),
    }
    tallies = defaultdict(CommandTally)
    accuracies = []
    for name, (model, options) in set_ups.items():
        right = []
        for number, run in enumerate(runs[8:], start=9):
            decisions = list(decode_recording(model, run, **options))
            scored = tally(decisions, run, tasks)
            tallies[f"Runs 9-17, {name}"] += scored
            if number >= 15:
                tallies[f"Runs 15-17, {name}"] += scored
                right += single_answers(decisions, model, run, model.provenance["labels"])
        accuracies.append(f"Runs 15-17, {name}: {np.mean(right):.3f} right at {TRIAL_END} s.")
    print_tallies("OpenBCI, from runs 1-8", tallies)
    print(*accuracies, "", sep="\n")


def simulated_rest(person, minutes, **conditions):
    model = train(Simulator(person=person).record(20), "left,right")
    resting = Simulator(person=person, seed=1, drift=1, **conditions)
    chunks = (resting.read(round(60 * resting.sfreq)) for _ in range(minutes))
    return [f"Person {person}, {minutes} minutes, {conditions}", *commands_a_minute(model, chunks)]


def simulated(args):
    jobs = [delayed(simulated_rest)(person, 60, eyes_closed=0.2) for person in (0, 3)]
    jobs.append(delayed(simulated_rest)(3, 15, clenching=0.15))
    header = ["Simulated rest with drift: commands a minute", *(f"Asked {rate}" for rate in RATES)]
    print_table(header, Parallel(args.jobs)(jobs))


def main():
    sets = {each.__name__: each for each in (physionet, rest, openbci, simulated)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", default=",".join(sets))
    parser.add_argument("--people", nargs="+", metavar="S001")
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    for name in args.sets.split(","):
        sets[name](args)


if __name__ == "__main__":
    main()
