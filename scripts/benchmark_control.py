"""Self-paced commands, cued trials, choices and the cursor, through `train` and the `Decoder`.

    BCI_ONLINE_DATA=DIR python scripts/benchmark_control.py [--sets physionet,rest,...]

`physionet` takes every person in DIR/physionet, or those of --people, and holds out each run of
each task in turn. `rest` decodes each file of DIR/rest with that person's models. With --cache, an
interrupted run resumes; empty that folder when the code changes.
"""

import argparse
import logging
import os
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
from harness import print_table
from joblib import Memory, Parallel, delayed

from bci_online import Decoder, Event, Recording, read_recording, train
from bci_online.decoding.commands.choice import choice_options
from bci_online.decoding.defaults import TRIAL
from bci_online.decoding.markers import task_end
from bci_online.recordings.playback import cued_trials, decode_recording
from bci_online.recordings.simulation.simulator import Simulator
from bci_online.scoring.choices import score_choices
from bci_online.scoring.commands import CommandTally, Task, tally_decisions
from bci_online.scoring.cursor import CursorTally, tally_cursor
from bci_online.training.labels import match_labels

DATA = Path(os.environ.get("BCI_ONLINE_DATA", "."))
LEFT_RIGHT = {"T1": "left", "T2": "right"}
TASKS = (4, 8, 12), (3, 7, 11)  # imagined, executed
RATES = 0.5, 2, 5
ASKED = [f"Asked {rate}" for rate in RATES]
TUNED_ON = [f"S{number:03}" for number in range(1, 7)]
CHOICES = (2, 0.05), (4, 0.05), (2, 0.01), "2, at rest"
CHOICE_FIGURES = "right", "wrong", "undecided", "trials"
AXES = [("left", "right"), None]


def tasks_of(recording, labels):
    spelt = match_labels(labels, recording)
    markers = [(event.sample / recording.sfreq, event.label) for event in recording.events]
    return [
        Task(onset, task_end(onset, event.duration, TRIAL[1], markers), labels[spelt[label]])
        for event, (onset, label) in zip(recording.events, markers, strict=True)
        if label in spelt
    ]


def answers(model, recording):
    """For each cue: whether it was answered right, the seconds, and the answer's probability."""
    return [
        (trial.label == trial.target, trial.seconds, trial.probs[trial.label] if trial.label else 0)
        for trial in cued_trials(model, recording)
    ]


def score_run(model, recording, labels, rates=RATES, **options):
    """The commands at each rate, the cursor, and the cued answers."""
    tasks, commands = tasks_of(recording, labels), {}
    for rate in rates:
        decisions = list(decode_recording(model, recording, false_rate=rate, **options))
        commands[rate] = tally_decisions(decisions, tasks, model.sfreq)
    return commands, tally_cursor(decisions, tasks, AXES, model.sfreq), answers(model, recording)


def print_runs(title, runs):
    commands, cursors, cued = zip(*runs, strict=True)
    rows = []
    for rate in commands[0]:
        score = sum((each[rate] for each in commands), CommandTally()).summary()
        hits, wrong = score["hit_rate"], score["wrong_rate"]
        figures = hits, wrong, hits - wrong, score["false_commands_per_minute"]
        figures += (score["time_to_command"] or 0,)
        rows.append([f"--false-rate {rate}", *(f"{figure:.3f}" for figure in figures)])
    print_table([title, "Hit", "Wrong", "Hit − wrong", "False a minute", "Median seconds"], rows)
    cursor = sum(cursors, CursorTally()).summary()
    print("Cursor:", ", ".join(f"{name} {value:.3g}" for name, value in cursor.items()))
    print_answers([row for each in cued for row in each])


def print_answers(rows):
    right, seconds, probs = np.array(rows, dtype=float).T
    print(f"Cued: {right.mean():.3f} of {len(right)} right, in a mean of {seconds.mean():.2f} s.")
    for low, high in (0, 1), (0, 0.6), (0.6, 0.8), (0.8, 1):
        if (chosen := (probs > low) & (probs <= high)).any():
            claimed, were = probs[chosen].mean(), right[chosen].mean()
            print(f"  {chosen.sum()} of {low}-{high} claimed {claimed:.3f}; {were:.3f} were right.")
    print(flush=True)


