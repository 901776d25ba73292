import mne.decoding
import numpy as np
import pytest

from bci_online.decoding.signal.filters import bandpass, causal_filter
from bci_online.methods import (
    CSP,
    RCSP,
    SpecCSP,
)
from tests.methods.small import (
    HEAD,
    X,
    Y,
    cosines,
    projection,
)


@pytest.mark.parametrize("referenced", [False, True])
def test_csp_gives_mnes_filters(referenced):
    trials, y = HEAD.draw(80)
    if referenced:
        trials -= trials.mean(axis=1, keepdims=True)
    filtered = causal_filter(bandpass((7, 30), 100), trials)
    with mne.utils.use_log_level("error"):
        theirs = mne.decoding.CSP(6, component_order="alternate").fit(filtered, y).filters_[:6]
    matches = cosines(projection(CSP(100).fit(trials, y))[0], theirs.T)
    np.testing.assert_allclose(matches.max(axis=1), 1, atol=1e-6)
    assert len(set(matches.argmax(axis=1))) == 6


def test_trace_normalisation_makes_a_trials_gain_irrelevant(rng):
    scaled = X * np.exp(rng.standard_normal((len(X), 1, 1)))
    for trace_norm in True, False:
        plain, other = (projection(CSP(100, trace_norm=trace_norm).fit(x, Y)) for x in (X, scaled))
        assert np.allclose(plain, other) == trace_norm


@pytest.mark.parametrize(
    "method", [SpecCSP(100, n_iter=1, shrinkage=0), RCSP(100, alpha=0)], ids=["spec-csp", "rcsp"]
)
def test_reductions_to_csp(method):
    reduced, csp = (projection(each.fit(X, Y))[0, :, :2] for each in (method, CSP(100)))
    assert np.diag(cosines(reduced, csp)).min() > 0.97
