"""Re-referencing, notches and ICA. All are linear, so they fold into the model's branches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bci_online.arrays import Floats, Ints, Mask
from bci_online.decoding.channels import list_names
from bci_online.decoding.model.model import Model
from bci_online.decoding.signal.filters import causal_filter, notch
from bci_online.errors import require
from bci_online.recordings.montage import positions
from bci_online.recordings.recording import Samples
from bci_online.text import printable
from bci_online.training.alignment import named_channels
from bci_online.training.fit_settings import FitSettings
from bci_online.training.ica import Components, find_components
from bci_online.training.trial_set import TrialSet

_NEIGHBOURS = 4
_NEIGHBOUR_REACH = 1.6  # times the distance to the nearest


_STILL_SHARE = 0.9  # of a trial's samples, equal to the one before
_FAILED_SHARE = 0.2  # of the trials


class Usable(NamedTuple):
    channels: Mask
    trials: Mask


def find_usable(signal: Samples, runs: Ints) -> Usable:
    """A channel that is flat or missing often, or for most of a run, goes. Otherwise its trial."""
    failed = np.array(
        [
            ~(np.abs(trial).max(axis=1) < 1e12)
            | ((trial[:, 1:] == trial[:, :-1]).mean(axis=1) > _STILL_SHARE)
            for trial in signal
        ]
    )
    working = ~failed.all(axis=0)
    require(working.any(), "every channel is flat or missing in every trial. Check the recording.")
    # When most channels fail at once the link has dropped, which is no fault of theirs.
    linked = failed[:, working].mean(axis=1) <= 0.5
    require(linked.any(), "most channels are flat or missing in every trial. Check the recording.")
    live = failed[linked].mean(axis=0) <= _FAILED_SHARE
    for run in np.unique(runs[linked]):
        live &= failed[linked & (runs == run)].mean(axis=0) <= 0.5
    require(live.any(), "every channel is flat or missing in many trials. Check the recording.")
    return Usable(live, failed[:, live].sum(axis=1) == 0)


@dataclass(frozen=True, eq=False)
class Preprocessing:
    spatial: Floats
    """Clean channels × raw channels. A dead channel's row and column are exactly zero."""
    sos: Floats
    components: Components | None

    def apply(self, signal: Samples) -> None:
        """Clean trials × channels × samples in place. A channel that is left out becomes zero."""
        unused = ~self.spatial.any(axis=0)
        mixes = not np.array_equal(self.spatial, np.diag(~unused))
        signal[:, unused] = 0
        if not mixes and not len(self.sos):
            return
        for trial in signal:
            # No band-pass lets an offset through, and without it float32 keeps its precision.
            clean = self.spatial @ (trial - trial[:, :1].astype(np.float64))
            trial[:] = causal_filter(self.sos, clean) if len(self.sos) else clean

    def fold_into(self, model: Model) -> Model:
        """The model that does to raw signal what `model` does to clean signal."""
        branches = (
            replace(
                branch,
                projection=self.spatial.T @ branch.projection,
                sos=np.vstack([self.sos, branch.sos]),
            )
            for branch in model.branches
        )
        return replace(model, branches=tuple(branches))


def learn_preprocessing(trials: TrialSet, live: Mask, settings: FitSettings) -> Preprocessing:
    sfreq = trials.timing.sfreq
    sos = np.vstack([np.empty((0, 6)), *(notch(hz, sfreq) for hz in settings.notch)])
    spatial = _referencing(trials.channels, live, settings)
    require(spatial.any(), "no channel is left after re-referencing. Choose other channels.")
    if not settings.ica:
        return Preprocessing(spatial, sos, None)
    require(
        settings.ica != "auto" or trials.recordings[0].kind == "eeg",
        "--ica auto knows the artifacts of scalp EEG only. For ECoG, give components' numbers.",
    )
    components = find_components(trials, spatial, sos, settings.ica, settings.seed)
    return Preprocessing(components.cleaner() @ spatial, sos, components)


def _referencing(channels: Sequence[str], live: Mask, settings: FitSettings) -> Floats:
    names = np.array(channels)
    kept = live.copy()
    if settings.channels:  # the others are there only to serve as the reference
        kept &= np.isin(names, named_channels(settings.channels, channels, "--channels"))
    subtracted = np.zeros((len(names), len(names)))
    if settings.reference == "average":
        subtracted[:, live] = 1 / live.sum()
    elif settings.reference == "laplacian":
        subtracted[np.ix_(live, live)] = _neighbour_means(names[live].tolist())
    elif settings.reference:
        chosen = np.isin(names, named_channels(settings.reference, channels, "--reference"))
        dead = printable(list_names(names[chosen & ~live].tolist()))
        require(live[chosen].all(), f"the reference {dead} is flat or missing. Choose another.")
        subtracted[:, chosen] = 1 / chosen.sum()
    return (np.eye(len(names)) - subtracted) * kept[:, np.newaxis]


def _neighbour_means(channels: list[str]) -> Floats:
    """Each row averages a channel's nearest neighbours, the nearer with more weight."""
    places = positions(channels)
    unknown = [name for name, place in zip(channels, places, strict=True) if place is None]
    require(
        not unknown,
        f"a Laplacian needs standard electrode names, and {printable(list_names(unknown))} "
        "have no known position. Leave them out with --channels, or use --reference average.",
    )
    require(len(channels) >= 3, "a Laplacian needs three channels or more.")
    points = np.array(places)
    distances = np.maximum(np.linalg.norm(points[:, np.newaxis] - points, axis=-1), 1e-3)
    np.fill_diagonal(distances, np.inf)
    ranked = np.sort(distances, axis=1)
    # The margin keeps mirror-image neighbours together.
    reach = 1.001 * np.minimum(_NEIGHBOUR_REACH * ranked[:, 0], ranked[:, :_NEIGHBOURS][:, -1])
    weights = (distances <= reach[:, np.newaxis]) / distances
    means: Floats = weights / weights.sum(axis=1, keepdims=True)
    return means
