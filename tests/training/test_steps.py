from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from bci_online import Decoder, Recording, train
from bci_online.decoding.signal.statistics import WeightedPower
from bci_online.recordings.playback import cued_trials
from tests.methods.people import CHANNELS, SFREQ, calibration, signal

TWO = ("left", "right")


@cache
def model_of(method="csp", depth=0.7, trials=15):
    return train(calibration(trials=trials, depth=depth), TWO, method=method, hop=0.1)


@pytest.mark.parametrize(
    ("method", "length"),
    [("csp", 50), ("spec-csp", 50), pytest.param("phase-sync", 200, marks=pytest.mark.slow)],
)
def test_a_method_gets_short_steps_unless_it_needs_its_window(method, length):
    assert model_of(method).steps.length == length


@pytest.mark.parametrize("method", ["csp", "spec-csp"])
def test_steps_answer_and_steer_sooner_and_leave_the_decisions_alone(method):
    model, run = model_of(method), calibration(seed=1, depth=0.7)
    on_windows = replace(model, steps=None)
    quick, slow = (cued_trials(each, run) for each in (model, on_windows))
    assert all(trial.label == trial.target for trial in quick)
    assert np.mean([t.seconds for t in quick]) < np.mean([t.seconds for t in slow]) - 0.5

    change = signal([("left", 6), ("right", 3)], depth=0.7)
    quick, slow = (Decoder(each, adapt=False).push(change) for each in (model, on_windows))
    assert [each.probs for each in quick] == [each.probs for each in slow]
    turns = [min(d.time for d in run if d.time > 6 and d.velocity[0] > 0) for run in (quick, slow)]
    assert turns[0] < turns[1] - 0.3


@pytest.mark.slow
def test_a_trial_s_probability_is_the_share_that_is_right():
    trials = cued_trials(model_of(depth=0.15, trials=60), calibration(0, 1, 150, depth=0.15))
    right = np.mean([trial.label == trial.target for trial in trials])
    assert 0.6 < right < 0.9
    assert np.mean([trial.probs[trial.label] for trial in trials]) == pytest.approx(right, abs=0.05)


def test_the_deadline_is_where_more_signal_stops_helping():
    def deadline(before, during):
        order = TWO * 30
        plan = [
            s
            for c in order
            for s in (("rest", 2 + before), (c, during), ("rest", 4 - before - during))
        ]
        events = [((2 + 6 * index) * SFREQ, state) for index, state in enumerate(order)]
        recording = Recording.from_array(signal(plan, depth=0.7), SFREQ, CHANNELS, events)
        model = train(recording, TWO, method="csp", hop=0.1, rest="none")
        return Decoder(model, cued=True).describe()["deadline"]

    assert deadline(before=0, during=1.5) < 2.2 < 2.8 < deadline(before=2, during=1.9)


def test_a_shortened_spectrum_measures_the_same_on_average():
    weights = (np.arange(101) >= 40)[np.newaxis] * np.linspace(0, 1, 101)
    whole = WeightedPower(np.array([0]), weights, np.hanning(200))
    noise = np.random.default_rng(0).normal(size=(2000, 1, 201))
    noise = np.diff(noise)  # with more power at the higher frequencies
    short = whole.shortened(50).measure(noise[..., :50]).mean()
    assert short == pytest.approx(whole.measure(noise).mean(), rel=0.03)


def test_steps_count_as_soon_as_they_are_clear_of_a_gap_before_the_cue():
    decoder = Decoder(model_of(), cued=True, confidence=1, deadline=2.5)
    decoder.push(signal([("rest", 4)]))
    decoder.cue("left", decoder.samples)
    samples = signal([("left", 1.8), ("right", 1)], depth=0.9)
    [trial] = [trial for each in decoder.push(samples, gaps=[0]) for trial in each.trials]
    assert trial.label == "left"
