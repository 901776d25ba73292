from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from bci_online import Decoder, InputError, read_recording, train
from bci_online.recordings.simulation.simulator import Simulator
from bci_online.scoring.commands import Task, tally_decisions
from tests.decoding.models import probabilities
from tests.methods.people import SFREQ, calibration, signal

TWO = ("left", "right")
WITH_REST = ("rest", "left", "right")
# The pauses are uneven, unlike those of the calibration.
PLAN = [("rest", 6), ("left", 4), ("rest", 3), ("left", 4), ("rest", 9), ("right", 4), ("rest", 5)]


@cache
def model_of(states=TWO):
    return train(calibration(states=states, trials=15, depth=0.8), states, method="csp", hop=0.1)


def intending(plan, seed=1):
    return signal(plan, seed=seed, depth=0.8)


def commands(decisions, since=0):
    return [each.command.label for each in decisions if each.command and each.time > since]


def fired(plan, states=TWO, **options):
    return commands(Decoder(model_of(states), **options).push(intending(plan)))


@pytest.mark.parametrize("states", [TWO, WITH_REST])
def test_each_task_fires_once_and_rest_never(states):
    assert fired(PLAN, states, false_rate=0.5) == ["left", "left", "right"]


def test_a_held_task_fires_once_across_an_artifact_and_a_change_of_class_fires_again():
    samples = intending([("rest", 30), ("left", 14), ("right", 6)])
    samples[36 * SFREQ, 0] = 1e5
    assert commands(Decoder(model_of(), false_rate=0.5).push(samples)) == ["left", "right"]


def test_commands_keep_the_refractory_time_apart():
    samples = intending([("rest", 10), *[("left", 4), ("rest", 4)] * 6])

    def pauses(refractory):
        decisions = Decoder(model_of(), refractory=refractory).push(samples)
        return np.diff([each.time for each in decisions if each.command])

    assert pauses(1).min() < 9 < 12 <= pauses(12).min()


def test_real_tasks_fire_their_commands_and_real_pauses_few(real_data):
    *earlier, last = (real_data / f"physionet/S001/S001R{run:02}.edf" for run in (3, 7, 11))
    run = read_recording(last)
    decisions = Decoder(train(earlier, "T1,T2")).push(run.read())
    onsets = [event.sample for event in run.events]
    cues = [run.events[np.searchsorted(onsets, d.sample - 0.5 * run.sfreq) - 1] for d in decisions]
    fired = [(d.command.label, c.label) for d, c in zip(decisions, cues, strict=True) if d.command]
    assert sum(label == cue for label, cue in fired) >= 10  # of 15
    assert sum(label != cue for label, cue in fired) <= 4


def test_a_task_of_no_known_class_fires_nothing():
    model = model_of()
    steps = replace(model.steps, lead=0.0, spread=1e3 * model.steps.spread)
    decisions = Decoder(replace(model, steps=steps)).push(intending(PLAN))
    assert max(each.active for each in decisions) > 0.9
    assert commands(decisions) == []


def test_long_rest_keeps_to_the_false_rate():
    resting = Simulator(sfreq=100, seed=1, drift=1).read(100 * 600)
    low, usual, high = (
        len(commands(Decoder(simulated_model(), false_rate=rate).push(resting))) / 10
        for rate in (0.5, 2, 5)
    )
    assert low < 1 <= usual < 4
    assert 1.5 * usual < high < 10


@pytest.mark.parametrize(("gain", "states", "idle"), [(0.4, TWO, None), (2.5, WITH_REST, "rest")])
def test_another_day_keeps_the_hits_and_the_false_rate(gain, states, idle):
    plan = [*PLAN * 3, ("rest", 180), *PLAN]
    ends = np.cumsum([seconds for _, seconds in plan])
    tasks = [Task(end - 4, end, s) for (s, _), end in zip(plan, ends, strict=True) if s != "rest"]
    samples = gain * intending(plan)

    def tally(adapt):
        decisions = Decoder(model_of(states), idle=idle, adapt=adapt).push(samples)
        return tally_decisions(decisions, tasks, SFREQ)

    adapted, frozen = tally(True), tally(False)
    assert adapted.hits >= 9
    assert adapted.false_commands <= 4 * adapted.rest_seconds / 60
    assert adapted.hits - adapted.false_commands / 4 > frozen.hits - frozen.false_commands / 4


