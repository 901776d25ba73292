"""How a model's scores behave on short steps: their scale, a trial's log odds, and its deadline."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bci_online.arrays import Floats, Ints
from bci_online.decoding.commands.evidence import class_directions, sharpness
from bci_online.decoding.limits import MAX_DEADLINE_SECONDS
from bci_online.decoding.model.model import Model
from bci_online.decoding.model.readout import LinearHead
from bci_online.decoding.model.steps import StepStats, can_shorten, first_step_end, step_branches
from bci_online.decoding.quality.usual import SETTLING_SECONDS
from bci_online.methods.shared.gain import fit_gain
from bci_online.training.trial_set import Cue, TrialSet
from bci_online.training.window_scores import clipped_variance, window_scores

STEP_SECONDS = 0.5  # five cycles of mu; on PhysioNet, 0.25 was less accurate and 0.75 slower
_SPACING = 0.125  # seconds between the steps that are scored here; closer ones add nothing
_ENOUGH = 0.98  # of the best separation, at which the deadline is
_SLIGHT_LEAD = 0.05  # for a model at chance, whose answers then claim next to nothing
_USUAL_SECONDS = 2.0  # from the trial's start to the deadline, on PhysioNet S001-S006
_USUAL_TRIALS = 30  # how many trials that counts for, beside the person's own


def step_length(model: Model) -> int:
    """The window itself where a short step would not do.

    An RBF head knows only features as steady as the window's.
    A step's scores come a hop late, which with long hops would cost more than the step gains.
    """
    length = round(STEP_SECONDS * model.sfreq)
    is_linear = all(isinstance(head, LinearHead) for head in model.readout.heads)
    fits = is_linear and can_shorten(model.branches) and 2 * model.hop <= length < model.window
    return length if fits else model.window


def on_steps(model: Model, length: int) -> Model:
    """The model whose window is one step."""
    branches = step_branches(model.branches, length)
    return replace(model, window=length, branches=branches, detector=None, steps=None)


def learn_steps(model: Model, trials: TrialSet, held_out: Mapping[Cue, Model]) -> StepStats | None:
    """`held_out` has, for each trial, a calibrated model that was fitted without it."""
    timing, length = trials.timing, step_length(model)
    first = first_step_end(timing.offset / model.sfreq, length, model.window, model.sfreq)
    ends = np.arange(timing.end, first - 1, -max(1, round(_SPACING * model.sfreq)))[::-1]
    cues = [cue for cue in trials.cues if cue in held_out]
    if not len(ends) or not cues:
        return None
    shortened = {each: on_steps(each, length) for each in {model, *held_out.values()}}
    in_last_window = ends - length >= timing.end - model.window

    def scored(models: list[Model]) -> tuple[Floats, Floats]:
        """Trials × steps × classes, and by how much each trial's steps exceed its last window."""
        begin = min(int(ends[0]) - length, timing.end - model.window) - timing.warmup
        steps, windows = [], []
        for cue, each in zip(cues, models, strict=True):
            signal = trials.read(cue, begin, timing.end)
            steps.append(window_scores(shortened[each], signal, (ends - length - begin).tolist()))
            windows.append(window_scores(each, signal, [timing.end - model.window - begin])[0])
        return np.array(steps), np.array(steps)[:, in_last_window].mean(axis=1) - windows

    scores, excess = scored([held_out[cue] for cue in cues])
    own_excess = scored([model] * len(cues))[1] if length < model.window else excess
    whole = np.isfinite(excess + own_excess + scores.sum(axis=1)).all(axis=1)
    labels = np.array([cue.label for cue in cues])[whole]
    if len(set(labels)) < len(model.classes):
        return None
    scores = scores[whole] - excess[whole].mean(axis=0)

    count = len(model.classes)
    directions = class_directions(count)[labels, np.newaxis]
    margins = np.vecdot(scores, directions)
    spread = float(np.sqrt(clipped_variance(margins.ravel()))) or 1.0
    counts = np.arange(1, len(ends) + 1)
    last = _last_useful(margins.cumsum(axis=1) / counts, ends - timing.offset, model.sfreq)
    if any(recording.epoched for recording in trials.recordings):
        # An epoch may begin with its cue, and has no decision until the window has filled.
        filled = model.window + round(SETTLING_SECONDS * model.sfreq) + 2 * model.hop
        last = max(last, min(int(np.searchsorted(ends, filled)), len(ends) - 1))
    covered = (ends - ends[0] + length) / model.sfreq
    gathered = scores.cumsum(axis=1) * (covered / counts)[:, np.newaxis]
    lead = float(margins.mean()) / spread
    # A few dozen trials may favour any large gain. So claim no more than they got right, and no
    # more than steps that do not overlap could tell if they were independent.
    right = (gathered[:, last].argmax(axis=1) == labels).sum()
    gain = fit_gain(gathered[:, : last + 1], labels, (right + 1) / (len(labels) + count))
    most_gain = sharpness(spread, max(lead, _SLIGHT_LEAD), count) * model.sfreq / length
    return StepStats(
        length,
        offset=own_excess[whole].mean(axis=0),
        spread=spread,
        lead=lead,
        gain=min(gain, most_gain),
        deadline=min(int(ends[last]) / model.sfreq, MAX_DEADLINE_SECONDS),
    )


def _last_useful(margins: Floats, ends: Ints, sfreq: float) -> int:
    """The step at which the trials' running means (trials × steps) separate about their best."""
    separations = margins.mean(axis=0) / (margins.std(axis=0) + 1e-300)
    own = ends[np.argmax(separations >= _ENOUGH * separations.max())]
    weights = len(margins), _USUAL_TRIALS
    return int(np.abs(ends - np.average([own, _USUAL_SECONDS * sfreq], weights=weights)).argmin())
