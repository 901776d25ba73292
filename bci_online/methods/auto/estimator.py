"""The default method. The numbered steps are those of docs/auto.md."""

from dataclasses import replace
from functools import cache, lru_cache, partial

import numpy as np

from bci_online.arrays import Floats, Ints
from bci_online.methods.auto.views import Views
from bci_online.methods.base import Method, ModelParts
from bci_online.methods.insights import Curve, Insights
from bci_online.methods.options import estimator, option
from bci_online.methods.priors.transfer import is_contradicted, transfer
from bci_online.methods.shared.band_spectra import (
    MOST_CHANNELS,
    BandSpectra,
    bands_of,
    most_discriminative_channels,
)
from bci_online.methods.shared.blending import (
    Family,
    Member,
    Part,
    Vote,
    assemble,
    strongest_patterns,
    weigh,
)
from bci_online.methods.shared.classifiers import fit_head
from bci_online.methods.shared.outliers import without_artifacts
from bci_online.methods.shared.physiology import sub_bands
from bci_online.methods.shared.spectrum import spectra_of
from bci_online.methods.spec_csp import SpecCSP
from bci_online.methods.trials import Trials

_PATTERNS_SHOWN = 6
_SPECTRAL_TRIALS = 25  # of each class; with fewer, a learned spectrum is mostly noise
_SPECTRAL_CLASSES = 4  # more would take too many sources
_SPECTRAL_SHARE = 0.5
_PRIOR_TRIALS = 11  # a prior whose gain is 1 weighs as much as so many of the user's own
_PRIOR_GAINS = (0.2, 1.5)


@estimator
class Auto(Method):
    """An ensemble over bands and channel sets that needs no choices. The default.

    Its members are averaged and not chosen among, since with few trials a choice is mostly noise.
    """

    screen: bool = option(True, "leave out noisy channels and artifact trials")

    _calibrates_itself = True

    def build(self, trials: Trials) -> ModelParts:
        clean = without_artifacts(trials) if self.screen else trials  # 1. Screening
        bands = bands_of(clean, sub_bands(clean.band, clean.context.kind))  # 2. Bands
        members = _band_members(clean, bands)  # 3. Views, 4. Beliefs, 5. Compilation
        members += _prior_members(clean, bands) + _spectral_members(clean)  # 6. Further members
        votes = weigh(members, clean.y)  # 7. Blending
        parts = ModelParts(*assemble(clean, votes), _describe(clean, bands, votes))
        return _with_dropped_channels(parts, clean, trials)


def _describe(trials: Trials, bands: list[BandSpectra], votes: dict[str, Vote]) -> Insights:
    total = sum(vote.size for vote in votes.values())
    shares = {name: round(float(vote.size / total), 3) for name, vote in votes.items()}
    chosen: dict[str, object] = {"shares": shares}
    if trials.context.prior and "prior" not in votes:
        chosen["prior_contradicted"] = True
    best = max(bands, key=lambda band: votes[band.name].size)
    # Steps: each band's part in the score, spread over its width.
    edges = np.array([band.edges for band in bands], dtype=np.float64)
    heights = [votes[band.name].size for band in bands] / np.diff(edges).ravel()
    return Insights(
        strongest_patterns(best, votes[best.name].part, trials.classes, _PATTERNS_SHOWN),
        band_weights=[Curve("ensemble", edges.ravel(), heights.repeat(2) / heights.max())],
        chosen=chosen,
    )


def _with_dropped_channels(parts: ModelParts, clean: Trials, trials: Trials) -> ModelParts:
    """From the channels of `clean` back to those of `trials`, saying what screening dropped."""

    def widen(values: Floats, axis: int = 0) -> Floats:
        return clean.widen(values, axis).take(trials.live, axis)

    insights = parts.insights.on_channels(widen)
    dropped = np.setdiff1d(trials.live, clean.live)
    insights.chosen["dropped_channels"] = [trials.all_channels[index] for index in dropped]
    insights.chosen["dropped_trials"] = np.setdiff1d(trials.rows, clean.rows).tolist()
    branches = [replace(item, projection=widen(item.projection, 1)) for item in parts.branches]
    return ModelParts(branches, parts.readout, insights)


def _band_members(trials: Trials, bands: list[BandSpectra]) -> list[Member]:
    """One for each band. They are learned together, as their weights are expected to be alike."""

    @lru_cache(maxsize=1)  # views need no labels, so folds with the same channels share them
    def views(picks: tuple[int, ...]) -> Views:
        return Views(bands, np.array(picks), trials.channels, trials.context.kind)

    @cache
    def learn_all(indices: tuple[int, ...]) -> list[Part]:
        rows = np.array(indices)
        picks = most_discriminative_channels(bands, rows, trials.y[rows])
        return views(tuple(picks)).learn(rows, trials.y[rows])

    def learn(index: int, rows: Ints) -> Part:
        return learn_all(tuple(rows))[index]

    family = Family("own")
    return [Member(band.name, family, partial(learn, index)) for index, band in enumerate(bands)]


def _prior_members(trials: Trials, bands: list[BandSpectra]) -> list[Member]:
    """What other people have in common. The user's labels can only speak against it."""
    if (prior := trials.context.prior) is None:
        return []
    part = transfer(prior, bands, trials.channels, trials.classes)
    if is_contradicted(part, trials.y):
        return []
    share = np.clip(prior.gain, *_PRIOR_GAINS) * np.sqrt(_PRIOR_TRIALS / len(trials))
    return [Member("prior", Family("prior", share), lambda rows: part)]


def _spectral_members(trials: Trials) -> list[Member]:
    """`spec-csp`, which finds rhythms that are narrower than a band."""
    too_wide = len(trials.classes) > _SPECTRAL_CLASSES or len(trials.live) > MOST_CHANNELS
    if too_wide or np.bincount(trials.y).min() < _SPECTRAL_TRIALS:
        return []
    method = SpecCSP(trials.sfreq, n_pairs=2 if len(trials.classes) == 2 else 1)
    spectra_of(trials)  # kept in the trials' cache, where every fold then finds its own

    def learn(rows: Ints) -> Part:
        contrasts = method.contrasts(trials.subset(rows))
        branches = [branch for pair in contrasts for branch in method.learn(pair).branches]
        features = trials.features(branches)
        weights = fit_head(features[rows], trials.y[rows]).weights
        return Part(branches, features.mean(axis=1), weights - weights.mean(axis=1, keepdims=True))

    return [Member("spec-csp", Family("spec-csp", _SPECTRAL_SHARE), learn)]
