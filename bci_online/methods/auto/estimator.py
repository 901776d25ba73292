"""The default method. The numbered steps are those of docs/auto.md."""

from dataclasses import replace

import numpy as np

from bci_online.arrays import Floats
from bci_online.methods.auto.members import band_members, prior_members, spectral_members
from bci_online.methods.base import Method, ModelParts
from bci_online.methods.insights import Curve, Insights
from bci_online.methods.options import estimator, option
from bci_online.methods.shared.band_spectra import BandSpectra, bands_of
from bci_online.methods.shared.blending import Vote, assemble, strongest_patterns, weigh
from bci_online.methods.shared.layout import sub_bands
from bci_online.methods.shared.outliers import without_artifacts
from bci_online.methods.trials import Trials

_PATTERNS_SHOWN = 6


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
        members = band_members(clean, bands)  # 3. Views, 4. Beliefs, 5. Compilation
        members += prior_members(clean, bands) + spectral_members(clean)  # 6. Further members
        votes = weigh(members, clean.y)  # 7. Blending
        parts = ModelParts(*assemble(clean, votes), _describe(clean, bands, votes))
        return _with_dropped_channels(parts, clean, trials)


def _describe(trials: Trials, bands: list[BandSpectra], votes: dict[str, Vote]) -> Insights:
    total = sum(vote.size for vote in votes.values())
    shares = {name: round(float(vote.size / total), 3) for name, vote in votes.items()}
    best = max(bands, key=lambda band: votes[band.name].size)
    # Steps: each band's part in the score, spread over its width.
    edges = np.array([band.edges for band in bands], dtype=np.float64)
    heights = [votes[band.name].size for band in bands] / np.diff(edges).ravel()
    return Insights(
        strongest_patterns(best, votes[best.name].part, trials.classes, _PATTERNS_SHOWN),
        band_weights=[Curve("ensemble", edges.ravel(), heights.repeat(2) / heights.max())],
        chosen={"shares": shares},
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
