"""What a lab's earlier participants have in common, and the file that holds it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from bci_online.arrays import Floats, Ints, Mask, check_array
from bci_online.decoding.channels import (
    canonical_name,
    is_unlabelled,
    list_names,
)
from bci_online.decoding.limits import check_classes
from bci_online.decoding.model.archive import Format, content_hash, read_archive, write_archive
from bci_online.errors import require
from bci_online.files import PathLike
from bci_online.methods.shared.covariance import csp_filters

PRIOR_FORMAT = Format("prior", version=1)
MOST_PRIOR_CHANNELS = 256

_MOST_BANDS = 16
_FEWEST_SHARED = 2
_CSP_PAIRS = 3
_CSP_SHRINKAGE = 0.05


@dataclass(frozen=True, eq=False)
class Prior:
    """Each person's class covariances. A `Prior` that exists has been validated.

    They are kept, and not a classifier, so that one can be made for any subset of the channels.
    """

    channels: tuple[str, ...]
    classes: tuple[str, ...]
    bands: Floats = field(repr=False)
    """Bands × (low, high), in Hz."""
    covariances: Floats = field(repr=False)
    """People × bands × classes × channels × channels; zero for a channel that a person lacks."""
    gain: float = 1.0
    """Turns a new person's scores, at unit spread, into log probabilities."""
    kind: Literal["eeg", "ecog"] = "eeg"
    provenance: dict[str, Any] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        width = len(self.channels)
        check_classes(len(self.classes))
        require(
            _FEWEST_SHARED <= width <= MOST_PRIOR_CHANNELS,
            f"a prior has {_FEWEST_SHARED} to {MOST_PRIOR_CHANNELS} channels, not {width}.",
        )
        require(len(set(self.classes)) == len(self.classes), "two classes have the same name")
        require(len(set(self.channels)) == width, "two channels have the same name")
        check_array("the list of bands", self.bands, None, 2)
        low, high = self.bands.T
        require(
            len(low) <= _MOST_BANDS and ((low > 0) & (low < high)).all(), "a band is impossible"
        )
        shape = len(self.bands), len(self.classes), width, width
        check_array("the list of covariances", self.covariances, None, *shape)
        require(0 < self.gain < 1e6, "the gain is not a positive number")
        for person, present in zip(self.covariances, self.present, strict=True):
            values = np.linalg.eigvalsh(person)
            require(
                np.array_equal(person, person.swapaxes(-1, -2))
                and (values[..., 0] >= -1e-9 * values[..., -1]).all()
                and (values[..., -1] > 1e-100).all()
                and present.any(),
                "it holds a matrix that is not a covariance",
            )

    @cached_property
    def present(self) -> Mask:
        """People × channels."""
        mask: Mask = np.diagonal(self.covariances, axis1=3, axis2=4).min(axis=(1, 2)) > 0
        return mask

    @cached_property
    def id(self) -> str:
        """Identifies the content, whatever its provenance."""
        return content_hash(replace(self, provenance={}))[:12]

    def locate(self, names: Sequence[str]) -> Ints:
        """For each name, its index among the prior's channels, or -1."""
        if is_unlabelled(names) and is_unlabelled(self.channels):
            known = {name: index for index, name in enumerate(self.channels)}
            found = np.array([known.get(name, -1) for name in names])
        else:
            known = {canonical_name(name): index for index, name in enumerate(self.channels)}
            found = np.array([known.pop(canonical_name(name), -1) for name in names])
        require(
            (found >= 0).sum() >= _FEWEST_SHARED,
            f"the prior's channels ({list_names(self.channels)}) are not among the recording's "
            f"({list_names(names)}). Use a prior from a like montage, or none.",
        )
        return found

    def channel_penalties(self, names: Sequence[str]) -> Floats:
        """High for channels that other people's CSP filters seldom use (Lotte and Guan 2011)."""
        found = self.locate(names)
        known = found[found >= 0]
        usage = np.zeros(len(known))
        people = np.zeros(len(known))
        for person, present in zip(self.covariances, self.present[:, known], strict=True):
            if present.sum() < _FEWEST_SHARED:
                continue
            classes = person.sum(axis=0)[:, known[present]][:, :, known[present]]
            for own in classes:
                pair = np.stack([own, classes.mean(axis=0)])
                filters = csp_filters(pair, _CSP_PAIRS, _CSP_SHRINKAGE)
                usage[present] += np.abs(filters / np.linalg.norm(filters, axis=0)).mean(axis=1)
            people += present
        penalties = np.full(len(names), np.nan)
        np.divide(people, usage, out=people, where=usage > 0)
        penalties[found >= 0] = np.where(usage > 0, people, np.nan)
        if np.isnan(penalties).all():
            return np.ones(len(names))
        scaled: Floats = np.nan_to_num(penalties / np.nanmean(penalties), nan=1.0)
        return scaled

    def save(self, path: PathLike) -> None:
        write_archive(path, PRIOR_FORMAT, self)

    def describe(self) -> dict[str, Any]:
        """A summary in plain values."""
        return {
            "prior": self.id,
            "format_version": PRIOR_FORMAT.version,
            "kind": self.kind,
            "classes": list(self.classes),
            "channels": list(self.channels),
            "bands": [f"{low:g}-{high:g} Hz" for low, high in self.bands],
            "people": len(self.covariances),
            "provenance": {k: v for k, v in self.provenance.items() if k != "recordings"},
        }


def load_prior(path: PathLike) -> Prior:
    """Read and validate a prior. Nothing in the file is executed."""
    return read_archive(path, PRIOR_FORMAT, Prior)