def in_parallel(args, function, jobs):
    cached = Memory(args.cache, verbose=0).cache(function)
    return Parallel(args.jobs)(delayed(cached)(*job) for job in jobs)


def physionet_runs(person, numbers):
    logging.disable(logging.WARNING)
    return [read_recording(DATA / "physionet" / person / f"{person}R{n:02}.edf") for n in numbers]


def physionet_run(person, numbers, held_out):
    model = train(physionet_runs(person, [n for n in numbers if n != held_out]), LEFT_RIGHT)
    return score_run(model, *physionet_runs(person, [held_out]), LEFT_RIGHT)


def physionet(args):
    people = args.people or sorted(path.name for path in (DATA / "physionet").glob("S*"))
    jobs = [(person, numbers, n) for person in people for numbers in TASKS for n in numbers]
    groups = defaultdict(list)
    for (person, *_), run in zip(jobs, in_parallel(args, physionet_run, jobs), strict=True):
        groups["All"].append(run)
        groups["Tuned on" if person in TUNED_ON else "Not tuned on"].append(run)
    for name, runs in groups.items():
        print_runs(f"{name}: {len(runs) // 6} people", runs)


def commands_a_minute(model, chunks):
    decoders = [Decoder(model, false_rate=rate) for rate in RATES]
    counts = np.zeros(len(RATES))
    for chunk in chunks:
        counts += [sum(bool(each.command) for each in decoder.push(chunk)) for decoder in decoders]
    return [f"{60 * count * model.sfreq / decoders[0].samples:.2f}" for count in counts]


def real_rest(path, numbers):
    model = train(physionet_runs(path.name[:4], numbers), LEFT_RIGHT)
    rates = commands_a_minute(model, [read_recording(path).read()])
    return [f"{path.stem}, trained on runs {numbers}", *rates]


def rest(args):
    trainings = *TASKS, TASKS[0][:2], TASKS[1][:2], TASKS[0] + TASKS[1]
    jobs = [(path, runs) for path in sorted((DATA / "rest").glob("S*.edf")) for runs in trainings]
    print_table(["Commands a minute", *ASKED], in_parallel(args, real_rest, jobs))
    print()


def openbci(args):
    runs = [read_recording(path) for path in sorted((DATA / "openbci").glob("run*.xdf"))]
    tasks = {"2": "left", "3": "right"}
    set_ups = {
        "--idle idle": (train(runs[:8], {"1": "idle", **tasks}), {"idle": "idle"}),
        "--rest 1": (train(runs[:8], tasks, rest="1"), {}),
    }
    for name, (model, options) in set_ups.items():
        scored = [score_run(model, run, tasks, [2], **options) for run in runs[8:]]
        print_runs(f"OpenBCI runs 9-17 from 1-8, {name}", scored)


def iv2b_person(folder):
    logging.disable(logging.WARNING)
    days = [
        read_recording(path, sfreq=250, channel_names="C3,Cz,C4")
        for path in sorted(folder.glob("*.mat"))
    ]
    model = train(days[:3], {"1": "left", "2": "right"})
    return [row for day in days[3:] for row in answers(model, day)]


def iv2b(args):
    people = in_parallel(args, iv2b_person, [(each,) for each in sorted(DATA.glob("iv2b/B*"))])
    print("IV 2b, days 4 and 5 from days 1 to 3")
    print_answers([row for rows in people for row in rows])


