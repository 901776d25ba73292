from dataclasses import replace

import numpy as np

from bci_online.learning.examples import Example, Span
from bci_online.learning.fitting import settings_of
from bci_online.learning.memory import as_trials, capacity, examples_of, newest
from bci_online.training.epoching import cut_trials
from bci_online.training.trial_set import Stretch
from tests.learning.people import calibrated, run
from tests.training.sessions import CLASSES


def test_the_oldest_go_but_a_rare_class_stays():
    examples = [Example(np.empty(0), index, target) for index, target in enumerate("baaaabaaa")]
    assert [example.cue for example in newest(examples, 5)] == [0, 5, 6, 7, 8]


def test_larger_trials_are_remembered_in_smaller_numbers():
    model, _ = calibrated()
    long = replace(model, provenance=model.provenance | {"trial": [0, 596]})
    assert capacity(model) == 300
    assert capacity(long) == 2**26 // (600 * 100 * 8)


def test_examples_give_a_method_the_trials_that_train_would():
    model, _ = calibrated()
    settings = settings_of(model, None)
    trials = cut_trials([run(1, 2), run(2, 2)], CLASSES, settings)
    again = as_trials(list(examples_of(trials, Span.of(model))), model, settings)
    assert again.timing == trials.timing
    np.testing.assert_array_equal(again.labels, trials.labels)
    np.testing.assert_array_equal(again.signal(), trials.signal())


def test_examples_hold_no_signal_that_was_held_out():
    model, _ = calibrated()
    trials = cut_trials([run(1, 2)], CLASSES, settings_of(model, None))
    training = trials.without([Stretch(0, 0, trials.cues[1].sample - 120)])
    assert next(examples_of(training, Span.of(model))).cue == 120
