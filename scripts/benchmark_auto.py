"""`auto` against MNE's CSP + LDA and pyRiemann's tangent space, on the same folds in one run.

    BCI_ONLINE_DATA=DIR python scripts/benchmark_auto.py [--full] [--sets physionet,openbci]

Without --full it is a short trial on two people. Models come from `train`, and answers from a
`Decoder` that runs over the whole held-out recording. A trial's answer is the last decision whose
window ends by 3.5 s after the cue; one that the quality gate withholds counts as wrong.
"""

import argparse
import logging
import os
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import mne
import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy import stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from bci_online import Recording, read_recording, train
from bci_online.decoding.signal.filters import bandpass, causal_filter
from bci_online.methods import Auto, Tangent
from bci_online.methods.shared.physiology import sensorimotor
from bci_online.recordings.playback import decode_recording
from bci_online.scoring.metrics import WITHHELD
from bci_online.scoring.predictions import final_decisions
from bci_online.training.epoching import cut_trials
from bci_online.training.fit_settings import FitSettings
from bci_online.training.prior import learn_prior

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.methods.planted import DENSE_EEG, EEG

LEFT_RIGHT = "T1=left,T2=right"
TASKS = (4, 8, 12), (3, 7, 11)  # imagined, executed
MNE, RIEMANN, PEER = "MNE CSP + LDA", "pyRiemann", "the better peer"
AUTO, UNADAPTED, TANGENT = "auto", "auto, unadapted", "tangent, unadapted"
WITH_PRIOR, PRIOR_ONLY = "auto with a prior", "a prior and no labels"
CENTRAL = "auto, sensorimotor channels only"
CONTRASTS = {
    "auto over the better peer": (AUTO, PEER),
    "with a prior, over the better peer": (WITH_PRIOR, PEER),
    "sensorimotor only, over the better peer": (CENTRAL, PEER),
    "share of compiled tangent space": (TANGENT, PEER),
    "share of the ensemble": (UNADAPTED, TANGENT),
    "share of adaptation": (AUTO, UNADAPTED),
    "share of the prior": (WITH_PRIOR, AUTO),
}


def peer_pipelines(channels):
    return {
        MNE: make_pipeline(mne.decoding.CSP(min(6, channels)), LinearDiscriminantAnalysis()),
        RIEMANN: make_pipeline(
            Covariances("oas"), TangentSpace(), LogisticRegression(max_iter=999)
        ),
    }


def peer_answers(training, test):
    """Causal 8-30 Hz, no dead channels, and the windows that `train` cuts."""
    timing = training.timing

    def windows(trials, starts):
        sos = bandpass((8, 30), timing.sfreq)
        signal = causal_filter(sos, trials.signal())[..., timing.warmup :]
        return np.concatenate([signal[..., start : start + timing.window] for start in starts])

    known, unknown = windows(training, timing.starts), windows(test, timing.starts[-1:])
    live = np.median(known.std(axis=2), axis=0) > 1e-6
    for name, pipeline in peer_pipelines(int(live.sum())).items():
        pipeline.fit(known[:, live], np.tile(training.labels, len(timing.starts)))
        probs = pipeline.predict_proba(unknown[:, live])
        yield name, (probs.argmax(axis=1), probs.max(axis=1))


def decoded_answers(model, test, adapt):
    answers, confidences = [], []
    for run, recording in enumerate(test.recordings):
        decisions = list(decode_recording(model, recording, adapt=adapt))
        ends = [cue.sample + test.timing.end for cue in test.cues if cue.run == run]
        for final in final_decisions(decisions, ends, model.hop):
            label = final and final.label
            answers.append(model.classes.index(label) if label else WITHHELD)
            confidences.append(final.probs[label] if label else np.nan)
    return answers, confidences