def choosing_person(person):
    """Their accuracy, and their scores for each of `CHOICES`."""
    model = train(physionet_runs(person, (3, 4)), LEFT_RIGHT)
    options = choice_options(model, {"start_labels": ["T0"]})
    trials = []
    for run in physionet_runs(person, (7, 8, 11, 12)):
        # A trial of rest begins once the task before it has faded.
        late = round(0.5 * run.sfreq)
        events = [e._replace(sample=e.sample + late * (e.label == "T0")) for e in run.events]
        trials += cued_trials(model, replace(run, events=tuple(events)), **options)
    pools = {name: [t for t in trials if t.target == name] for name in (*model.classes, None)}
    resting = pools.pop(None)
    scores = [score_choices(pools, count, 0, error_rate=rate) for count, rate in CHOICES[:-1]]
    scores.append(score_choices({"left": resting[::2], "right": resting[1::2]}, 2, 0))
    accuracy = np.mean([t.label == t.target for t in trials if t.target])
    return accuracy, [[score[key] for key in CHOICE_FIGURES] for score in scores]


def choices(args):
    people = args.people or sorted(path.name for path in (DATA / "physionet").glob("S*"))
    found = in_parallel(args, choosing_person, [(person,) for person in people])
    accuracies, scores = map(np.array, zip(*found, strict=True))
    groups = {"All": accuracies >= 0, "Above 0.7 a trial": accuracies > 0.7}
    groups["Not tuned on"] = ~np.isin(people, TUNED_ON)
    worst = scores[:, 0, 1].argmax()
    groups[f"Most often wrong, {people[worst]}"] = np.arange(len(people)) == worst
    rows = [
        [f"{name} ({members.sum()})", str(choice), *(f"{figure:.3f}" for figure in figures)]
        for name, members in groups.items()
        if members.any()
        for choice, figures in zip(CHOICES, scores[members].mean(axis=0), strict=True)
    ]
    print_table(["People", "Options, error rate", *CHOICE_FIGURES], rows)
    print(flush=True)


def simulated_model(person):
    return train(Simulator(person=person).record(20), "left,right")


def simulated_rest(person, minutes, conditions):
    resting = Simulator(person=person, seed=1, drift=1, **conditions)
    chunks = (resting.read(round(60 * resting.sfreq)) for _ in range(minutes))
    rates = commands_a_minute(simulated_model(person), chunks)
    return [f"Person {person}, {minutes} minutes, {conditions}", *rates]


def simulated_holds(person, seconds, count):
    """Tasks that are held for so many seconds, after 15 s of rest each."""
    model, simulator = simulated_model(person), Simulator(person=person, seed=2, drift=1)
    chunks, events = [], []
    for label in ("left", "right") * (count // 2):
        chunks.append(simulator.read(round(15 * model.sfreq)))
        events.append(Event(simulator.samples, label, seconds))
        simulator.cue(label)
        chunks.append(simulator.read(round(seconds * model.sfreq)))
        simulator.cue("rest")
    recording = Recording.from_array(np.vstack(chunks), model.sfreq, simulator.channels, events)
    tasks = tasks_of(recording, {"left": "left", "right": "right"})
    decisions = list(decode_recording(model, recording))
    tally = tally_decisions(decisions, tasks, model.sfreq)
    late = [d.active > 0.5 for d in decisions if any(t.end - 5 < d.time < t.end for t in tasks)]
    figures = tally.hits, tally.repeats, f"{np.mean(late):.2f}"
    return [f"Person {person}, {count} holds of {seconds} s", *map(str, figures)]


def simulated(args):
    jobs = [(0, 60, {"eyes_closed": 0.2}), (3, 60, {"eyes_closed": 0.2})]
    jobs.append((3, 15, {"clenching": 0.15}))
    header = ["Simulated rest with drift: commands a minute", *ASKED]
    print_table(header, in_parallel(args, simulated_rest, jobs))
    jobs = [(person, *holds) for person in (2, 4) for holds in ((20, 10), (60, 4))]
    header = ["Simulated holds with drift", "Hits", "Repeats", "Active in their last 5 s"]
    print_table(header, in_parallel(args, simulated_holds, jobs))


def main():
    sets = {each.__name__: each for each in (physionet, rest, openbci, iv2b, choices, simulated)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", default=",".join(sets))
    parser.add_argument("--people", nargs="+", metavar="S001")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--cache", metavar="FOLDER")
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    for name in args.sets.split(","):
        sets[name](args)


if __name__ == "__main__":
    main()
