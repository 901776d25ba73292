"""Simulated people: each class weakens a rhythm under its own electrode, on a head of their own."""

import numpy as np
from scipy.signal import butter, sosfilt

from bci_online import Recording

SFREQ = 100
CHANNELS = ("C3", "C4", "Cz", "FC3", "FC4", "CP3", "CP4", "Fp1", "Fp2", "O1", "O2", "T7")
SITES = {"rest": [], "left": [1], "right": [0], "hands": [0, 1], "feet": [2]}


def signal(plan, person=0, seed=0, depth=0.5):
    """Samples × channels in µV, for a plan of (state, seconds)."""
    rng, width = np.random.default_rng([person, seed]), len(CHANNELS)
    gains = np.vstack(
        [
            np.tile(1 - depth * np.isin(range(width), SITES[state]), (round(seconds * SFREQ), 1))
            for state, seconds in plan
        ]
    )
    sos = butter(2, (9, 13), "bandpass", fs=SFREQ, output="sos")
    rhythms = 30 * gains * sosfilt(sos, rng.normal(size=gains.shape), axis=0)
    head = np.eye(width) + 0.1 * np.random.default_rng(person).normal(size=(width, width))
    return rhythms @ head + 3 * rng.normal(size=gains.shape)


def calibration(person=0, seed=0, trials=10, states=("left", "right"), depth=0.5):
    """`trials` of each state, 4 s long and 2 s apart."""
    order = np.random.default_rng([person, seed]).permutation(np.repeat(states, trials)).tolist()
    plan = [step for state in order for step in (("rest", 2), (state, 4))] + [("rest", 2)]
    events = [((2 + 6 * index) * SFREQ, state) for index, state in enumerate(order)]
    samples = signal(plan, person, seed, depth)
    return Recording.from_array(samples, SFREQ, CHANNELS, events, simulated=True)


def trials_of(count, person=0, seed=0, states=("left", "right"), depth=0.5):
    """(trials × channels × 2 s, their states), `count` of each."""
    y = np.tile(states, count)
    samples = signal([(state, 2) for state in y], person, seed, depth)
    return samples.reshape(len(y), -1, len(CHANNELS)).swapaxes(1, 2).copy(), y
