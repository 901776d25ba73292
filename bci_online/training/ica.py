"""Independent components of the training signal, and which of them are eyes or muscle."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.signal import welch
from scipy.stats import kurtosis

from bci_online.arrays import Floats
from bci_online.decoding.signal.filters import bandpass, causal_filter
from bci_online.errors import require
from bci_online.recordings.montage import positions
from bci_online.training.trial_set import TrialSet

_MOST_COMPONENTS = 20
_MOST_BLOCKS = 100
_BLOCK_SECONDS = 3
_FIT_SAMPLES = 20_000
_FRONTAL = 0.6  # Fz lies at 0.4 and Fpz at 0.8
_PERIPHERAL = 0.7


@dataclass(frozen=True, eq=False)
class Components:
    """In falling order of the variance that they explain."""

    mixing: Floats
    """Channels × components."""
    unmixing: Floats
    """Components × channels."""
    removed: dict[int, str]
    """The reason for each that goes."""

    def cleaner(self) -> Floats:
        """The matrix that subtracts the removed components and leaves all else."""
        removed = list(self.removed)
        return np.eye(len(self.mixing)) - self.mixing[:, removed] @ self.unmixing[removed]


def find_components(
    trials: TrialSet, spatial: Floats, sos: Floats, choice: str | tuple[int, ...], seed: int
) -> Components:
    """FastICA on the signal as `spatial` and the notches in `sos` leave it."""
    # Slow to import, and most training does without.
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    blocks = _blocks(trials, spatial, sos)
    samples = np.concatenate(blocks, axis=1).T
    samples = samples[np.random.default_rng(seed).permutation(len(samples))[:_FIT_SAMPLES]]
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(samples.T)))
    count = min(int((variances > 1e-9 * variances[-1]).sum()), _MOST_COMPONENTS)
    require(count >= 2, "--ica needs at least two independent channels.")
    scales, axes = np.sqrt(variances[-count:]), axes[:, -count:]
    # Gaussian background has no best rotation, so the iteration need never settle.
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        ica = FastICA(whiten=False, max_iter=100, tol=1e-3, random_state=seed)
        rotation = ica.fit((samples - samples.mean(axis=0)) @ axes / scales).components_
    silent = ~spatial.any(axis=1)
    axes[silent] = 0
    mixing, unmixing = (axes * scales) @ rotation.T, rotation @ (axes / scales).T
    order = np.argsort(-np.square(mixing).sum(axis=0))
    mixing, unmixing = mixing[:, order], unmixing[order]
    if isinstance(choice, str):
        return Components(mixing, unmixing, _artifacts(mixing, unmixing @ blocks, trials))
    require(
        min(choice) >= 0 and max(choice) < count and len(choice) < count,
        f"--ica: the components are numbered 0 to {count - 1}, and one at least must stay.",
    )
    return Components(mixing, unmixing, dict.fromkeys(choice, "chosen"))


def _blocks(trials: TrialSet, spatial: Floats, sos: Floats) -> Floats:
    """Blocks × channels × samples, from all over the training signal, without slow drift."""
    sfreq = trials.timing.sfreq
    longest = max(stop - start for _, start, stop in trials.stretches)
    length = min(round(_BLOCK_SECONDS * sfreq), longest)
    places = [
        (run, begin)
        for run, start, stop in trials.stretches
        for begin in range(start, stop - length + 1, length)
    ]
    sos = np.vstack([sos, bandpass((1, min(100, 0.45 * sfreq)), sfreq, order=2)])
    used = spatial.any(axis=0)
    blocks = []
    for index in np.unique(np.linspace(0, len(places) - 1, _MOST_BLOCKS).astype(int)):
        run, begin = places[index]
        block = trials.recordings[run].read(begin, begin + length).T[used]
        if np.isfinite(block).all():
            blocks.append(causal_filter(sos, spatial[:, used] @ block)[:, length // 6 :])
    require(blocks, "--ica found no stretch of signal without missing samples.")
    return np.array(blocks)


def _artifacts(mixing: Floats, sources: Floats, trials: TrialSet) -> dict[int, str]:
    """Eyes are slow and frontal; muscle has a spectrum that does not fall, at the scalp's rim."""
    sfreq = trials.timing.sfreq
    freqs, spectra = welch(sources, sfreq, nperseg=min(round(sfreq), sources.shape[-1]))
    spectra = spectra.mean(axis=0)
    slow = spectra[:, freqs <= 5].sum(axis=1) > 0.6 * spectra.sum(axis=1)
    low, high = (spectra[:, (freqs >= a) & (freqs < b)] for a, b in ((7, 20), (30, 45)))
    rising = np.zeros_like(slow)
    if low.size and high.size:
        rising = np.median(high, axis=1) > np.median(low, axis=1)

    energy = np.square(mixing) / np.square(mixing).sum(axis=0)
    places = positions(trials.channels)
    if 2 * places.count(None) < len(places):
        x, y = np.array([place or (0.0, 0.0) for place in places]).T
        # F7 and F8, which see the eyes move sideways, lie further back than the forehead's row.
        frontal = (y > _FRONTAL) | ((y > 0.4) & (np.abs(x) > 0.6))
        eyes = slow & (energy[frontal].sum(axis=0) > 0.5)
        muscle = rising & (energy[np.hypot(x, y) > _PERIPHERAL].sum(axis=0) > 0.5)
    else:
        eyes = slow & (kurtosis(np.concatenate(sources, axis=1), axis=1) > 5)
        muscle = rising & (energy.max(axis=0) > 0.5)
    found = np.flatnonzero(eyes | muscle)[: max(1, len(eyes) // 3)]
    return {int(index): "eye" if eyes[index] else "muscle" for index in found}
