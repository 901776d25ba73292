import numpy as np
import pytest

from bci_online import Decoder
from bci_online.learning.collector import Outcome, Progress, TrialCollector
from bci_online.learning.examples import Example, Span
from bci_online.learning.fitting import settings_of
from bci_online.learning.memory import examples_of
from bci_online.recordings.playback import cued_trials
from bci_online.recordings.recording import Segment
from bci_online.training.epoching import cut_trials
from tests.learning.people import calibrated, run
from tests.training.sessions import CLASSES, altered

RIGHT = Outcome("left", "left", Example(np.empty(0), 0, "left"))
WRONG = RIGHT._replace(answer="right")
WITHHELD = Outcome("left", None, left_out="they were withheld")


def collect(recording, **options):
    model, _ = calibrated()
    outcomes = []
    collector = TrialCollector(model, "today", outcomes.append, lambda: None)
    return cued_trials(model, recording, listener=collector, **options), outcomes


@pytest.mark.parametrize("options", [{"confidence": 0.6}, {"confidence": 1, "deadline": 5.5}])
def test_examples_are_those_of_the_recording_however_soon_they_were_answered(options):
    model, _ = calibrated()
    recording = run(1, pace=7.03)  # so that cues fall inside hops
    trials, outcomes = collect(recording, **options)
    read = examples_of(cut_trials([recording], CLASSES, settings_of(model, None)), Span.of(model))
    assert all((trial.seconds < 3) == ("deadline" not in options) for trial in trials)
    for trial, outcome, expected in zip(trials, outcomes, read, strict=True):
        example = outcome.example
        assert (example.target, example.answer) == (expected.target, trial.label)
        assert example.signal.shape == expected.signal.shape
        assert example.cue == expected.cue
        np.testing.assert_array_equal(example.signal[: -model.hop], expected.signal[: -model.hop])


def test_a_trial_that_relax_cut_short_is_not_learned_though_it_was_answered():
    recording = run(1, 1)
    cue = recording.events[0]
    relax = cue._replace(sample=cue.sample + 250, label="relax")
    events = [cue, relax, *recording.events[1:]]
    _, outcomes = collect(altered(recording, events=events), confidence=0.6)
    assert outcomes[0].answer is not None
    assert [outcome.example is None for outcome in outcomes] == [True, False]


def test_no_example_leaves_before_its_trial_is_answered():
    model, _ = calibrated()
    recording = run(1, 1)
    outcomes = []
    collector = TrialCollector(model, "today", outcomes.append, lambda: None)
    decoder = Decoder(model, cued=True, confidence=1, deadline=5, listener=collector)
    cue = recording.events[0]
    decoder.cue(cue.label, cue.sample)
    decoder.push(recording.read(0, cue.sample + 490))
    decoder.prepare()
    assert not outcomes
    decoder.push(recording.read(cue.sample + 490, cue.sample + 500))
    decoder.prepare()
    assert outcomes[0].example is not None


def test_withheld_broken_and_targetless_trials_give_no_example():
    recording = run(1, 3)
    signal = recording.read().copy()
    cues = [event.sample for event in recording.events]
    signal[cues[1] + 100 : cues[1] + 400] = 0
    signal[cues[2] + 320 : cues[2] + 330] = np.nan  # after its answer
    events = [*recording.events[:5], (cues[5], "go")]
    trials, outcomes = collect(altered(recording, signal, events=events), start_labels=["go"])
    assert [trial.label is None for trial in trials] == [False, True, False, False, False, False]
    assert [outcome.example is None for outcome in outcomes] == [False, True, True, False, False]


def test_a_trial_that_the_next_cue_cuts_short_is_left_out():
    trials, outcomes = collect(run(1, 2, pace=2.8), confidence=0.6)
    assert all(trial.label for trial in trials)
    assert ["next cue" in outcome.left_out for outcome in outcomes] == [True, True, True, False]


def test_nothing_is_learned_from_a_channel_that_others_stand_in_for():
    _, outcomes = collect(run(1, 1), exclude=["T7"])
    missing = np.isnan(outcomes[0].example.signal)
    assert missing[:, 7].all()
    assert not missing[:, :7].any()


def test_epochs_that_begin_at_their_cue_are_learned_from():
    whole = run(1, 2)
    signal = np.vstack([whole.read(event.sample, event.sample + 403) for event in whole.events])
    events = [(403 * index, event.label) for index, event in enumerate(whole.events)]
    segments = tuple(Segment(start, start + 403, start / 10) for start, _ in events)
    _, outcomes = collect(altered(whole, signal, events=events, segments=segments, epoched=True))
    for (start, _), outcome in zip(events, outcomes, strict=True):
        assert outcome.example.cue == 0
        held = outcome.example.signal
        np.testing.assert_array_equal(held[10:340], signal[start + 10 : start + 340])


def test_a_refit_is_due_every_so_many_trials_if_any_is_new():
    progress = Progress(3)
    due = []
    for outcome in [RIGHT, WITHHELD, WITHHELD, *[WITHHELD] * 3, RIGHT, WRONG, RIGHT]:
        due.append(progress.count(outcome))
        assert (progress.warning is not None) == (len(due) == 6)
    assert np.flatnonzero(due).tolist() == [2, 8]
    assert (progress.answered, progress.accuracy) == (4, 0.75)


def test_a_plateau_is_twenty_answers_no_better_than_the_twenty_before():
    progress = Progress(5)
    for outcome in [RIGHT, WRONG] * 10 + [RIGHT] * 20:
        progress.count(outcome)
    assert (progress.accuracy, progress.plateau) == (1, False)
    for outcome in [RIGHT] * 20:
        progress.count(outcome)
    assert progress.plateau
