from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_online import Decoder, train
from bci_online.decoding.commands.adaptation import BiasTracker, ScoreStats
from tests.methods.people import SFREQ, calibration, signal

TWO, WITH_REST = ("left", "right"), ("rest", "left", "right")
TURNS = [("left", 4), ("rest", 2), ("right", 4), ("rest", 2)]


@cache
def model_of(states=TWO, method="auto"):
    return train(calibration(states=states), ",".join(states), method=method, hop=0.1)


def drifted(samples, gain=2.0):
    """As if C3's amplifier had changed its gain since the calibration."""
    return samples * np.r_[gain, np.ones(samples.shape[1] - 1)]


def share(decisions, label, start, stop):
    return np.mean([each.label == label for each in decisions if start <= each.time < stop])


def odds(decisions):
    return np.log([each.probs["right"] / each.probs["left"] for each in decisions])


@pytest.mark.parametrize("method", ["auto", "csp"])
def test_a_shifted_bias_is_corrected(method):
    samples = drifted(signal(TURNS * 10, seed=1))

    def accuracy(adapt):
        decisions = Decoder(model_of(method=method), adapt=adapt).push(samples)
        ends = [
            (label, 12 * n + end)
            for n in range(3, 10)
            for label, end in zip(TWO, (4, 10), strict=True)
        ]
        return np.mean([share(decisions, label, end - 1.5, end) for label, end in ends])

    assert accuracy(True) > accuracy(False) + 0.15


@pytest.mark.parametrize("method", ["auto", "csp"])
@pytest.mark.parametrize("states", [TWO, WITH_REST])
@pytest.mark.parametrize("turns", [0, 1, 10])
def test_a_class_held_for_20_s_stays_that_class(method, states, turns):
    for held in states:
        samples = signal([*TURNS * turns, (held, 20)], seed=2)
        plain, adapted = (
            share(
                Decoder(model_of(states, method), adapt=adapt).push(samples),
                held,
                12 * turns + 3,
                np.inf,
            )
            for adapt in (False, True)
        )
        assert plain > 0.7
        assert adapted > 0.9 * plain


@given(
    lead=st.floats(0.1, 5),
    centre=st.floats(-1, 1),
    strength=st.floats(0.2, 4),
    history=st.integers(0, 40),
    held=st.integers(0, 1),
)
def test_no_steady_class_is_ever_turned_into_the_other(lead, centre, strength, history, held):
    means = lead * np.array([[1.0, -1], [-1, 1]])
    stats = ScoreStats(centre * means[0], np.full(2, 2 * lead), means)
    tracker = BiasTracker(stats, 0.5, None)
    for step in range(8 * history):
        tracker.update((stats.centre + means[step // 4 % 2]).tolist(), step // 4 % 2)
    scores = strength * means[held]
    for _ in range(600 if strength <= 2 else 40):  # five minutes, or 20 s
        assert (scores - tracker.bias).argmax() == held
        tracker.update(scores.tolist(), held)


def test_a_drift_far_beyond_any_class_is_not_taken_for_a_held_one():
    means = np.array([[1.0, -1], [-1, 1]])
    tracker = BiasTracker(ScoreStats(np.zeros(2), np.ones(2), means), 0.5, None)
    for step in range(200):
        scores = 4 * means[0] + means[step // 4 % 2]
        tracker.update(scores.tolist(), int((scores - tracker.bias).argmax()))
    assert tracker.bias == pytest.approx(4 * means[0], abs=0.6)


@pytest.mark.parametrize("gain", [1.0, 0.7])
def test_without_a_detector_ten_minutes_of_rest_fire_no_more_commands(gain):
    model = replace(model_of(WITH_REST), detector=None)
    samples = drifted(signal([("rest", 600)], seed=3), gain)
    plain, adapted = (
        Decoder(model, adapt=adapt, idle="rest", threshold=0.6).push(samples)
        for adapt in (False, True)
    )
    fired = [{each.sample for each in run if each.command} for run in (plain, adapted)]
    assert fired[0]
    assert fired[1] <= fired[0]
    assert share(adapted, "rest", 0, 600) >= share(plain, "rest", 0, 600)


def test_an_intention_after_a_long_rest_still_fires():
    samples = signal([("rest", 200), ("left", 6)], seed=3)
    decisions = Decoder(model_of(WITH_REST), idle="rest", threshold=0.7).push(samples)
    assert [each.command.label for each in decisions if each.command and each.time > 200] == [
        "left"
    ]


@pytest.mark.parametrize("fault", ["artifact", "flat"])
def test_the_bias_is_frozen_while_quality_is_not_ok(fault):
    samples = drifted(signal(TURNS * 8, seed=4))
    # On every channel, as one alone would be replaced.
    samples[50 * SFREQ : 80 * SFREQ] *= 100 if fault == "artifact" else 0
    plain, adapted = (Decoder(model_of(), adapt=adapt).push(samples) for adapt in (False, True))
    bias = odds(plain) - odds(adapted)
    late = np.array([each.time > 40 for each in adapted])
    ok = np.array([each.quality == "ok" for each in adapted])
    assert fault in {each.quality for each in adapted}
    assert (late & ~ok).sum() > 300
    assert np.ptp(bias[late & ~ok]) < 1e-9 < 0.1 < np.abs(bias[late & ~ok]).min()
    assert np.ptp(bias[late & ok]) > 0.01


def test_adaptation_is_causal_and_blind_to_chunking():
    samples = drifted(signal(TURNS * 3, seed=5))
    whole = Decoder(model_of()).push(samples)
    decoder = Decoder(model_of())
    pieces = [each for chunk in np.array_split(samples[:2500], 77) for each in decoder.push(chunk)]
    assert pieces == whole[: len(pieces)]
    assert pieces != Decoder(model_of(), adapt=False).push(samples[:2500])