def run_fold(earlier, later, classes, window, prior=None):
    """For each decoder, (right, confidence) for each test trial. A prior adds the ablations."""
    training, test = (
        cut_trials(each, classes, FitSettings(window=window)) for each in (earlier, later)
    )
    found = dict(peer_answers(training, test))
    model = train(earlier, classes, window=window)
    found[UNADAPTED] = decoded_answers(model, test, adapt=False)
    found[AUTO] = decoded_answers(model, test, adapt=True)
    if prior:
        central = [training.channels[index] for index in sensorimotor(training.channels, "eeg")]
        model = train(earlier, classes, window=window, channels=central)
        found[CENTRAL] = decoded_answers(model, test, adapt=True)
        model = train(earlier, classes, window=window, method="tangent")
        found[TANGENT] = decoded_answers(model, test, adapt=False)
        model = train(earlier, classes, window=window, prior=prior)
        found[WITH_PRIOR] = decoded_answers(model, test, adapt=True)
        found[PRIOR_ONLY] = decoded_answers(train(earlier, window=window, prior=prior), test, True)
    return {
        name: np.column_stack((np.equal(answers, test.labels), confidences))
        for name, (answers, confidences) in found.items()
    }


def join(folds):
    return {name: np.vstack([fold[name] for fold in folds]) for name in folds[0]}


def calibration_error(rows):
    """The mean gap between confidence and accuracy, over ten bins with equally many answers."""
    rows = rows[np.isfinite(rows[:, 1])]
    bins = np.array_split(rows[rows[:, 1].argsort()], 10)
    return sum(abs(np.subtract(*each.sum(axis=0))) for each in bins) / len(rows)


def with_interval(values, sign=""):
    """The mean over people, with Student's 95% interval."""
    mean = np.mean(values)
    if len(values) < 2:
        return f"{mean:{sign}.3f}"
    half = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return f"{mean:{sign}.3f} ({mean - half:{sign}.3f} to {mean + half:{sign}.3f})"


def report(title, people):
    everyone = join(people)
    accuracy = {name: np.array([each[name][:, 0].mean() for each in people]) for name in everyone}
    print(f"\n## {title}: {len(everyone[AUTO])} trials\n")
    print("| Decoder | Accuracy | Withheld | Calibration error |\n|---|---|---|---|")
    for name, rows in everyone.items():
        withheld, error = np.isnan(rows[:, 1]).mean(), calibration_error(rows)
        print(f"| {name} | {with_interval(accuracy[name])} | {withheld:.3f} | {error:.3f} |")
    accuracy[PEER] = max(accuracy[MNE], accuracy[RIEMANN], key=np.mean)
    print("\n| Difference | Accuracy |\n|---|---|")
    for label, (first, second) in CONTRASTS.items():
        if first in accuracy and second in accuracy:
            print(f"| {label} | {with_interval(accuracy[first] - accuracy[second], '+')} |")
    sys.stdout.flush()


def read_runs(folder, name, runs):
    return [read_recording(folder / "physionet" / name / f"{name}R{run:02}.edf") for run in runs]


def each_run_held_out(runs, *settings):
    return [run_fold([r for r in runs if r is not held], [held], *settings) for held in runs]


def physionet(folder, args):
    names = sorted(each.name for each in (folder / "physionet").glob("S[0-9]*"))
    names = names[: args.people or (None if args.full else 2)]
    results = defaultdict(lambda: defaultdict(list))
    for runs in TASKS if args.full else TASKS[:1]:
        files = {name: read_runs(folder, name, runs) for name in names}
        for name, own in files.items():
            print(name, runs, file=sys.stderr)
            with tempfile.TemporaryDirectory() as scratch:
                prior = Path(scratch, "others.prior")
                others = {other: files[other] for other in names if other != name}
                if 3 in args.windows:
                    learn_prior(others, LEFT_RIGHT).save(prior)
                for window in args.windows:
                    given = prior if window == 3 else None
                    results[window][name] += each_run_held_out(own, LEFT_RIGHT, window, given)
    for window, by_name in results.items():
        people = [join(folds) for folds in by_name.values()]
        report(f"PhysioNet {names[0]}-{names[-1]}, {window:g} s window", people)
        if len(people) > 6:
            report("Of those, the six that informed the design", people[:6])
            report("Of those, the others", people[6:])


