from dataclasses import replace

import numpy as np
import pytest

from bci_online.decoding.commands.evidence import Evidence
from bci_online.decoding.commands.self_paced import SelfPaced
from bci_online.decoding.model.detector import Detector
from bci_online.decoding.model.steps import StepStats
from tests.decoding.models import power_model

HOP = 0.1
LEFT, RIGHT = np.array([[1, -1], [-1, 1]]) * 2 / np.sqrt(2)
MODEL = replace(power_model(), steps=StepStats(50, np.zeros(2), 1.0, 2.0, 1.0, 2.0))


def evidence(adapt=True, window=50):
    return Evidence(MODEL, Detector((), window, None, 3, separation=2.0), HOP, adapt)


def feed(tracked, seconds, task=0.0, classes=(0.0, 0.0), loudness=0.0):
    for _ in range(round(seconds / HOP)):
        tracked.update([1.0, 1.0 + task, 1.0 + loudness], list(classes))
    return tracked.active


def commands(plan, level=0.0, bias=(0, 0), rate=2):
    """On simulated scores, for (class means or None, seconds). Half-second steps overlap."""
    tracked = evidence()
    trigger = SelfPaced(tracked, HOP, rate)
    means = np.vstack(
        [
            np.tile([0.0, 0, 0] if mean is None else [2, *mean], (round(seconds / HOP), 1))
            for mean, seconds in plan
        ]
    )
    white = np.random.default_rng(0).normal(size=(len(means) + 4, 2))
    noise = sum(white[lag : lag + len(means)] for lag in range(5)) / np.sqrt(5)
    means += noise @ [[1, 0, 0], [0, *LEFT / 2]] + [level, *bias]
    fired = []
    for step, (task, *classes) in enumerate(means.tolist()):
        tracked.update([0.0, task, 0.0], classes)
        if found := trigger.update(step * HOP):
            fired.append((step * HOP, found[0]))
    return fired, tracked


@pytest.mark.parametrize(("level", "bias"), [(0, (0, 0)), (3, (0, 0)), (-12, LEFT / 2)])
def test_tasks_are_found_whatever_the_level_of_rest_and_the_bias(level, bias):
    fired, _ = commands(
        [(None, 40), *[(LEFT, 4), (None, 6), (RIGHT, 4), (None, 6)] * 5], level, bias
    )
    during = [
        (seconds % 10, label) for seconds, label in fired if seconds > 40 and seconds % 10 < 4
    ]
    # A bias that is there from the start may pass for a held task, until a real one shows.
    assert [label for _, label in during][-9:] == [1, *[0, 1] * 4]
    assert np.median([seconds for seconds, _ in during]) < 1


def test_a_task_that_is_held_for_a_minute_stays_a_task_and_fires_once():
    fired, tracked = commands([(None, 20), (RIGHT, 60)])
    assert [label for seconds, label in fired if seconds > 20] == [1]
    assert tracked.active > 0.9


@pytest.mark.parametrize("rate", [0.5, 2, 5])
def test_rest_that_is_as_the_model_says_keeps_to_the_false_rate(rate):
    assert 0 < len(commands([(None, 900)], rate=rate)[0]) / 15 < 1.5 * rate


def test_a_spell_of_wild_values_leaves_the_level_alone():
    tracked = evidence()
    feed(tracked, 30)
    feed(tracked, 0.5, task=-1e9)
    assert feed(tracked, 2) < 0.1
    assert feed(tracked, 2, 2.0, LEFT) > 0.9


def test_loud_signal_is_not_judged_until_it_has_become_the_usual():
    tracked = evidence()
    feed(tracked, 40)
    assert feed(tracked, 10, 2.0, LEFT, loudness=2.0) == 0
    assert feed(tracked, 2, 2.0, LEFT) > 0.9
    feed(tracked, 80, loudness=2.0)
    assert feed(tracked, 2, 2.0, LEFT, loudness=2.0) > 0.9


def test_drift_is_followed_only_if_asked():
    assert feed(evidence(), 40, 6.0, LEFT / 2) < 0.5 < feed(evidence(False), 40, 6.0, LEFT / 2)


def test_a_window_longer_than_the_gate_s_waits_out_a_fault():
    tracked = evidence(window=200)
    feed(tracked, 2)
    tracked.stop()
    assert feed(tracked, 0.8, 2.0) == 0 < feed(tracked, 0.4, 2.0)


def test_a_task_is_taken_to_have_ended_in_a_long_fault():
    tracked = evidence()
    feed(tracked, 3, 2.0, LEFT)
    tracked.answer()
    for _ in range(round(30 / HOP)):
        tracked.stop()
    feed(tracked, 0.3)
    feed(tracked, 2, 2.0, LEFT)
    assert tracked.new[0] > 0.74


def test_loud_signal_counts_as_no_effort():
    tracked = evidence()
    feed(tracked, 2, 2.0, LEFT, loudness=2.0)
    assert tracked.effort < 0


def test_a_class_that_the_window_contradicts_waits():
    tracked = evidence()
    feed(tracked, 3, 2.0, LEFT)
    trigger = SelfPaced(tracked, HOP, 2)
    assert trigger.update(3, only=1) is None
    assert trigger.update(3, only=0)[0] == 0
