from dataclasses import replace

import numpy as np
import pytest

import bci_online
from bci_online.learning.examples import Span
from bci_online.learning.fitting import Fitter, settings_of
from bci_online.learning.memory import examples_of
from bci_online.training.epoching import cut_trials
from bci_online.training.window_scores import held_out_scores
from tests.learning.people import calibrated, run
from tests.training.sessions import CLASSES, altered


def refitted(model, recordings, classes=CLASSES):
    settings = settings_of(model, None)
    examples = list(examples_of(cut_trials(recordings, classes, settings), Span.of(model)))
    return Fitter(model, settings).fit(examples).finish(model)


@pytest.mark.parametrize("multiclass", ["ovr", "ovo"])
def test_scores_are_centred_on_the_newest_trials(multiclass):
    classes = ["a", "b", "c"]
    yesterday, today = (run(seed, 10, labels=classes, depth=0.3) for seed in (1, 2))
    today = altered(today, today.read() * [1.5, 1, 1, 1, 1, 1, 1, 1])
    options = {"params": {"multiclass": multiclass}, "calibration_folds": 0, "rest": "none"}
    first = bci_online.train(run(3, 3, labels=classes), classes, method="csp", **options)
    model = refitted(first, [yesterday, today], classes)
    assert model.detector is None
    offsets = []
    for day in today, yesterday:
        scores = held_out_scores(model, cut_trials([day], classes, settings_of(first, None)))
        offsets.append(np.abs(scores.mean(axis=(0, 1))).max())
    assert offsets[0] < offsets[1] / 4


def test_trials_with_no_rest_between_them_leave_the_detector_as_it_was():
    model = replace(calibrated(rest=None)[0], given_names=tuple("abcdefgh"))
    hurried = refitted(model, [run(1, pace=4)])
    assert hurried.detector is model.detector is not None
    assert hurried.given_names == model.given_names
    assert refitted(model, [run(1)]).detector not in (None, model.detector)
