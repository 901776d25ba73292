from dataclasses import replace

import numpy as np
import pytest

from bci_online.decoding.model.branch import Branch
from bci_online.decoding.quality.repair import learn_channel_stats, repair
from bci_online.decoding.signal.batch import branch_sources
from bci_online.decoding.signal.filters import causal_filter
from tests.decoding.models import CAP, cap_model, cap_signal


def test_the_covariance_is_that_of_the_filtered_signal_whatever_junk_it_held():
    model, signal = cap_model(), cap_signal(60)
    expected = np.cov(causal_filter(model.branches[0].sos, signal.T))
    signal[3000:3100, 2] += 1e4 * np.sin(np.arange(100) / 3)
    signal[5000, 4] = signal[:, 7] = np.nan
    expected[7] = expected[:, 7] = 0
    covariance = learn_channel_stats(model, [signal]).covariance
    np.testing.assert_allclose(covariance, expected, atol=0.1 * expected.max())


def test_a_repaired_source_is_the_least_squares_estimate_at_its_old_power():
    weights = np.random.default_rng(0).standard_normal((20, 2))
    weights[[5, 9]] *= 6
    model = replace(cap_model(), branches=(Branch(weights, cap_model().branches[0].sos),))
    lost, signal = np.isin(np.arange(20), [5, 9]), cap_signal(40, seed=99).T
    [[branch]] = repair(model, lost)
    assert not branch.projection[0, lost].any()
    whole, mended = branch_sources(model.branches[0], signal), branch_sources(branch, signal)
    others = causal_filter(branch.sos, signal[~lost]).T
    best = (others @ np.linalg.lstsq(others, whole.T)[0]).T
    for source in range(2):
        assert np.corrcoef(mended[source], best[source])[0, 1] > 0.999
    covariance = model.channel_stats.covariance
    before, after = (np.diag(w.T @ covariance @ w) for w in (weights, branch.projection[0]))
    assert after == pytest.approx(before, rel=1e-9)


def test_what_only_the_lost_channel_saw_cannot_be_repaired():
    laplacian = np.zeros((20, 2))
    laplacian[[CAP.index(name) for name in ("C1", "C3", "Cz", "FC1", "CP1")]] = -0.25
    laplacian[CAP.index("C1")] = 1
    model = replace(cap_model(), branches=(Branch(laplacian, cap_model().branches[0].sos),))
    white = np.random.default_rng(0).standard_normal((5000, 20))
    model = replace(model, channel_stats=learn_channel_stats(model, [white]))
    assert repair(model, np.array(CAP) == "C1") is None
    assert repair(model, np.array(CAP) == "C3") is not None
