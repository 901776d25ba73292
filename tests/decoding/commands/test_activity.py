import numpy as np
import pytest

from bci_online.decoding.commands.activity import Activity, RestLevel, task_evidence
from bci_online.decoding.model.detector import Detector

HOP = 0.05  # windows


def drift_after(values, separation=3.0):
    level = RestLevel(separation)
    for value in values:
        level.update(value)
    return level.drift


def scores(count, task_share=0.0, separation=3.0):
    rng = np.random.default_rng(0)
    return rng.normal(size=count) + separation * (np.arange(count) % 16 < 16 * task_share)


@pytest.mark.parametrize("drift", [0, 2.5, -12])
@pytest.mark.parametrize("task_share", [0, 0.25, 0.5])
def test_the_level_of_rest_is_found_however_much_of_the_time_is_task(drift, task_share):
    assert drift_after(scores(1200, task_share) + drift) == pytest.approx(drift, abs=0.6)


def test_a_task_held_for_ten_windows_is_not_taken_for_drift():
    assert abs(drift_after(np.r_[scores(400), scores(40, 1.0)])) < 0.6


def test_a_spell_of_wild_values_leaves_the_level_alone():
    assert abs(drift_after(np.r_[scores(400), np.full(20, -1e9)])) < 0.4


def test_a_class_that_stands_out_is_evidence_up_to_a_bound():
    assert task_evidence(0, [-1, 1], [0, 1]) > task_evidence(0, [0, 0], [0, 1]) == 0
    assert task_evidence(0, [-500, 500], [0, 1]) == task_evidence(0, [-5, 5], [0, 1]) <= 3
    assert task_evidence(0, [2, -1, -1], [1, 2]) < 0


def activity(**options):
    return Activity(Detector((), 100, None, 3, separation=3.0), "ab", HOP, **options)


def feed(tracked, windows, task, loudness=0.0):
    for _ in range(round(windows / HOP)):
        tracked.update([1.0, 1.0 + task, 1.0 + loudness], [0.0, 0.0])
    return tracked.probability


def test_loud_signal_is_not_judged_until_it_has_become_the_usual():
    tracked = activity()
    feed(tracked, 20, 0.0)
    assert feed(tracked, 5, 3.0, loudness=2.0) == 0
    assert tracked.rise is None
    assert feed(tracked, 1, 3.0) > 0.9
    feed(tracked, 40, 0.0, loudness=2.0)
    assert feed(tracked, 1, 3.0, loudness=2.0) > 0.9


def test_drift_is_followed_only_if_asked():
    assert feed(activity(), 20, 8.0) < 0.5 < feed(activity(adapt=False), 20, 8.0)


def test_a_window_longer_than_the_gate_s_waits_out_a_fault():
    tracked = activity(settling=0.5)
    feed(tracked, 1, 0.0)
    tracked.stop()
    assert feed(tracked, 0.4, 3.0) == 0 < feed(tracked, 0.2, 3.0)


def test_between_rest_and_task_the_last_verdict_holds():
    tracked = activity(adapt=False)
    verdicts = []
    for task in 0.0, 1.25, 3.0, 1.25, 0.5:
        feed(tracked, HOP, task)
        verdicts.append(tracked.resting)
    assert verdicts == [True, True, False, False, True]
