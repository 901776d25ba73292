"""Giving a model its rest detector, calibrated and tried out on signal that it never saw."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter

from bci_online.arrays import Floats
from bci_online.decoding.commands.activity import task_evidence
from bci_online.decoding.model.detector import Detector
from bci_online.decoding.model.model import Model
from bci_online.decoding.model.readout import LinearHead
from bci_online.scoring.commands import CommandTally
from bci_online.training.fit_settings import FitSettings
from bci_online.training.rest_detector.fit import DetectorFitter
from bci_online.training.rest_detector.held_out import Trace, held_out_traces, try_out
from bci_online.training.rest_detector.spells import find_spells, rest_classes
from bci_online.training.trial_set import Cue, TrialSet

_WINDOW_SECONDS = (1.0, 2.0)  # the model's window, but within these
_FEWEST_SPELLS = 6  # of each kind
_NEIGHBOURS = 15  # spells, whose rest gives the level around each
_TRUSTED_SEPARATIONS = (0.7, 4.0)
_LEAST_SEPARATION = 0.3
_LINGERING = 0.85


@dataclass(frozen=True, eq=False)
class Detection:
    detector: Detector | None
    commands: CommandTally | None = None
    """What self-paced control made of the held-out signal, with default settings."""
    reason: str | None = None
    """Why there is no detector."""


def learn_detector(
    model: Model,
    trials: TrialSet,
    settings: FitSettings,
    held_out_models: Mapping[Cue, Model] | None = None,
) -> Detection:
    """For a calibrated `model`. `held_out_models` are its like, each fitted without that trial."""
    if not settings.rest:
        return Detection(None, reason="none was asked for")
    if all(recording.epoched for recording in trials.recordings):
        return Detection(None, reason="ready-cut trials have no rest between them")
    shortest, longest = (round(seconds * model.sfreq) for seconds in _WINDOW_SECONDS)
    window = min(max(model.window, shortest), longest, trials.timing.length)
    fitter = DetectorFitter(model, trials, find_spells(trials, settings.rest, window), settings)
    tasks = int(fitter.is_task.sum())
    pauses = len(fitter.spells) - tasks
    if min(tasks, pauses) < _FEWEST_SPELLS:
        return Detection(
            None,
            reason=f"it needs {_FEWEST_SPELLS} tasks and as many rests of {window / model.sfreq:g} "
            f"s or more, and there are {tasks} and {pauses}",
        )

    traces = list(held_out_traces(fitter, window, model, trials, held_out_models or {}))
    detector = replace(
        fitter.fit(np.arange(len(fitter.spells)), window),
        rest_classes=rest_classes(trials, settings.rest),
    )
    # Like the classes' scores, the detector's become log odds, so that the two can be added.
    _, spread, separation = _levels(traces, [trace.scores[:, 1] for trace in traces])
    gain = float(np.clip(separation, *_TRUSTED_SEPARATIONS)) / spread
    indices = [i for i, name in enumerate(model.classes) if name not in detector.rest_classes]
    evidence = []
    for trace in traces:
        trace.scores[:, 1] *= gain
        rows = zip(trace.scores[:, 1].tolist(), trace.class_scores.tolist(), strict=True)
        evidence.append(np.array([task_evidence(task, classes, indices) for task, classes in rows]))
    level, spread, separation = _levels(traces, evidence)
    if separation < 1 and _tasks_go_on(traces):
        return Detection(None, reason="the time between the trials looks just like the tasks")
    detector = replace(
        _with_gain(detector, gain),
        level=level,
        spread=spread,
        separation=float(np.clip(separation, _LEAST_SEPARATION, 30)),
    )
    return Detection(detector, try_out(detector, traces, trials) if held_out_models else None)


def _levels(traces: Sequence[Trace], values: Sequence[Floats]) -> tuple[float, float, float]:
    """The level at rest, the spread, and the spreads by which tasks are higher.

    Slow drift is left out of the spread, as the decoder follows it.
    """
    known = [
        each[trace.inside & np.isfinite(each)] for trace, each in zip(traces, values, strict=True)
    ]
    rests, tasks = (
        [i for i, trace in enumerate(traces) if trace.spell.is_task == kind and len(known[i])]
        for kind in (False, True)
    )
    if not rests or not tasks:
        return 0.0, 1.0, 0.0
    medians = np.array([np.median(known[i]) for i in rests])
    slow = np.interp(range(len(known)), rests, median_filter(medians, _NEIGHBOURS, mode="reflect"))
    rest, task = (np.concatenate([known[i] - slow[i] for i in kind]) for kind in (rests, tasks))
    variances = [_clipped_variance(rest), _clipped_variance(task)]
    # Rest is scarce, so the tasks' variance helps; but it must not make rest seem steadier.
    spread = math.sqrt(max(variances[0], sum(variances) / 2)) or 1.0
    level = float(np.median(np.concatenate([known[i] for i in rests])))
    return level, spread, float(np.median(task) - np.median(rest)) / spread


def _clipped_variance(values: Floats) -> float:
    centred = values - np.median(values)
    bound = 3 * 1.4826 * np.median(np.abs(centred))
    return float(np.clip(centred, -bound, bound).var())


def _tasks_go_on(traces: Sequence[Trace]) -> bool:
    """Whether what was taken for rest still shows the class of the task before it."""
    lingers = [
        rest.class_scores[-1].argmax() == task.spell.cue.label
        for task, rest in pairwise(traces)
        if task.spell.is_task and task.spell.cue and not rest.spell.is_task
    ]
    return bool(lingers) and sum(lingers) >= _LINGERING * len(lingers)


def _with_gain(detector: Detector, gain: float) -> Detector:
    [head] = detector.readout.heads
    assert isinstance(head, LinearHead)
    gains = np.ones(detector.score_count)
    gains[1] = gain
    scaled = replace(head, weights=head.weights * gains, bias=head.bias * gains)
    return replace(detector, readout=replace(detector.readout, heads=(scaled,)))
