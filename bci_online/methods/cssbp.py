"""Common spatial-spectral boosting pattern."""

from typing import NamedTuple

import numpy as np

from bci_online.arrays import Floats, Ints, Mask
from bci_online.methods.base import N_FOLDS, N_PAIRS, SHRINKAGE, ContrastMethod, Learned
from bci_online.methods.insights import Curve, Insights, Pattern, progress
from bci_online.methods.options import estimator, option
from bci_online.methods.shared.classifiers import balanced_weights
from bci_online.methods.shared.covariance import class_covariances
from bci_online.methods.shared.filter_bank import (
    BAND_WIDTH,
    BandLearner,
    band_cover,
    committee,
    fit_bank,
    overlapping_bands,
)
from bci_online.methods.shared.passband import Band
from bci_online.methods.shared.validation import Folds
from bci_online.methods.trials import Trials

_LARGEST_POOL = 10**8
_EPSILON = 0.01  # of eq. 13
_SHOWN_LEARNERS = 3
_RESAMPLES = 24


class Draw(NamedTuple):
    """The learners under one random choice of folds and channel subsets."""

    learners: list[BandLearner]
    losses: Floats
    """The held-out squared error after each round of boosting."""


@estimator
class CSSBP(ContrastMethod):
    """Gradient boosting of CSP learners, each on its own sub-band and subset of the channels.

    The weights of the chosen learners say which channels and frequencies matter.

    References
    ----------
    Liu, Zhang, Zhao and Zhang, "Common spatial-spectral boosting pattern for brain-computer
    interface", European Conference on Artificial Intelligence, 2014.
    """

    n_pairs: int = option(2, N_PAIRS + ", in each learner", low=1, high=64)
    band_width: float | None = option(None, BAND_WIDTH + "; bands twice as wide are tried too")
    n_subsets: int = option(6, "channel subsets, besides the set of all", high=256)
    max_rounds: int = option(40, "the most rounds; early stopping chooses", low=1, high=1000)
    learning_rate: float = option(0.2, "scales each step; the paper has 1", low=1e-3, high=1)
    subsample: float = option(0.7, "trials drawn in a round, as a share of all", low=0.01, high=1)
    max_copies: int | None = option(
        4, "the most copies of a trial in the pool; none is unlimited, as in the paper", low=1
    )
    shrinkage: float = option(0.05, SHRINKAGE, high=1)
    n_folds: int = option(5, N_FOLDS, low=2)
    n_repeats: int = option(8, "draws of folds and subsets, to average the weights over", 1, 256)

    def learn(self, trials: Trials) -> Learned:
        rng = self._rng()
        draws = [self._draw(trials, rng)]
        learners, losses = draws[0]
        rounds = int(losses.argmin()) + 1
        alphas = self._alphas(learners, np.arange(len(trials)), trials.y, rounds, rng)

        leading = [index for index in np.argsort(-alphas)[:_SHOWN_LEARNERS] if alphas[index]]
        insights = Insights(
            [pattern for index in leading for pattern in learners[index].patterns[:2]],
            progress=progress("held-out squared error", losses),
            chosen={"rounds": rounds, "learners": int(np.count_nonzero(alphas))},
        )
        if trials.context.explain:
            draws += [self._draw(trials, rng) for _ in range(self.n_repeats - 1)]
            insights.channel_weights, insights.band_weights = self._weights(trials, draws, rng)
        return committee(trials, learners, alphas, insights)

    def _draw(self, trials: Trials, rng: np.random.Generator) -> Draw:
        y = trials.y
        folds = Folds.draw(y, self.n_folds, rng)
        bands = sliding_bands(trials, self.band_width)
        subsets = channel_subsets(trials, self.n_subsets, rng)
        learners = fit_bank(trials, bands, folds, self.n_pairs, self.shrinkage, subsets)
        scores = np.column_stack([learner.held_out_scores for learner in learners])
        # For early stopping: how trials that are left out of boosting fare after each round.
        outputs = np.zeros((len(y), self.max_rounds))
        for held in folds:
            path = self._boost(scores[~held], y[~held], self.max_rounds, rng)
            outputs[held] = scores[held] @ path.T
        return Draw(learners, balanced_weights(y) @ (1 - 2 * y[:, np.newaxis] - outputs) ** 2)

    def _alphas(
        self,
        learners: list[BandLearner],
        rows: Ints,
        y: Ints,
        rounds: int,
        rng: np.random.Generator,
    ) -> Floats:
        scores = np.column_stack([learner.held_out_scores[rows] for learner in learners])
        alphas: Floats = self._boost(scores, y[rows], rounds, rng)[-1]
        if not alphas.any():
            alphas[0] = 1.0  # no learner helps: fall back on all channels and the whole band
        return alphas

    def _weights(
        self, trials: Trials, draws: list[Draw], rng: np.random.Generator
    ) -> tuple[list[Pattern], list[Curve]]:
        """Section 4.1's weights, averaged over the draws, with their spread over resampled trials.

        One committee has few learners, so its own weights change much with the seed.
        """
        classes = [np.flatnonzero(trials.y == label) for label in (0, 1)]
        resamples = [
            np.concatenate([rng.choice(rows, len(rows)) for rows in classes])
            for _ in range(_RESAMPLES)
        ]
        rounds = int(np.mean([draw.losses for draw in draws], axis=0).argmin()) + 1
        by_channel = []
        by_frequency = []
        for learners, _ in draws:
            alphas = np.array([self._alphas(learners, r, trials.y, rounds, rng) for r in resamples])
            alphas /= alphas.sum(axis=1, keepdims=True)
            freqs, inside = band_cover(trials, [learner.band for learner in learners])
            by_channel.append(alphas @ np.array([channel_shares(item) for item in learners]))
            by_frequency.append(alphas @ inside)
        return (
            [Pattern("channel weight", *_mean_and_spread(np.mean(by_channel, axis=0)))],
            [Curve("band weight", freqs, *_mean_and_spread(np.mean(by_frequency, axis=0)))],
        )

    def _boost(self, scores: Floats, y: Ints, rounds: int, rng: np.random.Generator) -> Floats:
        """Algorithm 2. Rounds × learners: every learner's weight α after each round."""
        targets = 1.0 - 2 * y
        shares = balanced_weights(y)
        pool = np.ones(len(y), dtype=np.int64)  # copies of each trial
        alphas = np.zeros(scores.shape[1])
        path = []
        for _ in range(rounds):
            residuals = targets - scores @ alphas  # eq. 10, for the squared error
            drawn = rng.multivariate_hypergeometric(pool, max(1, round(self.subsample * len(y))))
            fits = (drawn * shares * residuals) @ scores
            best = np.argmax(fits / np.sqrt(drawn * shares @ scores**2 + 1e-12))  # eq. 11
            f = scores[:, best]
            step = (shares * residuals) @ f / (shares @ f**2 + 1e-12)  # eq. 12
            alphas[best] += self.learning_rate * max(float(step), 0)
            pool = grow_pool(pool, targets * (scores @ alphas) <= 0, self.max_copies)
            path.append(alphas.copy())
        return np.array(path)


