import re

import numpy as np
import pytest

from bci_online import Recording, read_recording, train
from bci_online.decoding.model.readout import LinearHead
from bci_online.decoding.signal.statistics import WeightedPower
from bci_online.methods import Auto
from bci_online.methods.auto import beliefs
from bci_online.methods.base import FitContext
from bci_online.training.train import run_training
from tests.methods.people import CHANNELS, SFREQ, calibration, trials_of
from tests.methods.planted import EEG, Planted
from tests.training.sessions import decoded_accuracy

NAMED = FitContext(channels=CHANNELS)


def test_clean_trials_are_all_kept_however_strong_the_response():
    chosen = Auto(SFREQ).fit(*trials_of(15, depth=0.95), context=NAMED).insights_.chosen
    assert chosen["dropped_channels"] == chosen["dropped_trials"] == []


def test_noisy_channels_and_artifact_trials_are_dropped_and_named():
    X, y = trials_of(15)
    noise = np.random.default_rng(0).normal(size=X.shape)
    X[:, 7] += 300 * noise[:, 7]
    X[::3, 9] += 300 * noise[::3, 9]
    X[4] += 60 * noise[4]
    X[11, 0] += 300 * noise[11, 0]
    fitted = Auto(SFREQ).fit(X, y, context=NAMED)
    assert fitted.insights_.chosen["dropped_channels"] == ["Fp1", "O1"]
    assert fitted.insights_.chosen["dropped_trials"] == [4, 11]
    assert np.flatnonzero(~fitted.model_.used).tolist() == [7, 9]
    assert fitted.score(*trials_of(50, seed=1)) > 0.9
    assert Auto(SFREQ, screen=False).fit(X, y, context=NAMED).model_.used.all()


def test_train_says_what_was_dropped():
    clean = calibration()
    samples = clean.read().copy()
    noise = 300 * np.random.default_rng(0).normal(size=samples.shape)
    samples[:, 11] += noise[:, 11]
    samples[900:1100] += noise[900:1100] / 3
    spoilt = Recording.from_array(samples, SFREQ, CHANNELS, clean.events)
    channels, trials = run_training(spoilt, "left,right", calibration_folds=0).notes
    assert channels == "Channels dropped as noisy: T7."
    assert re.fullmatch(r"Trials dropped for artifacts: [^,]* at 8\.0 s\.", trials)


@pytest.mark.slow
@pytest.mark.parametrize("depth", [0.0, 0.2, 0.4])
def test_confidence_matches_accuracy_on_fresh_trials(depth):
    confidences, hits = [], []
    for person in range(8):
        fitted = Auto(SFREQ).fit(*trials_of(15, person, depth=depth), context=NAMED)
        unseen, truth = trials_of(50, person, seed=1, depth=depth)
        probs = fitted.predict_proba(unseen)
        confidences.append(probs.max(axis=1))
        hits.append(fitted.classes_[probs.argmax(axis=1)] == truth)
    assert np.mean(confidences) == pytest.approx(np.mean(hits), abs=0.12)


@pytest.mark.slow
@pytest.mark.parametrize("states", [("left", "right"), ("feet", "hands")])
def test_mirror_beliefs_help_whichever_symmetry_the_classes_have(states, monkeypatch):
    def accuracy(person):
        fitted = Auto(SFREQ).fit(*trials_of(8, person, 0, states, 0.25), context=NAMED)
        return fitted.score(*trials_of(60, person, 1, states, 0.25))

    believing = np.mean([accuracy(person) for person in range(8)])
    monkeypatch.setattr(beliefs, "_HEMISPHERE_CORRELATION_PRIOR", {0.0: 1.0})
    assert believing > np.mean([accuracy(person) for person in range(8)])


@pytest.mark.slow
def test_a_spectrum_is_learned_only_from_many_trials():
    few, many = (Auto(EEG.sfreq).fit(*EEG.draw(count)) for count in (40, 200))
    assert "spec-csp" not in few.insights_.chosen["shares"]
    assert "spec-csp" in many.insights_.chosen["shares"]
    assert many.score(*EEG.draw(200, seed=1)) >= 0.9


@pytest.mark.parametrize(("classes", "channels"), [(2, 140), (4, 24)])
def test_the_model_stays_cheap_to_run(classes, channels):
    head = Planted(channels=channels, classes=classes, seconds=1, background=1, suppression=0.8)
    fitted = Auto(head.sfreq).fit(*head.draw(26 * classes))
    model = fitted.model_
    assert fitted.score(*head.draw(100, seed=1)) > 0.7
    assert model.describe()["sources"] <= 48
    assert len({branch.sos.tobytes() for branch in model.branches}) <= 4
    assert sum(isinstance(each.statistic, WeightedPower) for each in model.branches) <= 1
    assert all(isinstance(each, LinearHead) for each in model.readout.heads)


@pytest.mark.slow
def test_a_real_person_is_decoded_from_two_runs(real_data):
    *earlier, later = (real_data / f"physionet/S007/S007R{run:02}.edf" for run in (4, 8, 12))
    model = train(earlier, "T1=left,T2=right", window=3, calibration_folds=0)
    assert decoded_accuracy(model, read_recording(later)) >= 0.8
