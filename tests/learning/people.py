"""A simulated person to learn from, cheap enough to refit many times."""

from functools import cache
from types import SimpleNamespace

import numpy as np

import bci_online
from bci_online.decoding.decision import Trial
from bci_online.learning.cache import TrialCache
from bci_online.learning.collector import TrialCollector
from bci_online.learning.fitting import settings_of
from bci_online.learning.offline import OfflineLearner
from bci_online.recordings.playback import Playback
from bci_online.training.epoching import cut_trials
from tests.training.sessions import CLASSES, altered, session, write_edf

SESSIONS = "session-2020-01-02-030405", "session-2020-01-03-030405"
MOVED = [5, 6, 2, 3, 4, 0, 1, 7]  # the rhythms of C3 and C4 go to P3 and P4
SWAPPED = [1, 0, 2, 3, 4, 5, 6, 7]


def run(seed, trials=5, sources=range(8), **options):
    """`trials` of each class. `sources` says whose signal each electrode gets."""
    recording = session(seed, trials, **options)
    signal = recording.read() - 100 * np.arange(8)
    return altered(recording, signal[:, list(sources)])


def relabelled(recording, labels):
    events = zip(recording.events, labels, strict=True)
    return altered(recording, events=[(event.sample, label) for event, label in events])


def swapped(recording, trials=None):
    """With the other cue on these trials, or on all."""
    other = {"T1": "T2", "T2": "T1"}
    labels = [event.label for event in recording.events]
    chosen = range(len(labels)) if trials is None else trials
    return relabelled(recording, [other[x] if n in chosen else x for n, x in enumerate(labels)])


def at_random(recording, seed=0):
    labels = np.random.default_rng(seed).choice(list(CLASSES), len(recording.events))
    return relabelled(recording, labels.tolist())


@cache
def calibrated(trials=10, method="csp", rest="none"):
    """A model, and the recording that it was trained on. With no detector, it refits sooner."""
    recording = run(100, trials)
    return bci_online.train(recording, CLASSES, method=method, hop=0.1, rest=rest), recording


def learner_of(model, *known, every=5):
    trials = cut_trials(known, CLASSES, settings_of(model, None)) if known else None
    return OfflineLearner(model, trials=trials, every=every)


def answers(model, recordings, learner=None, **options):
    playback = Playback(model, cued=True, **options)
    trials = []
    for recording in recordings:
        playback.listener = learner.listen() if learner else None
        trials += [result for result in playback.play(recording) if isinstance(result, Trial)]
    return trials


def accuracy(trials):
    return np.mean([trial.label == trial.target for trial in trials])


def answered(recording, path, model=None):
    """Leaves the recording at `path`, and its trials in the cache, as a daemon would."""
    model, outcomes = model or calibrated()[0], []
    write_edf(recording, path)
    collector = TrialCollector(model, path.name, outcomes.append, lambda: None)
    answers(model, [recording], SimpleNamespace(listen=lambda: collector))
    TrialCache(path).remake([outcome.example for outcome in outcomes], model)