def feet(folder, args):
    runs = (read_runs(folder, name, (6, 10, 14)) for name in ("S001", "S004"))
    folds = [fold for own in runs for fold in each_run_held_out(own, "T1=fists,T2=feet", 3)]
    report("PhysioNet S001 and S004, imagined fists or feet", [join(folds)])


def openbci(folder, args):
    runs = [read_recording(path) for path in sorted((folder / "openbci").glob("*.xdf"))]
    for classes in "2=left,3=right", "1=idle,2=left,3=right":
        if args.full:
            folds = [run_fold(runs[:n], [runs[n]], classes, 3) for n in range(2, len(runs))]
            report(f"OpenBCI {classes}, each of runs 3-17 from all before it", [join(folds)])
        report(f"OpenBCI {classes}, runs 9-17 from 1-8", [run_fold(runs[:8], runs[8:], classes, 3)])


def graz(folder, args):
    whole = read_recording(folder / "graz" / "left_right.gdf")
    cues = [event.sample for event in whole.events if event.label in ("769", "770")]
    middle = cues[len(cues) // 2] - round(3 * whole.sfreq)

    def half(start, stop):
        events = [(at - start, label) for at, label, _ in whole.events if start <= at < stop]
        return [Recording.from_array(whole.read(start, stop), whole.sfreq, whole.channels, events)]

    first, second = half(0, middle), half(middle, whole.samples)
    folds = [
        run_fold(*pair, "769=left,770=right", 3) for pair in ((first, second), (second, first))
    ]
    report("Graz, each half from the other", [join(folds)])


def planted(folder, args):
    print("\n## Planted signal (simulated), 400 fresh test trials\n")
    print(f"| Channels | Trials | {MNE} | {RIEMANN} | tangent | auto |\n|---|---|---|---|---|---|")
    for head, count in ((EEG, 200), (EEG, 40), (DENSE_EEG, 280))[: None if args.full else 1]:
        (X, y), (unseen, truth) = head.draw(count), head.draw(400, seed=1)
        sos = bandpass((8, 30), head.sfreq)
        scores = [
            peer.fit(causal_filter(sos, X), y).score(causal_filter(sos, unseen), truth)
            for peer in peer_pipelines(head.channels).values()
        ]
        scores += [method(head.sfreq).fit(X, y).score(unseen, truth) for method in (Tangent, Auto)]
        print(f"| {head.channels} | {count} | {' | '.join(f'{each:.3f}' for each in scores)} |")


def speed(folder, args):
    runs = read_runs(folder, "S001", TASKS[0][:2])
    wall, cpu = time.perf_counter(), time.process_time()
    model = train(runs, LEFT_RIGHT)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(f"\n## Training on 30 trials of 64 channels\n\n{wall:.1f} s, {cpu:.1f} s of CPU time")
    print(f"{model.describe()['sources']} sources")


def main():
    sets = {each.__name__: each for each in (physionet, feet, openbci, graz, planted, speed)}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--full", action="store_true", help="every person, task and window")
    parser.add_argument("--sets", default=",".join(sets), help="default: %(default)s")
    parser.add_argument("--people", type=int, help="only the first so many, two or more")
    parser.add_argument("--windows", type=float, nargs="+", metavar="SECONDS")
    args = parser.parse_args()
    args.windows = args.windows or ([3, 2, 1] if args.full else [3])
    if not (folder := os.environ.get("BCI_ONLINE_DATA")):
        parser.error("set BCI_ONLINE_DATA to the folder of real recordings")
    if unknown := set(args.sets.split(",")) - sets.keys():
        parser.error(f"there is no set {unknown.pop()}")
    logging.disable(logging.WARNING)
    mne.set_log_level("error")
    with threadpool_limits(1):
        for name in args.sets.split(","):
            sets[name](Path(folder), args)


if __name__ == "__main__":
    main()