def _mean_and_spread(samples: Floats) -> tuple[Floats, Floats]:
    """Over the first axis, on the scale where the largest mean is 1."""
    peak = samples.mean(axis=0).max() or 1.0
    return samples.mean(axis=0) / peak, samples.std(axis=0, ddof=1) / peak


def grow_pool(pool: Ints, wrong: Mask, max_copies: int | None) -> Ints:
    """Algorithm 1, lines 6-11: every copy of a misclassified trial gains d more."""
    error = wrong.mean()
    d = max(1, int((1 - error) / (error + _EPSILON)))  # eq. 13
    grown: Ints = np.where(wrong, pool * (d + 1), pool)
    if max_copies is not None:
        grown = np.minimum(grown, max_copies)
    # Only proportions matter in a pool this large, and its counts would overflow.
    return np.maximum(grown // (1 + int(grown.sum()) // _LARGEST_POOL), 1)


def channel_shares(learner: BandLearner) -> Floats:
    """How a learner's weight divides among its channels: by the power of its patterns there.

    The paper gives them equal parts, so channels that only cancel noise count as much as any.
    """
    powers = np.abs(learner.weights) @ np.square([item.values for item in learner.patterns])
    shares = np.zeros(len(powers))
    shares[learner.channels] = powers[learner.channels]
    return shares / (float(shares.sum()) or 1.0)


def sliding_bands(trials: Trials, width: float | None) -> list[Band]:
    """Eq. 3-4: the whole band, and windows of two widths that slide by half their width."""
    windows = overlapping_bands(trials, width, 2) + overlapping_bands(trials, width)
    return list(dict.fromkeys([trials.band, *windows]))


def channel_subsets(trials: Trials, count: int, rng: np.random.Generator) -> list[Ints]:
    """Overlapping neighbourhoods of a third of the channels, spread over the head.

    Neighbours are found by correlation, so no positions are needed.
    """
    covariance = class_covariances(trials).mean(axis=0)
    scale = np.sqrt(np.diag(covariance))
    closeness = covariance / np.outer(scale, scale)
    size = max(3, len(scale) // 3)
    if size >= len(scale):
        return []
    centres = [int(rng.integers(len(scale)))]
    while len(centres) < count:
        centres.append(int(closeness[centres].max(axis=0).argmin()))
    nearest = (np.sort(np.argsort(-closeness[centre])[:size]) for centre in centres[:count])
    return [np.array(subset) for subset in dict.fromkeys(map(tuple, nearest))]
