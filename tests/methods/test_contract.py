"""What every method in the registry must do, on small simulated trials."""

import json
import re
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone, is_classifier
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import bci_online.methods
from bci_online import Decoder, Recording, load_model
from bci_online.decoding.signal.filters import bandpass, causal_filter
from bci_online.methods import registry
from bci_online.methods.base import FitContext
from bci_online.recordings.playback import decode_recording
from tests.decoding.models import probabilities
from tests.methods.planted import Planted
from tests.methods.small import BARE

HEAD = Planted(channels=8, seconds=2, variation=0.1, background=1.5, suppression=0.8)
X, Y = HEAD.draw(60)
FRESH, FRESH_Y = HEAD.draw(200, seed=1)
STREAM = np.hstack(FRESH[:3]).T + 500
NAMES = np.array(["left", "right"])
# Smaller searches through the same steps. The defaults run on planted and on real trials.
SMALLER = {
    "cssbp": {"n_repeats": 1, "n_subsets": 1, "n_folds": 2, "band_width": 8, "max_rounds": 10},
    "csssp": {"n_folds": 2, "n_taps": 6},
    "dfbcsp": {"n_iter": 2, "n_taps": 8},
    "fbcsp": {"n_folds": 2},
    "sbcsp": {"n_folds": 2},
    "sparse-cssp": {"n_folds": 2, "n_delays": 2},
    "tsgsp": {"n_windows": 3, "n_folds": 2, "band_width": 8},
    "wavelet-csp": {"n_folds": 2},
}

pytestmark = [
    pytest.mark.parametrize("name", registry.METHODS),
    pytest.mark.filterwarnings("error"),
]


def new(name, **parameters):
    return registry.METHODS[name](HEAD.sfreq, **SMALLER.get(name, {}), **parameters)


@cache
def fitted(name):
    return new(name).fit(X, NAMES[Y], FitContext(calibrate=False))


@cache
def fresh_scores(name):
    return fitted(name).decision_function(FRESH)


@cache
def in_one_push(name):
    return Decoder(fitted(name).model_).push(STREAM)


def decisions(model, signal):
    return Decoder(model, adapt=False).push(signal)


def test_it_is_exported_and_described(name):
    estimator = registry.METHODS[name]
    assert getattr(bci_online.methods, estimator.__name__) is estimator
    assert estimator.__name__ in bci_online.methods.__all__
    assert registry.summary(name).endswith(".")
    assert {"sfreq", *registry.parameters(name)} == set(new(name).get_params())
    for parameter in new(name).get_params():
        assert f"\n{parameter} : " in estimator.__doc__
    assert name == "auto" or re.search(r", 20\d\d\b", registry.paper(name))


def test_it_learns_and_its_outputs_agree(name):
    method = fitted(name)
    chances = method.predict_proba(FRESH)
    assert method.score(FRESH, NAMES[FRESH_Y]) >= 0.8
    assert method.model_.classes == tuple(method.classes_) == ("left", "right")
    np.testing.assert_allclose(chances.sum(axis=1), 1)
    np.testing.assert_array_equal(method.predict(FRESH), NAMES[chances.argmax(axis=1)])
    np.testing.assert_array_equal(fresh_scores(name) > 0, chances[:, 1] > 0.5)


def test_it_is_no_other_method_in_disguise(name):
    for other in registry.METHODS.keys() - {name}:
        assert np.corrcoef(fresh_scores(name), fresh_scores(other))[0, 1] < 0.9999, other


@pytest.mark.slow
def test_it_works_in_clone_pipeline_and_grid_search(name):
    copy = clone(fitted(name))
    assert is_classifier(copy)
    with pytest.raises(NotFittedError):
        copy.predict(X)
    pipeline = make_pipeline(FunctionTransformer(np.negative), copy)
    step = pipeline.steps[-1][0]
    key = f"{step}__band"
    grid, halves = {key: [(7, 12), (15, 30)]}, [np.split(np.arange(len(Y)), 2)]
    search = GridSearchCV(pipeline, grid, cv=halves, refit=False, error_score="raise")
    assert search.fit(X, Y, **{f"{step}__context": BARE}).best_params_ == {key: (15, 30)}


@pytest.mark.slow
def test_a_seed_fixes_the_model_and_the_input_is_untouched(name):
    given = X.copy()
    assert new(name).fit(given, NAMES[Y], BARE).model_.id == fitted(name).model_.id
    np.testing.assert_array_equal(given, X)


def test_a_saved_model_decides_the_same(name, tmp_path):
    model = fitted(name).model_
    model.save(tmp_path / "model.bci")
    loaded = load_model(tmp_path / "model.bci")
    assert loaded.id == model.id
    np.testing.assert_allclose(
        probabilities(decisions(loaded, STREAM)), probabilities(decisions(model, STREAM)), atol=1e-9
    )


def test_predictions_are_the_decoders(name):
    streamed = [decisions(fitted(name).model_, trial.T)[-1] for trial in FRESH[:5]]
    expected = fitted(name).predict_proba(FRESH[:5])
    np.testing.assert_allclose(probabilities(streamed), expected, atol=1e-9)


@settings(max_examples=5)
@given(cuts=st.lists(st.integers(0, len(STREAM)), min_size=1, max_size=30))
def test_chunking_changes_nothing(name, cuts):
    model = fitted(name).model_
    decoder, edges = Decoder(model), [0, *sorted(cuts), len(STREAM)]
    pieces = [made for a, b in pairwise(edges) for made in decoder.push(STREAM[a:b])]
    np.testing.assert_allclose(probabilities(pieces), probabilities(in_one_push(name)), atol=1e-9)


