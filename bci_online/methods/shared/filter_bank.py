"""CSP and LDA for each sub-band and channel subset, with outputs for held-out trials too.

On its own training trials any CSP looks good, so bands are compared only on held-out ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bci_online.arrays import Floats, Ints, Mask
from bci_online.decoding.model.branch import Branch
from bci_online.methods.base import Learned
from bci_online.methods.insights import Curve, Insights, Pattern, pair_labels, patterns, peak_one
from bci_online.methods.shared.classifiers import balanced_weights, log_odds_head, log_odds_slope
from bci_online.methods.shared.covariance import csp_filters
from bci_online.methods.shared.passband import Band, sections
from bci_online.methods.shared.spectrum import Spectra, power_response, spectra_of
from bci_online.methods.shared.validation import Folds, standard_lda
from bci_online.methods.trials import Trials

BAND_WIDTH = "width of a sub-band in Hz; none gives 4, or a twelfth of a band wider than 48"

_ORDER = 3
_MOST_BANDS = 64
_PLOTTED_POINTS = 200


@dataclass(frozen=True, eq=False)
class BandLearner:
    band: Band
    channels: Ints
    filters: Floats
    patterns: list[Pattern]
    weights: Floats
    """The LDA's, on the filters' log powers."""
    held_out_features: Floats
    held_out_scores: Floats


def band_count(trials: Trials, width: float | None) -> int:
    """How many sub-bands of about this width fill the band, none finer than the window resolves."""
    extent = trials.band[1] - trials.band[0]
    width = max(width or max(4.0, extent / 12), trials.sfreq / trials.window)
    return min(max(1, round(extent / width)), _MOST_BANDS)


def adjoining_bands(trials: Trials, width: float | None) -> list[Band]:
    return list(pairwise(np.linspace(*trials.band, band_count(trials, width) + 1).tolist()))


def overlapping_bands(trials: Trials, width: float | None, widths: int = 1) -> list[Band]:
    """Bands of so many `widths`, that slide by half their own."""
    edges = np.linspace(*trials.band, 2 * band_count(trials, width) + 1).tolist()
    return list(zip(edges[::widths], edges[2 * widths :: widths], strict=False))


def band_label(band: Band) -> str:
    return f"{band[0]:.4g}-{band[1]:.4g} Hz" if band[1] > 99 else f"{band[0]:.1f}-{band[1]:.1f} Hz"


def fit_bank(
    trials: Trials,
    bands: Sequence[Band],
    folds: Folds,
    n_pairs: int,
    shrinkage: float,
    subsets: Sequence[Ints] = (),
) -> list[BandLearner]:
    """A learner for every band, on all channels and on each of `subsets`."""
    spectra = spectra_of(trials, skirts=True)
    responses = {band: band_response(trials, band, spectra.freqs) for band in bands}
    return fit_learners(trials, spectra, responses, folds, n_pairs, shrinkage, subsets)


def fit_learners(
    trials: Trials,
    spectra: Spectra,
    responses: dict[Band, Floats],
    folds: Folds,
    n_pairs: int,
    shrinkage: float,
    subsets: Sequence[Ints] = (),
) -> list[BandLearner]:
    """As `fit_bank`, for bands with any power gains at the frequencies of `spectra`."""
    count = len(trials.live)
    subsets = [np.arange(count), *subsets]

    def solve(covariances: Floats, gains: Floats) -> list[tuple[Floats, Floats]]:
        """Each subset's filters and features. One covariance, sliced, serves them all."""
        found = []
        for subset in subsets:
            sliced = csp_filters(covariances[:, subset[:, np.newaxis], subset], n_pairs, shrinkage)
            found.append(np.zeros((count, sliced.shape[1])))
            found[-1][subset] = sliced
        ends = np.cumsum([filters.shape[1] for filters in found])[:-1]
        features = np.hsplit(spectra.log_power(np.hstack(found), gains), ends)
        return list(zip(found, features, strict=True))

    whole, parts = folds.covariances(spectra, np.array(list(responses.values())))
    learners = []
    for index, (band, gains) in enumerate(responses.items()):
        refits = zip(*(solve(part[index], gains) for part in parts), strict=True)
        for subset, (filters, features), refit in zip(
            subsets, solve(whole[index], gains), refits, strict=True
        ):
            columns = np.arange(filters.shape[1])
            by_fold = [values.take(columns, axis=1, mode="wrap") for _, values in refit]
            centred = [
                values - values[~held].mean(axis=0)
                for held, values in zip(folds, by_fold, strict=True)
            ]
            labels = pair_labels(trials.classes, len(columns))
            learner = BandLearner(
                band,
                subset,
                filters,
                patterns(
                    [f"{band_label(band)}, {label}" for label in labels],
                    whole[index].mean(axis=0) @ filters,
                ),
                standard_lda(features, trials.y)[0],
                np.stack(centred)[folds.fold, np.arange(len(trials))],
                folds.scores(by_fold),
            )
            learners.append(learner)
    return learners


def band_response(trials: Trials, band: Band, freqs: Floats) -> Floats:
    """The power gain of the sub-band's filter, which follows the band-pass."""
    sos = sections(None if band == trials.band else band, trials.sfreq, _ORDER)
    return power_response(sos, freqs, trials.sfreq)


def band_branch(trials: Trials, band: Band, filters: Floats) -> Branch:
    if band == trials.band:
        return Branch(filters, trials.sos)
    return Branch(filters, np.vstack((trials.sos, sections(band, trials.sfreq, _ORDER))))


def committee(
    trials: Trials, learners: Sequence[BandLearner], votes: Floats, insights: Insights
) -> Learned:
    """The learners' scores, weighted by `votes` and summed, as one linear head."""
    members = [(learner, vote) for learner, vote in zip(learners, votes, strict=True) if vote]
    held_out = np.sum([vote * learner.held_out_scores for learner, vote in members], axis=0)
    weights = np.concatenate([vote * learner.weights for learner, vote in members])
    weights *= log_odds_slope(held_out, trials.y)
    branches = [band_branch(trials, learner.band, learner.filters) for learner, _ in members]
    middle = balanced_weights(trials.y) @ trials.features(branches).mean(axis=1) @ weights
    return Learned(branches, insights, log_odds_head(weights, -middle))


def band_cover(trials: Trials, bands: Sequence[Band]) -> tuple[Floats, Mask]:
    """Frequencies across the trials' band, and for each of `bands` those that it holds."""
    edges = np.linspace(*trials.band, _PLOTTED_POINTS + 1)
    freqs = (edges[1:] + edges[:-1]) / 2
    return freqs, np.array([(low <= freqs) & (freqs < high) for low, high in bands])


def band_weights(trials: Trials, bands: Sequence[Band], votes: Floats) -> list[Curve]:
    """At each frequency, the sum of the votes of the bands that hold it."""
    freqs, inside = band_cover(trials, bands)
    return [Curve("band weight", freqs, peak_one(votes @ inside))]
