import numpy as np
import pytest
from scipy.linalg import eigh

from bci_online.decoding.model.readout import RbfHead
from bci_online.methods import (
    SparseCSSP,
)
from bci_online.methods.shared.covariance import shrink
from bci_online.methods.shared.delays import phases, stack_lags
from bci_online.methods.shared.spectrum import spectra_of
from bci_online.methods.trials import FitContext, gather
from tests.methods.small import (
    X,
    Y,
    projection,
)


@pytest.mark.parametrize(
    ("size", "delays", "drop"), [(1, 0, 0.25), (3, 4, 0), (5, 2, 1), (12, 1, 0.25)]
)
def test_sparse_cssp_keeps_exactly_the_channels_asked_for(size, delays, drop):
    method = SparseCSSP(100, n_channels=size, n_delays=delays, drop=drop).fit(X, Y)
    taps, insights, names = projection(method), method.insights_, np.array(method.model_.channels)
    assert taps.shape == (delays + 1, 12, 4)
    kept = [tuple(names[used]) for used in taps.any(axis=0).T]
    assert [len(each) for each in kept] == [size] * 4
    assert list(insights.kept_channels.values()) == kept
    assert [tuple(c.label for c in curves) for curves in insights.responses.values()] == kept
    assert set(insights.kept_union) == set(names[method.model_.used])
    assert isinstance(method.model_.readout.heads[0], RbfHead)


def test_sparse_cssp_keeps_the_informative_channel(rng):
    trials = rng.standard_normal(X.shape)
    trials[Y == 0, 9] *= 2
    method = SparseCSSP(100, n_channels=1).fit(trials, Y)
    assert method.insights_.kept_channels["0 1"] == ("ch10",)


def eliminated_as_printed(stacked, channels, size):
    """Section 2.3: drop the channel whose largest weight over the delays is least; repeat."""
    kept = list(range(channels))
    while len(kept) > size:
        rows = [row for row in range(stacked.shape[1]) if row % channels in kept]
        first, second = stacked[:, rows][:, :, rows]
        w = eigh(first, second)[1][:, -1]
        del kept[np.abs(w).reshape(-1, len(kept)).max(axis=0).argmin()]
    return kept


@pytest.mark.parametrize("size", [2, 4, 7])
def test_weight_elimination_follows_the_paper(size, rng):
    # In mixed noise, every elimination reorders the weights that remain.
    noise = rng.standard_normal((12, 12)) @ rng.standard_normal((8, 12, 200))
    spectra = spectra_of(gather(noise, np.arange(8) % 2, "ab", 100, (7, 30), FitContext()))
    lagged = spectra.class_means(phases(range(3), spectra.freqs, 100))
    scale = np.diag(lagged[0].mean(axis=0)) ** -0.5
    lagged *= np.outer(scale, scale)
    stacked = shrink(stack_lags(lagged), 0.02)
    taps = SparseCSSP(100, drop=0)._eliminate(lagged, [size])[size]
    for side, ordered in enumerate((stacked, stacked[::-1])):
        kept = np.flatnonzero(taps[:, :, side].any(axis=0)).tolist()
        assert kept == eliminated_as_printed(ordered, 12, size)
