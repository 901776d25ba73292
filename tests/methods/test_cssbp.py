import numpy as np
import pytest

from bci_online.methods import CSSBP, FitContext
from bci_online.methods.cssbp import grow_pool, sliding_bands
from tests.methods.planted import Planted
from tests.methods.small import (
    BARE,
    TRIALS,
    X,
    Y,
)


def test_cssbps_pool_grows_by_equation_13_and_never_overflows():
    wrong, pool = np.arange(10) < 2, np.ones(10, dtype=np.int64)
    assert grow_pool(pool, wrong, None).tolist() == [4, 4] + [1] * 8
    assert grow_pool(pool, wrong, 3).tolist() == [3, 3] + [1] * 8
    for _ in range(200):
        pool = grow_pool(pool, wrong, None)
    assert pool.min() == 1
    assert pool.sum() < 10**9


def test_cssbps_bands_cover_and_overlap():
    bands = np.array(sliding_bands(TRIALS, None))
    assert (bands.min(), bands.max()) == (7, 30)
    for freq in np.arange(7.5, 30):
        assert ((bands[:, 0] < freq) & (freq < bands[:, 1])).sum() >= 3


def boosted_as_printed(scores, y, rounds, rng):
    """Algorithms 1 and 2 with full steps, and a pool that is a list of trials."""
    targets, committee, alphas = 1.0 - 2 * y, np.zeros(len(y)), np.zeros(scores.shape[1])
    pool = list(range(len(y)))
    for _ in range(rounds):
        counts = rng.multivariate_hypergeometric(np.bincount(pool), round(0.7 * len(y)))
        drawn = np.repeat(np.arange(len(y)), counts)
        residuals = targets - committee  # eq. 10
        errors = []
        for f in scores[drawn].T:  # eq. 11, with ρ not negative
            rho = max(f @ residuals[drawn] / (f @ f), 0)
            errors.append(np.square(residuals[drawn] - rho * f).sum())
        f = scores[:, np.argmin(errors)]
        alpha = max(f @ residuals / (f @ f), 0)  # eq. 12
        alphas[np.argmin(errors)] += alpha
        committee += alpha * f
        wrong = np.sign(committee) != targets
        d = max(1, int((1 - wrong.mean()) / (wrong.mean() + 0.01)))  # eq. 13
        pool += [trial for trial in pool if wrong[trial]] * d
    return alphas


def test_boosting_follows_the_papers_algorithms(rng):
    y = np.arange(60) % 2
    scores = 0.3 * (1 - 2 * y[:, None]) + rng.standard_normal((60, 20))
    ours = CSSBP(100, learning_rate=1, max_copies=None)._boost(
        scores, y, 5, np.random.default_rng(1)
    )
    expected = boosted_as_printed(scores, y, 5, np.random.default_rng(1))
    assert np.count_nonzero(expected) >= 4
    np.testing.assert_allclose(ours[-1], expected, atol=1e-9)


def test_learners_see_subsets_of_the_channels(rng):
    trials = rng.standard_normal((30, 24, 100))
    y = np.arange(30) % 2
    trials[:, :8] += rng.standard_normal((30, 1, 100))  # neighbours
    trials[y == 1, 0] *= 1.25
    method = CSSBP(100, n_subsets=3).fit(trials, y, BARE)
    assert 8 in np.count_nonzero(method.filters_, axis=1)
    assert CSSBP(100, n_subsets=0).fit(trials, y, BARE).filters_.all()


@pytest.mark.slow
def test_the_weights_hardly_change_with_the_seed_and_come_with_their_spread():
    trials, y = Planted(channels=9, seconds=1, suppression=0.4, background=2).draw(30)
    context = FitContext(calibrate=False)
    fits = [
        CSSBP(100, band_width=8, random_state=seed).fit(trials, y, context).insights_
        for seed in (0, 1)
    ]
    first, second = (insights.channel_weights[0] for insights in fits)
    assert np.corrcoef(first.values, second.values)[0, 1] > 0.95
    assert (np.abs(first.values - second.values) < 2 * first.spread).all()
    assert 0.02 < np.median(first.spread) < 0.3
    assert fits[0].band_weights[0].spread.shape == fits[0].band_weights[0].y.shape


def test_the_repeats_change_the_picture_and_not_the_model():
    shown = CSSBP(100, n_subsets=2, band_width=8, n_repeats=2).fit(
        X[:20], Y[:20], FitContext(calibrate=False)
    )
    assert (
        shown.model_.id == CSSBP(100, n_subsets=2, band_width=8).fit(X[:20], Y[:20], BARE).model_.id
    )
