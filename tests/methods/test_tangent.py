import numpy as np
import pytest
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import RidgeClassifier
from sklearn.pipeline import make_pipeline

from bci_online.decoding.signal.filters import bandpass, causal_filter
from bci_online.methods import Tangent
from bci_online.methods.shared.tangent_space import leading_filters
from tests.methods.people import SFREQ, trials_of


@pytest.mark.parametrize("states", [("left", "right"), ("feet", "left", "right")])
def test_the_compiled_scores_follow_pyriemanns(states):
    X, y = trials_of(30, states=states, depth=0.35)
    unseen, truth = trials_of(60, seed=1, states=states, depth=0.35)
    sos = bandpass((7, 30), SFREQ)
    tangent = make_pipeline(Covariances("scm"), TangentSpace()).fit(causal_filter(sos, X))
    points, new = (tangent.transform(causal_filter(sos, each)) for each in (X, unseen))
    peer = RidgeClassifier(alpha=points.var(axis=0).sum()).fit(points, y)

    ours = Tangent(SFREQ, n_filters=12 * len(states), shrinkage=0).fit(X, y)
    scores = ours.decision_function(unseen), peer.decision_function(new)
    centred = [(each - each.mean(axis=0)).reshape(len(unseen), -1) for each in scores]
    if len(states) > 2:
        centred = [each - each.mean(axis=1, keepdims=True) for each in centred]
    assert np.corrcoef(centred[0].ravel(), centred[1].ravel())[0, 1] > 0.98
    assert Tangent(SFREQ).fit(X, y).score(unseen, truth) > peer.score(new, truth) - 0.03 > 0.7


def test_the_filters_are_the_eigenvectors_that_weigh_most():
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(5, 5)))[0]
    matrix = axes * [0.1, -3, 0.2, 2, -0.3] @ axes.T
    filters, weights = leading_filters(np.array([-matrix, matrix]), 2)
    np.testing.assert_allclose(np.abs(filters.T @ axes[:, [1, 3]]), np.eye(2), atol=1e-9)
    np.testing.assert_allclose(weights, [[3, -3], [-2, 2]], rtol=1e-5)
