from dataclasses import replace

import numpy as np
import pytest

from bci_online import Decoder, InputError
from tests.decoding.models import noise, power_model

MODEL = replace(
    power_model(), provenance={"labels": {"1": "left", "T2": "right"}, "trial": [0.5, 3.0]}
)


def intending(*spells):
    """Simulated signal: (the loud channel, seconds) after one another. Channel 5 is no class's."""
    gains = np.vstack([np.tile(1 + np.eye(6)[k], (round(100 * s), 1)) for k, s in spells])
    return noise(len(gains)) * gains


def run(signal, cues, delay=None, gaps=(), **options):
    """Trials and commands. Cues are given beforehand, or `delay` samples late."""
    decoder, decisions = Decoder(MODEL, cued=True, **options), []
    for at in range(len(signal)):
        for sample, marker in cues:
            if at == (0 if delay is None else sample + delay):
                decoder.cue(marker, sample)
        decisions += decoder.push(signal[at : at + 1], gaps=[0] * (at in gaps))
    trials = [trial for decision in decisions for trial in decision.trials]
    return trials, [(d.sample, d.command.label) for d in decisions if d.command]


def test_each_cue_gets_one_answer_and_nothing_else_fires():
    signal = intending((1, 3), (0, 4), (1, 4), (0, 4))
    trials, commands = run(signal, [(300, "1.000"), (500, "other"), (700, "left")])
    assert [(t.cue, t.target, t.label, t.ended) for t in trials] == [
        ("1.000", "left", "left", "confident"),
        ("left", "left", "right", "confident"),
    ]
    assert commands == [(trial.sample, trial.label) for trial in trials]
    for trial in trials:
        assert trial.seconds == (trial.sample + 1 - trial.cue_sample) / 100
        assert 1 < trial.seconds < 1.5
        assert 0.8 <= trial.probs[trial.label] < 0.9


def test_the_answer_depends_neither_on_the_marker_nor_on_the_signal_before_it():
    [first], _ = run(intending((0, 3), (5, 4)), [(300, "1")], confidence=1)
    [second], _ = run(intending((1, 3), (5, 4)), [(300, "go")], confidence=1, start_labels=["go"])
    assert (first.target, second.target) == ("left", None)
    assert second.probs == pytest.approx(first.probs, abs=0.03)  # the filters ring a little


@pytest.mark.parametrize(("deadline", "seconds"), [(None, 3), (4, 4), (0.5, 0.48)])
def test_a_confidence_of_1_waits_for_the_deadline(deadline, seconds):
    signal = intending((0, 8))
    [trial], commands = run(signal, [(300, "T2")], confidence=1, deadline=deadline)
    assert (trial.label, trial.ended, trial.seconds) == ("left", "deadline", seconds)
    assert len(commands) == 1


@pytest.mark.parametrize("options", [{"abstain": True, "confidence": 1}, {"idle": "left"}])
def test_an_answer_may_come_without_a_command(options):
    [trial], commands = run(intending((0, 7)), [(300, "1")], **options)
    assert (trial.label, commands) == ("left", [])


@pytest.mark.parametrize("delay", [0, 50, 200, 390])
def test_a_late_cue_gets_the_answer_that_it_would_have_got(delay):
    signal = intending((1, 3), (0, 3), (1, 3))
    trials, commands = run(signal, [(300, "1")], delay)
    assert trials == run(signal, [(300, "1")])[0]
    is_fresh = 300 + delay - trials[0].sample <= 50
    assert [label for _, label in commands] == ["left"] * is_fresh
    assert is_fresh == (delay < 200)


@pytest.mark.parametrize("delay", [None, 10])
@pytest.mark.parametrize(
    ("relax", "ended", "sample"),
    [(310, "deadline", 599), (450, "withheld", 447), (580, "deadline", 579)],
)
def test_relax_calls_a_trial_off_unless_it_is_nearly_over_or_just_begun(
    relax, ended, sample, delay
):
    [trial], commands = run(intending((0, 8)), [(300, "1"), (relax, "Relax")], delay, confidence=1)
    assert (trial.ended, trial.sample, len(commands)) == (ended, sample, ended != "withheld")


def test_a_cue_that_is_too_late_is_withheld_and_spares_the_open_trial():
    decoder, signal = Decoder(MODEL, cued=True), intending((0, 10))
    decoder.cue("T2", 750)
    decoder.push(signal[:800])
    decoder.cue("1", 300)
    trials = [trial for decision in decoder.push(signal[800:]) for trial in decision.trials]
    assert [(trial.cue, trial.label) for trial in trials] == [("1", None), ("T2", "left")]


@pytest.mark.parametrize("delay", [None, 30])
def test_a_new_cue_is_the_deadline_of_the_one_before(delay):
    cues = [(300, "1"), (300, "left"), (340, "right"), (500, "T2")]
    trials, commands = run(intending((0, 5), (1, 4)), cues, delay, confidence=1)
    assert [(t.cue, t.label, t.ended) for t in trials] == [
        ("1", None, "withheld"),
        ("left", None, "withheld"),
        ("right", "left", "deadline"),
        ("T2", "right", "deadline"),
    ]
    assert (trials[2].sample, len(commands)) == (499, 2)


def test_unusable_signal_at_the_end_or_lost_samples_withhold_the_answer():
    signal = intending((0, 9))
    assert run(signal, [(300, "1")], gaps=[320])[0][0].ended == "withheld"
    assert run(signal, [(301, "1")], gaps=[301])[0][0].label == "left"  # as between epochs
    signal[580, 2] = 1e5
    [trial], commands = run(signal, [(300, "1")], confidence=1)
    assert (trial.label, trial.probs, trial.ended, commands) == (None, None, "withheld", [])
    assert run(signal, [(300, "1")], delay=300)[1] == []


def test_evidence_waits_for_a_training_trial_that_began_late():
    decoder = Decoder(replace(MODEL, provenance={"trial": [3, 6]}), cued=True)
    decoder.cue("right", 200)
    [trial] = [t for d in decoder.push(intending((0, 4.5), (1, 4))) for t in d.trials]
    assert trial.label == "right"


def test_open_and_coming_trials_can_be_withheld_once():
    decoder = Decoder(MODEL, cued=True)
    assert [decoder.cue(marker, at) for marker, at in (("1", 200), ("x", 9), ("T2", 900))] == [
        1,
        0,
        1,
    ]
    assert not decoder.in_trial
    decoder.push(intending((0, 2.5)))
    assert decoder.in_trial
    assert [(t.seconds, t.ended) for t in decoder.withhold_trials()] == [
        (0.5, "withheld"),
        (0, "withheld"),
    ]
    assert not any(d.trials or d.command for d in decoder.push(intending((0, 12))))


def test_a_self_paced_decoder_refuses_cues():
    with pytest.raises(InputError, match="cued=True"):
        Decoder(MODEL).cue("1", 0)


def test_a_probability_that_rounds_to_1_does_not_reach_a_confidence_of_1():
    decoder = Decoder(
        replace(MODEL, readout=replace(MODEL.readout, gain=1e4)), cued=True, confidence=1
    )
    decoder.cue("1", 200)
    [trial] = [t for d in decoder.push(intending((0, 6))) for t in d.trials]
    assert (trial.probs["left"], trial.ended, trial.seconds) == (1, "deadline", 3)