@pytest.mark.slow
@settings(max_examples=5)
@given(moment=st.integers(HEAD.samples, len(STREAM) - 100))
def test_no_decision_depends_on_a_later_sample(name, moment):
    model, changed = fitted(name).model_, STREAM.copy()
    changed[moment:] = np.hstack(FRESH[3:6]).T[moment:] + 500
    before, after = in_one_push(name), Decoder(model).push(changed)
    count = sum(decision.sample < moment for decision in before)
    assert before[:count] == after[:count]
    assert before[count:] != after[count:]


@pytest.mark.slow
@settings(max_examples=3)
@given(size=st.integers(1, 100))
def test_float32_chunks_as_lsl_carries_them_equal_file_decoding(name, size):
    model = fitted(name).model_
    decoded = list(decode_recording(model, Recording.from_array(STREAM, 100, model.channels)))
    decoder, sent = Decoder(model), STREAM.astype(np.float32)
    live = [made for at in range(0, len(sent), size) for made in decoder.push(sent[at : at + size])]
    np.testing.assert_allclose(probabilities(live), probabilities(decoded), atol=1e-5)


@pytest.mark.slow
def test_volts_give_the_same_as_microvolts(name):
    in_volts = new(name).fit(X * 1e-6, Y, BARE).predict_proba(FRESH * 1e-6)
    np.testing.assert_allclose(in_volts, fitted(name).predict_proba(FRESH), atol=1e-3)


@pytest.mark.slow
def test_it_survives_low_rank_and_ignores_dead_channels(name):
    def degraded(trials):
        referenced = trials - trials.mean(axis=1, keepdims=True)
        dead = np.broadcast_to([[0.0], [-187500.0]], (len(trials), 2, HEAD.samples))
        return np.concatenate((dead, referenced, referenced[:, :1]), axis=1).astype(np.float32)

    method, fresh = new(name).fit(degraded(X), Y, BARE), degraded(FRESH)
    fresh[:, :2] = np.nan
    assert method.score(fresh, FRESH_Y) >= 0.8
    assert not method.model_.used[:2].any()


@pytest.mark.slow
def test_three_classes_of_unequal_size(name):
    head = replace(HEAD, classes=3)
    trials, y = head.draw(120)
    kept = (y > 0) | (np.arange(len(y)) < 70)
    fresh, fresh_y = head.draw(150, seed=1)
    strategies = ["ovr", "ovo"] if "multiclass" in registry.parameters(name) else []
    for options in [{"multiclass": each} for each in strategies] or [{}]:
        method = new(name, **options).fit(trials[kept], y[kept], BARE)
        assert method.decision_function(fresh).shape == (150, 3)
        # What is planted is power, which phase locking sees only in part.
        assert method.score(fresh, fresh_y) >= (0.55 if name == "phase-sync" else 0.7)
        streamed = probabilities(decisions(method.model_, fresh[0].T))
        np.testing.assert_allclose(streamed, method.predict_proba(fresh[:1]), atol=1e-9)


@pytest.mark.slow
def test_it_is_unsure_where_the_labels_are_shuffled(name):
    """With this many channels, any method separates its own training trials."""
    trials, y = Planted(channels=20, seconds=1, suppression=0).draw(130)
    method = new(name).fit(trials[:30], y[:30])
    assert method.predict_proba(trials[30:]).max(axis=1).mean() < 0.75


@pytest.mark.slow
def test_filtered_trials_need_no_band_and_give_features(name):
    sos = bandpass((15, 28), HEAD.sfreq)
    method = new(name, band=None).fit(causal_filter(sos, X), Y, BARE)
    assert method.score(causal_filter(sos, FRESH), FRESH_Y) >= 0.8
    assert method.transform(causal_filter(sos, X)).shape == (len(X), method.model_.feature_count)


@pytest.mark.slow
def test_windows_are_cut_after_the_lead(name):
    context = replace(
        BARE, lead=50, window=100, starts=[50, 75, 100], hop=5, channels=list("abcdefgh")
    )
    method = new(name).fit(X.astype(np.float32), Y, context=context)
    model = method.model_
    assert (model.window, model.hop, model.channels) == (100, 5, tuple("abcdefgh"))
    assert method.score(FRESH, FRESH_Y) >= 0.75


@pytest.mark.slow
@pytest.mark.parametrize(("channels", "each"), [(2, 10), (8, 2)])
def test_it_fits_the_least_data(name, channels, each):
    rows = np.concatenate([np.flatnonzero(label == Y)[:each] for label in (0, 1)])
    method = new(name).fit(X[rows, :channels], Y[rows])
    assert np.isfinite(method.predict_proba(FRESH[:20, :channels])).all()


def test_insights_are_plain_and_fit_the_model(name):
    insights = fitted(name).insights_
    maps = insights.patterns + insights.channel_weights
    assert maps
    assert all(item.values.shape == (8,) and np.isfinite(item.values).all() for item in maps)
    for curve in insights.spectra + insights.progress + insights.band_weights:
        assert curve.x.shape == curve.y.shape
        assert np.isfinite(curve.y).all()
    json.dumps(insights.chosen, allow_nan=False)
