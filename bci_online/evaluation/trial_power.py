"""Log power around each cue, by channel and frequency, in frames of half a second.

Frames are averaged as logarithms: one artifact then counts for little, and the mean does not
depend on how many frames a task or a rest has.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.signal import spectrogram

from bci_online.arrays import Floats, Mask
from bci_online.errors import InputError
from bci_online.training.fit_settings import FitSettings
from bci_online.training.preprocessing import learn_preprocessing
from bci_online.training.trial_set import TrialSet

_FRAME = 0.5  # seconds, as are the next three
_BEFORE = 2.0  # shown before the cue, and taken as rest where no task is near
_AFTER = 1.0
_SETTLING = 0.5  # from a task's end to rest
_SHOWN_HZ = (4.0, 40.0)
_FEWEST_TO_REFERENCE = 8


class TrialPower(NamedTuple):
    frequencies: Floats
    seconds: Floats
    during: Floats
    """Trials × live channels × frequencies."""
    before: Floats
    """The same for the rest before each cue that has any."""
    courses: Floats
    """Classes × live channels × frequencies × seconds; NaN where few trials have signal."""


def measure_power(trials: TrialSet, live: Mask, resting: str | None) -> TrialPower:
    timing = trials.timing
    sfreq = timing.sfreq
    frame = min(round(_FRAME * sfreq), timing.length)
    step = max(1, frame // 4)
    first = timing.offset - step * round((max(timing.offset, 0) + _BEFORE * sfreq) / step)
    last = timing.end + round(_AFTER * sfreq)
    starts = np.arange(first, last - frame + 1, step)
    in_trial = (starts >= timing.offset) & (starts + frame <= timing.end)
    frequencies = np.fft.rfftfreq(frame, 1 / sfreq).astype(np.float64)
    lowest = min(_SHOWN_HZ[0], trials.band[0]) - 1
    shown = (frequencies >= lowest) & (frequencies <= max(_SHOWN_HZ[1], trials.band[1]) + 1)
    spatial = _spatial_filter(trials, live)
    tasks = {run: trials.tasks(run, resting) for run in set(trials.runs.tolist())}

    during, before = [], []
    sums = np.zeros((len(trials.classes), live.sum(), shown.sum(), len(starts)))
    counts = np.zeros((len(trials.classes), 1, 1, len(starts)))
    for cue in trials.cues:
        stretch = trials.stretch_of(cue)
        assert stretch is not None
        signal = spatial @ trials.read(cue, first, last)[live]
        power = spectrogram(signal, sfreq, "hann", frame, frame - step)[2][:, shown]
        logs = np.log(power + 1e-12)
        at = cue.sample + starts
        known = (at >= stretch.start) & (at + frame <= stretch.stop)
        known &= np.isfinite(logs).all(axis=(0, 1))
        sums[cue.label][..., known] += logs[..., known]
        counts[cue.label][..., known] += 1
        during.append(logs[..., in_trial].mean(axis=2))

        earlier = [task.end for task in tasks[cue.run] if task.onset < cue.sample / sfreq]
        resumes = (max(earlier, default=-np.inf) + _SETTLING) * sfreq
        at_rest = known & (starts + frame <= min(timing.offset, 0))
        if not trials.recordings[cue.run].epoched:
            at_rest &= at >= resumes
        if at_rest.any():
            before.append(logs[..., at_rest].mean(axis=2))
    enough = counts > counts.max(axis=3, keepdims=True) / 2
    courses = np.divide(sums, counts, out=np.full_like(sums, np.nan), where=enough)
    seconds = (starts.astype(np.float64) + frame / 2) / sfreq
    return TrialPower(frequencies[shown], seconds, np.array(during), np.array(before), courses)


def _spatial_filter(trials: TrialSet, live: Mask) -> Floats:
    """A Laplacian where the places are known, else the average reference; few channels stay."""
    if live.sum() >= _FEWEST_TO_REFERENCE:
        for reference in "laplacian", "average":
            with suppress(InputError):
                spatial = learn_preprocessing(
                    trials, live, FitSettings(reference=reference)
                ).spatial
                return spatial[np.ix_(live, live)]
    return np.eye(live.sum())
