"""Giving a model its rest detector, calibrated and tried out on signal that it never saw."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter

from bci_online.decoding.model.detector import Detector
from bci_online.decoding.model.model import Model
from bci_online.scoring.commands import CommandTally
from bci_online.training.fit_settings import FitSettings
from bci_online.training.rest_detector.fit import DetectorFitter
from bci_online.training.rest_detector.held_out import Trace, held_out_traces, try_out
from bci_online.training.rest_detector.spells import find_spells, rest_classes
from bci_online.training.steps import STEP_SECONDS
from bci_online.training.trial_set import Cue, TrialSet
from bci_online.training.window_scores import clipped_variance

_WINDOW_SECONDS = (1.0, 2.0)  # a spell is as long as the model's window, but within these
_FEWEST_SPELLS = 6  # of each kind, so that every fold has one to test on
_NEIGHBOURS = 15  # spells, whose rest gives the level around each: about two minutes
_SEPARATIONS = (0.5, 10.0)  # the least was tuned; the most is a third of the evidence's grid
_PLAIN_SEPARATION = 0.7  # below it, rest is looked at for tasks that go on
_LINGERING = 0.85  # of the pauses; by chance it would be half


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

    step = min(round(STEP_SECONDS * model.sfreq), window)
    if 2 * model.hop > step:  # short steps would leave out most of the signal
        step = window
    traces = list(held_out_traces(fitter, step, model, trials, held_out_models or {}))
    level, spread, separation = _levels(traces)
    if separation < _PLAIN_SEPARATION and _tasks_go_on(traces):
        return Detection(None, reason="the time between the trials looks just like the tasks")
    detector = replace(
        fitter.fit(np.arange(len(fitter.spells)), step),
        rest_classes=rest_classes(trials, settings.rest),
        level=level,
        spread=spread,
        separation=float(np.clip(separation, *_SEPARATIONS)),
    )
    tally = try_out(replace(model, detector=detector), traces, trials) if held_out_models else None
    return Detection(detector, tally)


def _levels(traces: Sequence[Trace]) -> tuple[float, float, float]:
    """The level at rest, the spread, and the spreads by which tasks are higher.

    Slow drift is left out of the spread, as the decoder follows it.
    """
    known = [trace.scores[trace.inside & np.isfinite(trace.scores[:, 1]), 1] for trace in traces]
    rests, tasks = (
        [i for i, trace in enumerate(traces) if trace.spell.is_task == kind and len(known[i])]
        for kind in (False, True)
    )
    if not rests or not tasks:
        return 0.0, 1.0, 0.0
    medians = np.array([np.median(known[i]) for i in rests])
    slow = np.interp(range(len(known)), rests, median_filter(medians, _NEIGHBOURS, mode="reflect"))
    rest, task = (np.concatenate([known[i] - slow[i] for i in kind]) for kind in (rests, tasks))
    spread = math.sqrt((clipped_variance(rest) + clipped_variance(task)) / 2) or 1.0
    level = float(np.median(np.concatenate([known[i] for i in rests])))
    return level, spread, float(np.median(task) - np.median(rest)) / spread


def _tasks_go_on(traces: Sequence[Trace]) -> bool:
    """Whether what was taken for rest still shows the class of the task before it."""
    lingers = [
        rest.class_scores[rest.inside].mean(axis=0).argmax() == task.spell.cue.label
        for task, rest in pairwise(traces)
        if task.spell.is_task and task.spell.cue and not rest.spell.is_task
    ]
    return bool(lingers) and sum(lingers) >= _LINGERING * len(lingers)
