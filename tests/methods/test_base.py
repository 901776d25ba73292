"""The shared options, the inputs that estimators take, and their messages."""

import mne
import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.svm import SVC

from bci_online import InputError
from bci_online.decoding.model.readout import LinearHead, Readout
from bci_online.decoding.signal.batch import branch_features
from bci_online.methods import CSP, CSSP, PhaseSync, SparseCSSP, SpecCSP
from bci_online.methods.base import FitContext
from bci_online.methods.shared.classifiers import MARGIN_LOG_ODDS, fit_head, lda_log_odds
from bci_online.methods.shared.compiling import compact
from tests.decoding.models import every_part_model, noise
from tests.methods.planted import Planted

HEAD = Planted(channels=8, seconds=2, variation=0.1, suppression=0.8)
X, Y = HEAD.draw(40)


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("multiclass", ["ovr", "ovo"])
@pytest.mark.parametrize("classifier", ["lda", "linear-svm", "rbf-svm", "logistic"])
def test_every_classifier_with_every_strategy(classifier, multiclass, classes):
    head = Planted(channels=8, seconds=2, classes=classes)
    method = SpecCSP(100, classifier=classifier, multiclass=multiclass)
    # Calibrating takes several fits, so the slower classifiers do it only with the most heads.
    is_calibrated = classifier == "lda" or (multiclass, classes) == ("ovo", 3)
    method.fit(*head.draw(120), FitContext(calibrate=is_calibrated))
    assert method.score(*head.draw(150, seed=1)) >= 0.8
    assert len(method.model_.readout.heads) == (3 if (multiclass, classes) == ("ovo", 3) else 1)


def test_heads_equal_scikit_learns_classifiers():
    rng, y = np.random.default_rng(0), np.arange(80) % 2
    features = rng.standard_normal((80, 3)) * [1, 10, 100] + y[:, None] + 50
    weights, bias = lda_log_odds(features, y, shrinkage=0)
    theirs = LinearDiscriminantAnalysis(solver="lsqr").fit(features, y).decision_function(features)
    np.testing.assert_allclose(features @ weights + bias, -theirs, atol=1e-6)

    standard = (features - features.mean(axis=0)) / features.std(axis=0)
    theirs = SVC(gamma=0.5 / 3, tol=1e-6).fit(standard, y).decision_function(standard)
    scores = fit_head(features[:, None], y, "rbf-svm").apply(features)
    np.testing.assert_allclose(np.diff(scores)[:, 0], MARGIN_LOG_ODDS * theirs, atol=1e-6)


def test_fisher_selection_keeps_the_best_features_and_only_their_sources():
    every, best = (CSP(100, n_features=count).fit(X, Y).model_.branches[0] for count in (None, 2))
    np.testing.assert_array_equal(best.projection, every.projection[..., :2])


@pytest.mark.parametrize("seed", range(4))
def test_compacting_changes_no_score(seed):
    model, rng = every_part_model(), np.random.default_rng(seed)
    branches, total = model.branches * 2, 2 * model.feature_count
    heads = tuple(
        LinearHead(rng.choice(total, 6), rng.standard_normal((6, 3)), rng.standard_normal(3))
        for _ in range(2)
    )
    whole = branches, Readout(heads, gain=1.5)
    before, after = (
        readout.scores(branch_features(parts, noise(600).T, model.window, [0, 100]), 3)
        for parts, readout in (whole, compact(*whole))
    )
    np.testing.assert_allclose(after, before, atol=1e-9)
    assert sum(branch.feature_count for branch in compact(*whole)[0]) <= 12


@pytest.fixture
def epochs():
    names = ["EOG", "broken", *(f"E{number}" for number in range(8))]
    info = mne.create_info(names, 100, ["eog"] + ["eeg"] * 9)
    info["bads"] = ["broken"]
    events = np.column_stack((np.arange(40) * 300, np.zeros(40, int), Y + 7))
    volts = np.concatenate((X[::-1, :2], X), axis=1) * 1e-6
    return mne.EpochsArray(volts, info, events, event_id={"left": 7, "right": 8}, verbose="error")


def test_epochs_give_microvolts_names_and_labels(epochs):
    method = CSP(100).fit(epochs)
    assert method.model_.classes == ("left", "right")
    assert method.model_.channels == tuple(epochs.ch_names[2:])
    expected = CSP(100).fit(X, Y).decision_function(X)
    np.testing.assert_allclose(method.decision_function(X), expected)
    np.testing.assert_array_equal(method.predict(epochs), 7 + (expected > 0))
    epochs.reorder_channels(epochs.ch_names[::-1])
    np.testing.assert_allclose(method.decision_function(epochs), expected)


def test_epochs_can_be_cross_validated(epochs):
    assert cross_val_score(CSP(100), epochs, Y, cv=2, error_score="raise").mean() > 0.8


def test_epochs_that_do_not_fit_are_refused(epochs):
    with pytest.raises(InputError, match="100 Hz, but sfreq is 250"):
        CSP(250).fit(epochs)
    with pytest.raises(InputError, match="lack the channels E3"):
        CSP(100).fit(epochs).predict(epochs.drop_channels("E3"))


def test_flat_trials_are_left_out():
    with_flat = np.concatenate((X, np.zeros_like(X[:1])))
    assert CSP(100).fit(with_flat, [*Y, 0]).model_.id == CSP(100).fit(X, Y).model_.id


def test_longer_trials_and_integer_samples_can_be_predicted():
    longer, y = Planted(channels=8, seconds=5, variation=0.1, suppression=0.8).draw(40, seed=1)
    assert CSP(100).fit(X.astype(np.int16), Y).score(longer.astype(np.int16), y) > 0.8


@pytest.mark.parametrize(
    ("method", "trials", "y", "message"),
    [
        (CSP(100), X[0], Y, "trials × channels × samples"),
        (CSP(100), [X[0], X[1, :, :50]], Y[:2], "one length"),
        (CSP(100), X, None, "y is needed"),
        (CSP(100), X, Y[1:], "each of the 40 trials"),
        (CSP(100), X, Y * 0, "2 to 32 classes, not 1"),
        (CSP(100), X, np.where(Y, np.nan, 0), "y holds NaN"),
        (CSP(100), X, np.arange(40) == 0, "'True' has 1 usable"),
        (CSP(100), np.where(X > 50, np.nan, X), Y, "NaN or infinite"),
        (CSP(100), X * 0, Y, "flat"),
        (CSP(100), X[..., :4], Y, "too short"),
        (CSP(50), X, Y, "Nyquist"),
        (CSP(0), X, Y, "above 0"),
        (CSP(100, n_pairs=0), X, Y, "n_pairs takes a whole number from 1"),
        (CSSP(100, delay=5), X, Y, "given in seconds"),
        (SparseCSSP(100, n_channels=9), X, Y, "only 8 channels"),
        (PhaseSync(100), X[:, :1], Y, "at least two channels"),
    ],
)
def test_bad_input_is_named(method, trials, y, message):
    with pytest.raises(InputError, match=message):
        method.fit(trials, y)


def test_bad_windows_and_bad_trials_to_predict_are_named():
    with pytest.raises(InputError, match="after its lead"):
        CSP(100).fit(X, Y, context=FitContext(lead=50, window=100, starts=[0]))
    method = CSP(100).fit(X, Y)
    for trials in X[:, 1:], X[..., 1:]:
        with pytest.raises(InputError, match="need 8 channels and 200 samples"):
            method.predict(trials)
    with pytest.raises(InputError, match="NaN"):
        method.predict(X * np.nan)
