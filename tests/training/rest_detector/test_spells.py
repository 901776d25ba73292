import numpy as np
import pytest

from bci_online import InputError, Recording
from bci_online.training.epoching import cut_trials
from bci_online.training.fit_settings import check_settings
from bci_online.training.rest_detector.spells import find_spells, rest_classes
from bci_online.training.trial_set import Stretch

SFREQ = 100


def trials_of(events, classes="L,R", rest="auto", seconds=60):
    noise = np.random.default_rng(0).normal(size=(seconds * SFREQ, 2))
    placed = [(round(onset * SFREQ), *more) for onset, *more in events]
    [settings] = check_settings(["csp"], rest=rest)
    recording = Recording.from_array(noise, SFREQ, ("C3", "C4"), placed)
    return cut_trials([recording], classes, settings), settings.rest


def rests(trials, rest):
    spells = find_spells(trials, rest, 2 * SFREQ)
    return [(each.start / SFREQ, each.stop / SFREQ) for each in spells if not each.is_task]


@pytest.mark.parametrize(
    ("events", "second"),
    [
        ([(5, "L", 4), (12, "R", 4)], [(9.25, 12.25)]),
        ([(5, "L"), (10, "relax"), (13, "R")], [(10.25, 13.25)]),
        ([(5, "L"), (13, "R")], [(11.25, 13.25)]),
        ([(5, "L", 4), (13, "other task", 4), (21, "R", 4)], [(19.25, 21.25)]),
        ([(5, "L", 4), (10, "R", 4)], []),
        ([(5, "L"), (10.8, "R")], [(9.05, 11.05)]),
    ],
    ids=["duration", "end marker", "unknown end", "another task between", "no room", "next cue"],
)
def test_rest_is_the_pause_before_a_cue(events, second):
    assert rests(*trials_of(events)) == [(3.25, 5.25), *second]


def test_the_consoles_baseline_is_rest_beside_the_pauses():
    events = [(1, "baseline-rest"), (9, "relax"), (15, "L", 4), (22, "R", 4)]
    baseline, pauses = [(1.25, 5.25), (5.25, 9.25)], [(13.25, 15.25), (19.25, 22.25)]
    assert rests(*trials_of(events)) == baseline + pauses


def test_a_class_named_idle_is_rest():
    trials, rest = trials_of([(5, "L", 4), (9, "0", 4), (13, "R", 4)], "L=L,R=R,0=Idle")
    assert rest_classes(trials, rest) == ("Idle",)
    assert (9.5, 13) in rests(trials, rest)


def test_labelled_rest_lasts_for_its_duration_or_until_the_next_marker():
    events = [(1, "base", 8), (20, "L", 4), (24, "pause"), (29, "R", 4)]
    assert rests(*trials_of(events, rest="base,pause")) == [
        (1.25, 5.25),
        (5.25, 9.25),
        (24.25, 29.25),
    ]


def test_a_class_is_rest_by_its_label_or_its_name():
    events = [(5, "L", 4), (9, "0", 4), (13, "R", 4)]
    for given in ("0", "off", [0]):
        assert rest_classes(*trials_of(events, "L=L,R=R,0=off", given)) == ("off",)


def test_no_spell_holds_a_held_out_sample():
    trials, rest = trials_of([(5 + 7 * n, "LR"[n % 2], 4) for n in range(7)])
    spells = find_spells(trials.without([Stretch(0, 1800, 3100)]), rest, 2 * SFREQ)
    assert len(spells) >= 8
    assert all(each.stop <= 1800 or each.start - trials.timing.warmup >= 3100 for each in spells)


@pytest.mark.parametrize(
    ("rest", "cause"), [("T0", "labels no event.*L .1."), ("L,R", "every class")]
)
def test_rest_that_cannot_be_is_refused(rest, cause):
    with pytest.raises(InputError, match=cause):
        trials_of([(5, "L"), (13, "R")], rest=rest)
