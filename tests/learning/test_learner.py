"""Which refits are taken, on a simulated person."""

import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest

import bci_online
from bci_online.learning import fitting, memory
from bci_online.learning.evidence import assured_accuracy, fall, lead, opposition
from tests.learning.people import (
    MOVED,
    SWAPPED,
    accuracy,
    answers,
    at_random,
    calibrated,
    learner_of,
    run,
    swapped,
)
from tests.training.sessions import CLASSES


def test_rhythms_that_move_are_decoded_again_within_twenty_trials():
    model, calibration = calibrated(30)
    learner = learner_of(model, calibration)
    learned = answers(model, [run(1, 15, MOVED)], learner)
    assert accuracy(learned[:10]) <= 0.7
    assert accuracy(learned[20:]) >= 0.9
    assert sum(learner.model.provenance["trials"].values()) <= 30
    answers(learner.model, [run(2, 3, MOVED)], learner)
    assert learner.refits[-1].trials == learner.refits[-2].trials + 5


@pytest.mark.parametrize(
    ("every", "bad"), [(1, swapped(run(1, 6))), (8, swapped(run(1, 8))), (5, run(1, 8, SWAPPED))]
)
def test_swapped_cues_or_a_mirrored_cap_stop_the_learning_of_that_run(every, bad, caplog):
    model, calibration = calibrated()
    learner = learner_of(model, calibration, every=every)
    assert accuracy(answers(model, [bad], learner)) == 0
    assert "the opposite of their cues" in caplog.text
    assert accuracy(answers(learner.model, [run(2, 4)], learner)) == 1
    assert learner.refits[-1].taken
    assert learner.refits[-1].trials <= 20 + 8


def test_cues_that_are_swapped_late_in_a_run_and_then_mended_stay_unlearned(caplog):
    model, calibration = calibrated()
    learner = learner_of(model, calibration, every=10)
    answers(model, [swapped(run(1, 25), range(20, 30))], learner)
    assert [refit.taken for refit in learner.refits] == [True, True, True, False, False]
    assert learner.model is model
    assert "the opposite of their cues" in caplog.text


@pytest.mark.slow
def test_a_swap_is_seen_though_the_person_is_often_wrong_and_refits_begin_to_learn_it(caplog):
    calibration = run(101, 20, depth=0.15)
    model = bci_online.train(calibration, CLASSES, method="csp", hop=0.1, rest="none")
    learner = learner_of(model, calibration)
    answers(model, [swapped(run(201, 20, depth=0.15))], learner)
    assert learner.refits[0].taken
    assert "the opposite of their cues" in caplog.text
    assert learner.model is model


def test_a_run_that_guessing_could_have_given_is_set_aside(caplog):
    model, calibration = calibrated()
    learner = learner_of(model, calibration, every=8)
    trials = answers(model, [swapped(run(1, 4), [0, 3, 4, 6]), run(2, 4)], learner)
    assert accuracy(trials[:8]) == 0.5
    assert [(refit.trials, refit.taken) for refit in learner.refits] == [(28, False), (28, True)]
    assert "guessing could have given its answers" in caplog.text
    assert learner.model.provenance["cross_validation"]["accuracy"] == 1


def test_a_model_that_is_stuck_on_one_answer_is_no_mirror():
    assert opposition([("left", "right")] * 20 + [("right", "right")] * 2) == 0
    mirrored = [("left", "right"), ("right", "left"), ("feet", "feet")] * 8
    assert opposition(mirrored) == 4
    mostly = mirrored + [("left", "left"), ("right", "right")] * 2
    assert opposition(mostly, least=0.75) > opposition(mostly, least=0.85) == 0


@pytest.mark.slow
def test_a_spell_of_labels_that_mean_nothing_leaves_a_good_model():
    model, calibration = calibrated()
    learner = learner_of(model, calibration)
    trials = answers(model, [at_random(run(1, 20)), run(2)], learner)
    assert not any(refit.taken for refit in learner.refits[3:8])
    assert accuracy(trials[-10:]) == 1


