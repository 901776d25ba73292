import numpy as np
import pytest
from scipy.signal import butter, sosfilt, sosfreqz

from bci_online import InputError, train
from bci_online.training.epoching import cut_trials
from bci_online.training.fit_settings import check_settings
from bci_online.training.preprocessing import learn_preprocessing
from bci_online.training.train import run_training
from bci_online.training.window_scores import window_scores
from tests.training.sessions import CHANNELS, CLASSES, HOP, altered, decoded_accuracy, session

QUICK = {"method": "csp", "calibration_folds": 0, "hop": HOP}


@pytest.mark.parametrize("method", ["csp", "cssp", "spec-csp"])
@pytest.mark.parametrize(
    "options",
    [
        {"reference": "average", "notch": "20,25"},
        {"reference": "laplacian"},
        {"reference": "p3,P4", "ica": [0, 2]},
    ],
)
def test_a_folded_model_on_raw_signal_equals_the_plain_one_on_clean_signal(method, options):
    recording = session()
    [settings] = check_settings([method], **options)
    trials = cut_trials([recording], CLASSES, settings)
    steps = learn_preprocessing(trials, np.ones(len(CHANNELS), bool), settings)
    model = train(recording, CLASSES, method=method, calibration_folds=0, rest="none")
    raw, clean = trials.signal(), trials.signal()
    steps.apply(clean)
    assert not np.allclose(clean, raw - raw[..., :1], atol=0.1)
    folded = [window_scores(steps.fold_into(model), trial, [100]) for trial in raw]
    plain = [window_scores(model, trial, [100]) for trial in clean]
    np.testing.assert_allclose(folded, plain, atol=1e-3)


@pytest.mark.parametrize("reference", ["average", "laplacian", "T7", "P3,P4"])
def test_a_re_referenced_model_ignores_what_all_channels_share(reference):
    model = train(session(), CLASSES, reference=reference, **QUICK)
    projection = model.branches[0].projection
    assert np.abs(projection.sum(axis=1)).max() < 1e-6 * np.abs(projection).max()
    assert decoded_accuracy(model, session(1)) >= 0.9


def test_a_reference_outside_the_chosen_channels_joins_the_model():
    model = train(session(), CLASSES, channels="c4,c3", reference="T3", **QUICK)
    assert model.channels == ("C4", "C3", "T7")
    assert model.used.all()


def test_a_notch_silences_its_frequency():
    model = train(session(), CLASSES, notch=25, **QUICK)
    _, (passed, stopped) = sosfreqz(model.branches[0].sos, [12, 25], fs=100)
    assert abs(stopped) < 1e-6 < 0.9 < abs(passed)


def test_ica_removes_planted_blinks_and_muscle():
    recording, rng = session(trials=12, sfreq=200), np.random.default_rng(1)
    pulses = rng.random(recording.samples) < 0.002
    blinks = 150 * np.convolve(pulses, np.hanning(70), "same")
    bursts = np.repeat(rng.random(recording.samples // 200) < 0.3, 200)
    hiss = sosfilt(butter(2, 25, "high", fs=200, output="sos"), rng.normal(size=len(bursts)))
    eye, muscle = np.array([[0.1, 0.1, 0.1, 1, 1, 0, 0, 0.1], [0.1, 0, 0, 0, 0, 0, 0, 1]])
    signal = recording.read() + np.outer(blinks, eye) + np.outer(60 * hiss * bursts, muscle)
    training = run_training(altered(recording, signal), CLASSES, ica="auto", **QUICK)
    components = training.fit.components
    assert sorted(components.removed.values()) == ["eye", "muscle"]
    for pattern in eye, muscle:
        assert np.linalg.norm(components.cleaner() @ pattern) < 0.15 * np.linalg.norm(pattern)
    assert "(eye)" in training.notes[0]
    assert decoded_accuracy(training.model, session(1, sfreq=200)) >= 0.9


@pytest.mark.parametrize(
    "options", [{}, {"reference": "average", "ica": 3}, {"reference": "laplacian"}]
)
def test_dead_channels_stay_in_the_model_with_no_weight(options):
    first, second = session(1), session(2)
    signal = second.read().copy()
    signal[:, 5], signal[:, 6] = 187500, np.nan
    training = run_training([first, altered(second, signal)], CLASSES, **options, **QUICK)
    assert training.model.channels == CHANNELS
    assert np.flatnonzero(~training.model.used).tolist() == [5, 6]
    assert "flat or missing: P3, P4." in training.notes[0]
    assert decoded_accuracy(training.model, altered(second, signal)) >= 0.9


def test_dropouts_cost_their_trials_and_no_channel():
    recording = session(trials=10)
    signal = recording.read().copy()
    for event in recording.events[:6]:
        signal[event.sample + 100 : event.sample + 103] = np.nan
    signal[recording.events[6].sample + 10] = np.nan  # in the lead only
    training = run_training(altered(recording, signal), CLASSES, method="csp")
    assert training.model.used.all()
    assert training.score.trials == 14
    assert training.score.withheld == 0
    assert "the recording at 3.0 s" in training.notes[0]


def test_a_laplacian_needs_positions():
    recording = altered(session(), channels=[f"ch{n}" for n in range(8)])
    with pytest.raises(InputError, match="no known position"):
        train(recording, CLASSES, reference="laplacian", **QUICK)
