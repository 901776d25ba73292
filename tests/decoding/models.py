"""Hand-built models that between them use every part of the compiled form."""

from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np

from bci_online.decoding.electrodes import site
from bci_online.decoding.model.branch import Branch
from bci_online.decoding.model.model import Model
from bci_online.decoding.model.readout import LinearHead, RbfHead, Readout
from bci_online.decoding.quality.no_brain import learn_spectrum_stats
from bci_online.decoding.quality.repair import learn_channel_stats
from bci_online.decoding.quality.usual import learn_signal_stats
from bci_online.decoding.signal.filters import bandpass, causal_filter, notch
from bci_online.decoding.signal.statistics import PhaseLocking, Template, WeightedPower

CHANNELS = ("C3", "Cz", "C4", "P3", "Pz", "P4")


def noise(samples, channels=6, seed=0, offset=0.0):
    """Simulated samples × channels in µV."""
    rng = np.random.default_rng(seed)
    return 10 * rng.standard_normal((samples, channels)) + offset * rng.uniform(-1, 1, channels)


def power_model(channels=CHANNELS, sfreq=100.0, window=100, hop=4, classes=("left", "right")):
    """Class k is the likelier, the more 7-30 Hz power channel k has."""
    count = len(classes)
    projection = np.eye(len(channels), count) + 0.01
    head = LinearHead(np.arange(count), 2.0 * np.eye(count), np.zeros(count))
    stats = learn_signal_stats([noise(round(30 * sfreq), len(channels), seed=99)], sfreq, hop)
    branch = Branch(projection, bandpass((7, 30), sfreq))
    return Model(tuple(channels), sfreq, classes, window, hop, (branch,), Readout((head,)), stats)


def every_part_model(window=100, hop=7, coupling="average", rbf=True, classes=("a", "b", "c")):
    rng = np.random.default_rng(1)
    sfreq, bins = 100.0, window // 2 + 1
    wide, narrow = bandpass((7, 30), sfreq), bandpass((9, 13), sfreq, order=2)
    notched = np.vstack([notch(25, sfreq), wide])
    lowpass = np.array([[0.2, 0.1, 0.0, 1.0, -0.7, 0.0]])

    def weights(*shape):
        return rng.standard_normal(shape) / 10

    spectra = rng.uniform(size=(3, bins)) * (np.arange(bins) % 5 > 0) / window
    branches = (
        Branch(weights(6, 2), wide),
        Branch(weights(3, 6, 3), notched, delays=(0, 2, 11)),
        Branch(
            weights(6, 2), narrow, WeightedPower(np.array([1, 0, 1]), spectra, np.hanning(window))
        ),
        Branch(weights(6, 2), wide, WeightedPower(np.arange(2), spectra[:2], np.ones(window))),
        Branch(weights(6, 1) / 100, lowpass, Template(weights(1, window)), log=False),
        Branch(
            weights(6, 3),
            narrow,
            PhaseLocking(np.array([[0, 1], [2, 1]]), 15, 0.8, 5 if window % 5 == 0 else 1),
            log=False,
        ),
        Branch(weights(1, 6, 1), wide, delays=(3,), log=False),
    )
    total = sum(branch.feature_count for branch in branches)
    outputs = len(classes) if coupling == "average" else 1
    count = 2 if coupling == "average" else len(list(combinations(classes, 2)))
    heads = [
        LinearHead(rng.permutation(total), 3 * weights(total, outputs), weights(outputs))
        for _ in range(count)
    ]
    if rbf:
        heads[-1] = RbfHead(
            np.arange(4), weights(5, 4), np.full(4, 0.3), 9 * weights(5, outputs), weights(outputs)
        )
    stats = learn_signal_stats([noise(3000, seed=99)], sfreq, hop)
    readout = Readout(tuple(heads), coupling, gain=1.5)
    return Model(CHANNELS, sfreq, classes, window, hop, branches, readout, stats)


def probabilities(decisions):
    return np.array([list(decision.probs.values()) for decision in decisions])


CAP = tuple(f"{row}{column}" for row in ("FC", "C", "CP", "P") for column in "31z24")
_PLACES = np.array([site(name).place for name in CAP])
_SOURCES = np.array([(-2, 0), (2, 0), (0, -1), (0, 1), (-2, 2), (2, 2)])
_MIXING = np.exp(-np.square(_SOURCES[:, np.newaxis] - _PLACES).sum(axis=2) / 4)


def cap_signal(seconds, sfreq=250, seed=0):
    """Simulated: six sources seen by 20 electrodes. The first two are loud in turns of 4 s."""
    rng = np.random.default_rng(seed)
    count = round(seconds * sfreq)
    sources = causal_filter(bandpass((2, 35), sfreq, 2), rng.standard_normal((6, count))).T
    turn = np.arange(count) // (4 * sfreq) % 2
    sources[:, :2] *= np.where(turn[:, np.newaxis] == [0, 1], 1.3, 0.8)
    return 20 * sources @ _MIXING + rng.standard_normal((count, len(CAP))) + 1000


@cache
def cap_model(band=(7, 30), notched=False):
    """For `cap_signal`, with all that training would store for the gate and for repair."""
    sos = np.vstack([notch(50, 250)] * notched + [bandpass(band, 250)])
    branch = Branch(np.linalg.pinv(_MIXING)[:, :2], sos)
    readout = Readout((LinearHead(np.arange(2), 2.0 * np.eye(2), np.zeros(2)),))
    model = Model(CAP, 250.0, ("left", "right"), 500, 10, (branch,), readout)
    training = [cap_signal(40, seed=99)]
    return replace(
        model,
        signal_stats=learn_signal_stats(training, 250, 10),
        channel_stats=learn_channel_stats(model, training),
    )


def brain_signal(seconds, seed=0):
    """Simulated: `cap_signal`, whose spectrum is level, with a brain's slow waves added."""
    slow = causal_filter(bandpass((1, 4), 250, 2), noise(round(seconds * 250), 6, seed + 500).T)
    return cap_signal(seconds, seed=seed) + 10 * slow.T @ _MIXING


@cache
def brain_model():
    stats = learn_spectrum_stats(cap_model(), [brain_signal(20, seed=99)])
    return replace(cap_model(), spectrum_stats=stats)