def test_an_idle_class_does_not_switch_adaptation_off():
    samples = intending([(state, 4) for state in WITH_REST * 12])
    samples[:, :2] *= 2.5, 0.4

    def probs(model, idle):
        return probabilities(Decoder(model, idle=idle).push(samples))

    assert np.array_equal(probs(model_of(WITH_REST), "rest"), probs(model_of(WITH_REST), None))
    older = replace(model_of(WITH_REST), detector=None)
    assert not np.allclose(probs(older, "rest"), probs(older, None), atol=0.1)


@pytest.mark.parametrize("condition", ["eyes_closed", "clenching"])
def test_closed_eyes_and_a_clenched_jaw_seldom_pass_for_a_task(condition):
    resting = Simulator(sfreq=100, seed=1, **{condition: 0.25}).read(100 * 300)
    assert len(commands(Decoder(simulated_model(), false_rate=0.5).push(resting))) <= 3


@cache
def simulated_model():
    return train(Simulator(sfreq=100).record(12), TWO, method="csp", hop=0.1)


def test_active_follows_the_task_and_is_null_without_a_detector():
    samples = intending([("rest", 20), ("left", 6)])
    decisions = Decoder(model_of()).push(samples)
    assert np.mean([each.active for each in decisions if each.time < 20]) < 0.2
    assert np.mean([each.active for each in decisions if each.time > 22.5]) > 0.8
    without = Decoder(replace(model_of(), detector=None)).push(samples)
    assert {each.active for each in without} == {None}


def test_the_cursor_can_be_held_still_at_rest():
    samples = intending([("rest", 60), ("left", 6)])
    free, held = (Decoder(model_of(), still_at_rest=still).push(samples) for still in (False, True))
    moving = [np.mean([any(d.velocity) for d in run if d.time < 60]) for run in (free, held)]
    assert moving[1] < 0.15 < 0.5 < moving[0]
    assert held[-1].velocity[0] < -0.5


def test_between_rest_and_task_the_cursor_stays_as_it_was():
    decisions = Decoder(model_of(), still_at_rest=True, dead_zone=0).push(
        signal(PLAN * 6, seed=1, depth=0.3)
    )
    unsure = [(a, b) for a, b in pairwise(decisions) if 0.5 < b.active < 0.8]
    assert {any(before.velocity) for before, _ in unsure} == {False, True}
    assert all(any(before.velocity) == any(now.velocity) for before, now in unsure)


def test_a_typed_threshold_fires_as_without_a_detector_unless_a_rate_is_typed_too():
    samples = intending(PLAN * 2)

    def times(model, **options):
        decisions = Decoder(model, adapt=False, threshold=0.7, **options).push(samples)
        return [(each.time, each.command) for each in decisions if each.command]

    assert times(model_of()) == times(replace(model_of(), detector=None))
    both = times(model_of(), false_rate=0.5)
    assert 0 < len(both) < len(times(model_of()))
    assert min(command.confidence for _, command in both) >= 0.7


@pytest.mark.parametrize("options", [{"false_rate": 0.5}, {"threshold": 0.9}])
def test_a_change_of_settings_changes_nothing_else(options):
    samples = intending(PLAN)
    decoder = Decoder(model_of(), **options)
    pieces = []
    for chunk in np.array_split(samples, 53):
        pieces += decoder.push(chunk)
        decoder.configure(speed=1.0)
    assert commands(pieces)
    assert pieces == Decoder(model_of(), **options).push(samples)


def test_a_withdrawn_command_fires_again_at_once():
    decoder = Decoder(model_of(), false_rate=0.5)
    times = []
    for hop in np.split(intending([("rest", 10), ("left", 6)]), 160):
        times += [each.time for each in decoder.push(hop) if each.command]
        if times == [(decoder.samples - 1) / SFREQ]:
            decoder.withdraw()
    assert np.diff(times) == pytest.approx([0.1])


@pytest.mark.parametrize("rate", [0, -1, 1000, float("nan")])
def test_an_impossible_false_rate_is_refused(rate):
    with pytest.raises(InputError, match="false rate"):
        Decoder(model_of(), false_rate=rate)
