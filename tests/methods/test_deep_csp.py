"""Deep CSP against its paper, on simulated trials."""

import numpy as np
from scipy.linalg import eigh

from bci_online.decoding.signal.filters import bandpass, causal_filter
from bci_online.methods import CSP, DeepCSP
from tests.methods.planted import Planted

X, Y = Planted(channels=12, variation=0.2).draw(81)


def unit_filters(method):
    filters = method.fit(X, Y).model_.branches[0].projection[0]
    return filters / np.linalg.norm(filters, axis=0)


def test_one_layer_is_csp_and_more_layers_are_not():
    csp = CSP(100, trace_norm=True, classifier="linear-svm")
    assert DeepCSP(100, n_layers=1).fit(X, Y).model_.id == csp.fit(X, Y).model_.id
    assert np.abs(np.vecdot(unit_filters(DeepCSP(100)), unit_filters(csp), axis=0)).min() < 0.999


def test_three_layers_follow_the_papers_table_3():
    signal, stacked = causal_filter(bandpass((7, 30), 100), X), np.eye(12)
    for pairs in 4, 2, 1:
        scatter = signal @ signal.mT
        scatter /= scatter.trace(axis1=1, axis2=2)[:, None, None]
        first, second = (scatter[label == Y].mean(axis=0) for label in (0, 1))
        layer = eigh(second, first + second)[1][:, np.r_[:pairs, -pairs:0]]
        signal, stacked = layer.T @ signal, stacked @ layer
    ours = unit_filters(DeepCSP(100, n_pairs=1, n_layers=3))
    np.testing.assert_allclose(np.abs(ours), np.abs(stacked) / np.linalg.norm(stacked, axis=0))


def test_one_classifier_reads_the_features_of_all_pairs_of_classes():
    model = DeepCSP(100, multiclass="ovo").fit(*Planted(channels=8, classes=4).draw(40)).model_
    (head,) = model.readout.heads
    assert head.weights.shape == (6 * 6, 4)
