from dataclasses import replace

import numpy as np
import pytest

from bci_online import Decoder, Recording, load_model
from bci_online.decoding.model.model import used_channels
from bci_online.recordings.recording import Segment
from bci_online.training.train import run_training
from tests.methods.people import CHANNELS, SFREQ, calibration, signal

TWO = ("left", "right")


def fit(recording=None, classes=TWO, **options):
    recording = recording or calibration(depth=0.7)
    return run_training(recording, classes, **{"method": "csp", "hop": 0.1, **options}).fit


def test_the_detector_keeps_to_the_sensorimotor_channels_that_were_chosen():
    def names(model):
        return set(np.array(model.channels)[used_channels(model.detector.branches)])

    assert names(fit().model) == {"C3", "C4", "Cz", "FC3", "FC4", "CP3", "CP4"}
    assert names(fit(channels="C3,C4,O1", reference="average").model) == {"C3", "C4"}


def test_the_held_out_figures_tell_a_good_user_from_noise():
    good = fit().detection.commands.summary()
    assert good["hit_rate"] > 0.8
    # The first task comes too soon to have a rest before it, and may not count.
    assert good["hits"] + good["wrong"] + good["missed"] in (19, 20)
    noise = fit(calibration(depth=0.0, trials=20)).detection
    assert noise.commands.summary()["hit_rate"] < 0.25
    assert noise.detector.separation < 0.8


def test_many_unnamed_channels_are_narrowed_without_seeing_the_held_out_spells():
    base = calibration(depth=0.0)
    noise = np.random.default_rng(0).normal(size=(base.samples, 100))
    names = [f"ch{number}" for number in range(100)]
    detector = fit(Recording.from_array(noise, SFREQ, names, base.events)).model.detector
    assert used_channels(detector.branches).sum() == 24
    assert detector.separation < 0.8


def epochs():
    order = TWO * 8
    samples = signal([(state, 6) for state in order], depth=0.7)
    segments = tuple(Segment(600 * n, 600 * (n + 1), 6.0 * n) for n in range(len(order)))
    events = [(600 * n + 250, state) for n, state in enumerate(order)]
    return Recording.from_array(samples, SFREQ, CHANNELS, events, segments=segments, epoched=True)


def unbroken_tasks(seconds):
    order = np.random.default_rng(0).permutation(TWO * 12).tolist()
    samples = signal([(state, seconds) for state in order], depth=0.7)
    events = [(seconds * SFREQ * n, state) for n, state in enumerate(order)]
    return Recording.from_array(samples, SFREQ, CHANNELS, events)


@pytest.mark.parametrize(
    ("recording", "options", "reason"),
    [
        (calibration, {"rest": "none"}, "none was asked for"),
        (epochs, {}, "ready-cut trials"),
        (lambda: calibration(trials=3), {"trial": (0.5, 4.5)}, "needs 6 tasks"),
        (lambda: unbroken_tasks(4), {}, "there are 24 and 0"),
        (lambda: unbroken_tasks(7), {}, "just like the tasks"),
    ],
)
def test_without_rest_there_is_no_detector_and_the_reason_is_given(recording, options, reason):
    fitted = fit(recording(), **options)
    assert fitted.model.detector is None
    assert reason in fitted.detection.reason


def test_missing_signal_in_some_rests_is_left_out():
    recording = calibration(depth=0.7)
    samples = recording.read().copy()
    samples[50::1800, 0] = np.nan
    damaged = Recording.from_array(samples, SFREQ, CHANNELS, recording.events)
    assert fit(damaged).model.detector.separation > 0.8 * fit().model.detector.separation


@pytest.mark.parametrize(
    ("states", "options"),
    [(("rest", "left"), {}), (TWO, {"calibration_folds": 0}), (TWO, {"window": 0.5})],
)
def test_a_saved_detector_fires_on_a_task(states, options, tmp_path):
    model = fit(calibration(states=states, depth=0.7), states, **options).model
    replace(model, given_names=CHANNELS).save(tmp_path / "model.bci")
    loaded = load_model(tmp_path / "model.bci")
    assert loaded.given_names == CHANNELS
    assert loaded.detector.separation == model.detector.separation
    samples = signal([("rest", 8), ("left", 5)], seed=1, depth=0.7)
    decisions = Decoder(loaded).push(samples)
    assert [each.command.label for each in decisions if each.command][-1:] == ["left"]
    assert [d.active for d in decisions] == [d.active for d in Decoder(model).push(samples)]
