"""What users of MNE and scikit-learn expect of an estimator."""

import mne.decoding
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from bci_online import InputError
from bci_online.decoding.signal.filters import bandpass, causal_filter
from bci_online.methods import CSP, CSSP, DSSPL, SpecCSP
from tests.methods.planted import Planted
from tests.methods.small import BARE, cosines

HEAD = Planted(channels=8, seconds=2, variation=0.1, suppression=0.8)
X, Y = HEAD.draw(40)
FRESH, FRESH_Y = HEAD.draw(100, seed=1)


def as_epochs(trials, sfreq=100, kind="eeg"):
    info = mne.create_info(trials.shape[1], sfreq, kind)
    return mne.EpochsArray(trials * 1e-6, info, verbose="error")


def test_a_grid_may_hold_numpys_numbers():
    grid = {"shrinkage": np.linspace(0, 0.2, 2), "n_pairs": np.linspace(1, 2, 2, dtype=np.float32)}
    assert GridSearchCV(CSP(100), grid, cv=2, error_score="raise").fit(X, Y).best_score_ > 0.8


def test_volts_and_microvolts_are_told_apart_and_other_units_refused():
    epochs = as_epochs(X)
    method = CSP(100).fit(epochs, Y)
    expected = method.predict_proba(epochs)
    np.testing.assert_allclose(method.predict_proba(epochs.get_data()), expected)
    np.testing.assert_allclose(method.predict_proba(epochs.get_data()[:1]), expected[:1])
    in_volts = CSP(100).fit(epochs.get_data(), Y)
    np.testing.assert_allclose(in_volts.predict_proba(epochs), expected, atol=1e-6)
    with pytest.raises(InputError, match=r"0\.001 times the size"):
        method.predict(X / 1000)


def test_it_feeds_another_classifier():
    pipeline = make_pipeline(CSP(100), LinearDiscriminantAnalysis()).fit(X, Y)
    assert pipeline.score(FRESH, FRESH_Y) > 0.75
    sources = pipeline[0].filters_ @ causal_filter(bandpass((7, 30), 100), FRESH)
    np.testing.assert_allclose(pipeline[0].transform(FRESH), np.log(np.mean(sources**2, axis=2)))


def test_on_filtered_trials_the_filters_and_patterns_are_mnes():
    filtered = causal_filter(bandpass((15, 28), 100), X)
    with mne.utils.use_log_level("error"):
        theirs = mne.decoding.CSP(6, component_order="alternate").fit(filtered, Y)
    ours = CSP(100, band=None).fit(filtered, Y)
    for name in "filters_", "patterns_":
        matches = cosines(getattr(ours, name).T, getattr(theirs, name)[:6].T)
        np.testing.assert_allclose(matches.max(axis=1), 1, atol=1e-6)
    np.testing.assert_allclose(ours.filters_ @ ours.patterns_.T, np.eye(6), atol=1e-6)


def test_without_a_band_the_spectrum_is_learned_where_the_signal_is():
    filtered = causal_filter(bandpass((15, 28), 100), X)
    freqs = SpecCSP(100, band=None).fit(filtered, Y, BARE).insights_.spectra[0].x
    assert 12 < freqs[0] < 16
    assert 27 < freqs[-1] < 32


def test_filters_over_delays_are_not_passed_off_as_spatial():
    method = CSSP(100).fit(X, Y, BARE)
    for name in "filters_", "patterns_":
        with pytest.raises(AttributeError, match="delayed copies"):
            getattr(method, name)


@pytest.mark.parametrize(
    ("method", "band"),
    [(CSP(500), (40, 200)), (CSP(250), (40, 112)), (CSP(500, band=(7, 30)), (7, 30))],
)
def test_ecog_has_its_own_band_unless_one_is_given(method, band):
    fitted = clone(method).fit(as_epochs(X, method.sfreq, "ecog"), Y)
    np.testing.assert_array_equal(fitted.model_.branches[0].sos, bandpass(band, method.sfreq))


@pytest.mark.parametrize("suppression", [0, 0.4, 0.8])
def test_confidence_matches_accuracy_on_fresh_trials(suppression):
    confidences, hits = [], []
    for seed in range(6):
        head = Planted(channels=24, seconds=1, suppression=suppression, background=2, seed=seed)
        method, (fresh, truth) = CSP(100).fit(*head.draw(36)), head.draw(100, seed=1)
        confidences.append(method.predict_proba(fresh).max(axis=1))
        hits.append(method.predict(fresh) == truth)
    assert np.mean(confidences) == pytest.approx(np.mean(hits), abs=0.1)


@pytest.mark.parametrize("method", [DSSPL, SpecCSP])
def test_every_iteration_is_kept_as_a_shorter_fit_would_end(method):
    with_dead = np.concatenate((X, 0 * X[:, :1]), axis=1)
    iterations = method(100, n_iter=3).fit(with_dead, Y, BARE).insights_.iterations
    shorter = method(100, n_iter=2).fit(with_dead, Y, BARE).insights_
    assert [each.label for each in iterations] == [f"iteration {n}" for n in (1, 2, 3)]
    np.testing.assert_array_equal(iterations[1].patterns[0].values, shorter.patterns[0].values)
    np.testing.assert_array_equal(iterations[1].spectra[0].y, shorter.spectra[0].y)
    assert not np.array_equal(iterations[0].spectra[0].y, shorter.spectra[0].y)
