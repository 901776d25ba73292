"""Make a fitted model cheap to run: drop what no head reads, and merge branches that are alike."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from bci_online.arrays import Floats, Ints
from bci_online.decoding.model.branch import Branch
from bci_online.decoding.model.readout import Head, LinearHead, Readout
from bci_online.decoding.signal.statistics import PhaseLocking, Power, Template, WeightedPower


def compact(branches: Sequence[Branch], readout: Readout) -> tuple[list[Branch], Readout]:
    """Branches and a readout that give the same scores."""
    total = sum(branch.feature_count for branch in branches)
    averaged = readout.coupling == "average" and len(readout.heads) > 1
    if averaged and (affine := readout.as_affine(total, len(readout.heads[0].bias))):
        readout = Readout((LinearHead(np.arange(total), *affine),))
    heads = [_without_zeros(head) for head in readout.heads]
    used = np.unique(np.concatenate([head.features for head in heads]))
    groups: dict[Hashable, list[tuple[Branch, Ints]]] = {}
    for branch, columns in zip(branches, feature_columns(branches), strict=True):
        if len(kept := np.flatnonzero(np.isin(columns, used))):
            groups.setdefault(_likeness(branch), []).append((_keep(branch, kept), columns[kept]))
    order = np.concatenate([columns for group in groups.values() for _, columns in group])
    position = np.zeros(total, dtype=np.int64)
    position[order] = np.arange(len(order))
    merged = [_merge([branch for branch, _ in group]) for group in groups.values()]
    moved = tuple(replace(head, features=position[head.features]) for head in heads)
    return merged, replace(readout, heads=moved)


def feature_columns(branches: Sequence[Branch]) -> list[Ints]:
    """Where each branch's features are, when they are laid end to end."""
    ends = np.cumsum([branch.feature_count for branch in branches])
    return np.split(np.arange(ends[-1]), ends[:-1])


def mix_outputs(head: Head, mixing: Floats, offset: int = 0) -> Head:
    """The head with its outputs multiplied by `mixing`, and its features `offset` further on."""
    return replace(
        head,
        features=head.features + offset,
        weights=head.weights @ mixing,
        bias=head.bias @ mixing,
    )


def _without_zeros(head: Head) -> Head:
    if not isinstance(head, LinearHead) or not (kept := head.weights.any(axis=1)).any():
        return head
    return LinearHead(head.features[kept], head.weights[kept], head.bias)


def _keep(branch: Branch, features: Ints) -> Branch:
    """The branch with only these features, and only the sources they need."""
    statistic = branch.statistic
    sources = features
    if isinstance(statistic, WeightedPower):
        sources, index = np.unique(statistic.sources[features], return_inverse=True)
        statistic = replace(statistic, sources=index, weights=statistic.weights[features])
    elif isinstance(statistic, PhaseLocking):
        sources, index = np.unique(statistic.pairs[features], return_inverse=True)
        statistic = replace(statistic, pairs=index.reshape(-1, 2))
    elif isinstance(statistic, Template):
        statistic = Template(statistic.waveforms[features])
    return replace(branch, projection=branch.projection[..., sources], statistic=statistic)


def _likeness(branch: Branch) -> Hashable:
    """Equal for branches that can be one."""
    if isinstance(branch.statistic, Power):
        return branch.sos.tobytes(), branch.log
    if isinstance(branch.statistic, WeightedPower):
        return branch.sos.tobytes(), branch.log, branch.statistic.taper.tobytes()
    return object()


def _merge(branches: Sequence[Branch]) -> Branch:
    first = branches[0]
    statistic = branches[0].statistic
    delays = sorted({delay for branch in branches for delay in branch.delays})
    starts = np.cumsum([0, *(branch.source_count for branch in branches)])
    projection = np.zeros((len(delays), first.projection.shape[1], starts[-1]))
    sources = []
    weights = []
    for branch, start in zip(branches, starts, strict=False):
        rows = np.searchsorted(delays, branch.delays)
        projection[rows, :, start : start + branch.source_count] = branch.projection
        if isinstance(branch.statistic, WeightedPower):
            sources.append(branch.statistic.sources + start)
            weights.append(branch.statistic.weights)
    if isinstance(statistic, WeightedPower):
        statistic = WeightedPower(np.concatenate(sources), np.vstack(weights), statistic.taper)
    return replace(first, projection=projection, statistic=statistic, delays=tuple(delays))
