"""A cap that is off, on simulated signal, and the real signal that must not be taken for it."""

from dataclasses import replace

import numpy as np
import pytest

from bci_online import Decoder, load_model, read_recording, train
from bci_online.decoding.quality.no_brain import learn_spectrum_stats
from bci_online.recordings.simulation.simulator import Simulator
from tests.decoding.models import (
    brain_model,
    brain_signal,
    cap_model,
    noise,
    power_model,
    probabilities,
)

SFREQ = 250


def white(seconds, microvolts=10, channels=20):
    return microvolts / 10 * noise(seconds * SFREQ, channels)


def sine(seconds, hz, microvolts=20):
    return microvolts * np.sin(2 * np.pi * hz * np.arange(seconds * SFREQ) / SFREQ)[:, np.newaxis]


NO_BRAIN = {
    "faint noise": lambda seconds: white(seconds, 3),
    "loud noise": lambda seconds: white(seconds, 25),
    "a noisy reference": lambda seconds: white(seconds, 10, channels=1) + white(seconds, 1),
    "a test tone": lambda seconds: sine(seconds, 10.2) + white(seconds, 0),
    "a slow tone in noise": lambda seconds: sine(seconds, 3) + white(seconds, 5),
    "a square wave": lambda seconds: (
        np.sign(sine(seconds, 2.1)) * np.linspace(19, 21, 20) + white(seconds, 1)
    ),
    "two tones": lambda seconds: sine(seconds, 10.2) + sine(seconds, 17) + white(seconds, 0),
    "mains": lambda seconds: sine(seconds, 50.1, 40) + white(seconds, 0),
}


def trained_on(model, signal):
    return replace(model, spectrum_stats=learn_spectrum_stats(model, [signal]))


def cap_off(kind="faint noise", seconds=10):
    """From second 4."""
    return np.vstack([brain_signal(4), 1000 + NO_BRAIN[kind](seconds)])


def qualities(decisions, start=0):
    return {decision.quality for decision in decisions if decision.time >= start}


@pytest.mark.parametrize("kind", NO_BRAIN)
def test_it_is_withheld_within_five_seconds_with_its_cause_and_resumes(kind):
    decoder = Decoder(brain_model())
    decisions = decoder.push(cap_off(kind))
    assert qualities(decisions, 4 + 5) == {"artifact"}
    assert not any(d.label or d.command or any(d.velocity) for d in decisions if d.time >= 4 + 5)
    assert "no brain" in decoder.cause()
    assert qualities(decoder.push(brain_signal(7, seed=1)), 14 + 6) == {"ok"}
    assert decoder.cause() is None


def test_cued_trials_are_withheld():
    decoder = Decoder(brain_model(), cued=True)
    decoder.cue("left", 9 * SFREQ)
    decisions = decoder.push(cap_off())
    assert [trial.ended for decision in decisions for trial in decision.trials] == ["withheld"]
    assert not any(decision.command for decision in decisions)


def test_neither_a_pop_nor_a_gap_nor_a_new_model_passes_for_the_brain():
    decoder, signal = Decoder(brain_model()), cap_off(seconds=24)
    signal[14 * SFREQ :] += 100
    signal[20 * SFREQ :] += 1e4
    decisions = decoder.push(signal[: 26 * SFREQ], gaps=[20 * SFREQ])
    decoder.use_model(replace(brain_model()))
    decisions += decoder.push(signal[26 * SFREQ :])
    assert qualities(decisions, 9) == {"artifact", "gap"}


def test_decisions_do_not_depend_on_the_chunks():
    decoder, signal = Decoder(brain_model()), np.vstack([cap_off(seconds=6), brain_signal(5)])
    pieces = [each for chunk in np.array_split(signal, 101) for each in decoder.push(chunk)]
    assert pieces == Decoder(brain_model()).push(signal)


def test_hum_and_a_few_lost_electrodes_leave_a_brain():
    signal = brain_signal(12) + sine(12, 50, 400)
    signal[:, 0], signal[:, 2], signal[:, 4] = np.nan, 0, white(12, 10, channels=1)[:, 0]
    assert qualities(Decoder(brain_model()).push(signal), 6) == {"ok"}


def test_a_model_that_was_trained_on_white_noise_is_left_alone():
    model = replace(power_model(["C3", "C4"]), provenance={"inputs": []})
    model = trained_on(model, noise(3000, 2, seed=1))
    assert qualities(Decoder(model).push(noise(3000, 2)), 2) == {"ok"}


def test_an_older_model_is_checked_if_train_made_it_and_keeps_its_probs():
    older = replace(cap_model(), provenance={"inputs": []})
    checked, plain = (Decoder(m, adapt=False).push(cap_off()) for m in (older, cap_model()))
    assert (qualities(checked, 9), qualities(plain, 9)) == ({"artifact"}, {"ok"})
    assert (probabilities(checked) == probabilities(plain)).all()


@pytest.mark.slow
def test_training_stores_what_the_check_needs(tmp_path):
    train(Simulator().record(trials=6), "left,right", method="csp").save(tmp_path / "model.bci")
    model = load_model(tmp_path / "model.bci")
    assert model.spectrum_stats.contrast > 1
    assert model.describe()["format_version"] == 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("training", "later"),
    [
        ("openbci/run12.xdf", "openbci/run02.xdf"),  # its steepest spectrum, and its most level
        ("physionet/S006/S006R04.edf", "physionet/S006/S006R12.edf"),
        ("formats/openbci/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt",) * 2,
    ],
)
def test_real_signal_is_not_taken_for_it(real_data, training, later):
    first, second = read_recording(real_data / training), read_recording(real_data / later)
    bare = power_model(first.channels, first.sfreq, round(2 * first.sfreq), round(first.sfreq / 4))
    model = trained_on(replace(bare, signal_stats=None), first.read())
    decoder, causes = Decoder(model), []
    for chunk in np.array_split(second.read(), 200):
        decoder.push(chunk)
        causes.append(decoder.cause() or "")
    assert not any("no brain" in cause for cause in causes)
    decoder.push(noise(round(8 * first.sfreq), len(first.channels)) + chunk[-1])
    assert "no brain" in decoder.cause()