def test_a_folder_of_wrong_labels_does_not_replace_a_good_model():
    model, _ = calibrated()
    other = run(1, 20)
    for wrong in swapped(other), at_random(other):
        learner = learner_of(model, wrong)
        trials = answers(model, [run(2)], learner)
        assert [refit.taken for refit in learner.refits] == [False, False]
        assert accuracy(trials) == 1


def test_a_clearly_worse_fit_is_refused_where_no_fall_could_be_seen():
    model, _ = calibrated()
    unscored = replace(model, provenance=model.provenance | {"cross_validation": None})
    learner = learner_of(unscored, run(1, 15, SWAPPED))
    answers(unscored, [run(2, 3)], learner)
    assert [(refit.trials, refit.taken) for refit in learner.refits] == [(35, False)]


def test_a_few_trials_do_not_replace_a_model_of_many():
    model, _ = calibrated()
    learner = learner_of(model)
    answers(model, [run(1, 8)], learner)
    assert [(refit.trials, refit.taken) for refit in learner.refits] == [
        (5, False),
        (10, False),
        (15, True),
    ]


def test_learning_goes_on_without_an_electrode():
    model, calibration = calibrated()
    learner = learner_of(model, calibration)
    answers(model, [run(1, 5)], learner, exclude=["T7"])
    assert [refit.taken for refit in learner.refits] == [True, True]
    assert learner.model.used.tolist() == [True] * 7 + [False]
    assert learner.model.provenance["trials"] == {"left": 15, "right": 15}


def test_a_failed_fit_is_reported_and_the_next_is_taken(monkeypatch, caplog):
    model, calibration = calibrated()
    learner = learner_of(model, calibration)
    with monkeypatch.context() as patch:
        patch.setattr(fitting, "fit_once", lambda *_, **__: 1 / 0)
        assert {trial.model for trial in answers(model, [run(1)], learner)} == {model.id}
    assert "a refit failed, and the model stays as it was: ZeroDivisionError" in caplog.text
    answers(model, [run(2)], learner)
    assert [refit.taken for refit in learner.refits] == [False, False, True, True]


def test_old_trials_drop_out_and_their_memory_is_freed(monkeypatch):
    monkeypatch.setattr(memory, "MOST_TRIALS", 40)
    model, calibration = calibrated()
    learner = learner_of(model, calibration, every=15)
    first = [weakref.ref(example) for example in learner._learner.examples]
    answers(model, [run(1, 23)], learner)
    assert [refit.trials for refit in learner.refits] == [35, 40, 40]
    gc.collect()
    assert not any(example() for example in first)


def test_a_refit_is_one_fit_once_there_are_scores_enough(monkeypatch):
    sizes = []
    fit_once = fitting.fit_once

    def counted(trials, *arguments, **options):
        sizes.append(len(trials))
        return fit_once(trials, *arguments, **options)

    monkeypatch.setattr(fitting, "fit_once", counted)
    model, _ = calibrated()
    answers(model, [run(2, 8)], learner_of(model, run(1, 40)))
    assert len(sizes) == 4
    assert sizes[2:] == [90, 95]


def test_only_trials_on_which_they_differ_give_a_lead():
    pairs = [(True, False)] * 7 + [(False, True)] * 2 + [(True, True), (False, False)] * 10
    assert lead(pairs) == pytest.approx(5 / 3)
    assert lead([(True, True)]) == 0


def test_a_fall_is_placed_where_it_began_and_forgotten_once_it_is_over():
    hits = [True] * 30 + [False, True, False, False, True, False, False, True]
    assert fall(hits, 0.95, 0.5) == 30
    assert fall(hits + [True] * 15, 0.95, 0.5) is None


def test_a_steady_person_seldom_seems_to_fall():
    rng = np.random.default_rng(0)
    falls = [
        fall((rng.random(60) < 0.75).tolist(), assured_accuracy(measured / 30, 30), 0.5)
        for measured in rng.binomial(30, 0.75, 1000)
    ]
    assert np.mean([start is not None for start in falls]) < 0.02
