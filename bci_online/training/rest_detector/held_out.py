"""The scores that held-out signal gives, hop after hop, and the commands that they would fire."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple, cast

import numpy as np

from bci_online.arrays import Floats, Ints, Mask
from bci_online.decoding.commands.evidence import Evidence
from bci_online.decoding.commands.self_paced import FALSE_RATE, SelfPaced
from bci_online.decoding.model.model import Model
from bci_online.decoding.settings import OPTIONS
from bci_online.scoring.commands import CommandTally, tally_commands
from bci_online.training.rest_detector.fit import DetectorFitter
from bci_online.training.rest_detector.spells import Spell, stretch_at
from bci_online.training.steps import on_steps
from bci_online.training.trial_set import Cue, TrialSet
from bci_online.training.window_scores import window_scores

_FOLDS = 5  # as for the classes
_HOP_SECONDS = 0.125  # between the decisions that are tried out; a real hop would only be slower
_LONGEST_BRIDGE = 6.0  # seconds, between spells that are tried out as one stream


class Trace(NamedTuple):
    """Held-out scores of the windows that end in a spell, or since the one before."""

    spell: Spell
    ends: Ints
    scores: Floats
    """The detector's, counted from the first."""
    class_scores: Floats
    inside: Mask
    """The windows that hold nothing but the spell."""


def held_out_traces(
    fitter: DetectorFitter,
    window: int,
    model: Model,
    trials: TrialSet,
    held_out_models: Mapping[Cue, Model],
) -> Iterator[Trace]:
    """Each kind of spell is held out in blocks of time, as neighbours are alike."""
    folds = np.empty(len(fitter.spells), dtype=np.int64)
    for kind in fitter.is_task, ~fitter.is_task:
        folds[kind] = np.arange(kind.sum()) * _FOLDS // kind.sum()
    detectors = [fitter.fit(np.flatnonzero(folds != fold), window) for fold in range(_FOLDS)]
    step = max(1, round(_HOP_SECONDS * model.sfreq))
    length = model.step
    offset = model.steps.offset if model.steps else 0.0
    shortened = {each: on_steps(each, length) for each in {model, *held_out_models.values()}}
    reach = max(window, length) + trials.timing.warmup
    previous = None
    for spell, fold in zip(fitter.spells, folds, strict=True):
        stretch = stretch_at(trials, spell.run, spell.start)
        assert stretch is not None
        first = spell.start + window
        if (
            previous
            and previous.run == spell.run
            and spell.start - previous.stop < _LONGEST_BRIDGE * model.sfreq
        ):
            first = min(first, max(previous.stop + step, stretch.start + reach))
        previous = spell
        ends = np.arange(spell.stop, first - 1, -step)[::-1]
        begin = int(ends[0]) - reach
        signal = trials.recordings[spell.run].read(max(begin, stretch.start), spell.stop).T
        signal = np.pad(signal, ((0, 0), (max(stretch.start - begin, 0), 0)), mode="edge")
        classes = held_out_models.get(spell.cue, model) if spell.cue else model
        scores = window_scores(detectors[fold], signal, (ends - begin - window).tolist())
        yield Trace(
            spell,
            ends,
            scores - scores[:, :1],
            window_scores(shortened[classes], signal, (ends - begin - length).tolist()) - offset,
            ends - window >= spell.start,
        )


def try_out(model: Model, traces: Sequence[Trace], trials: TrialSet) -> CommandTally:
    """The decoder's own rules on the held-out scores, a recording at a time."""
    assert model.detector is not None
    sfreq = trials.timing.sfreq
    tally = CommandTally()
    refractory = cast(float, OPTIONS["refractory"].default)
    for run, group in groupby(traces, key=lambda trace: trace.spell.run):
        evidence = Evidence(model, model.detector, _HOP_SECONDS, adapt=True)
        trigger = SelfPaced(evidence, _HOP_SECONDS, FALSE_RATE, refractory=refractory)
        tasks = trials.tasks(run, *model.rest_classes)
        commands = []
        streams: list[list[float]] = []  # the first and the last second of each
        for trace in group:
            times = (trace.ends / sfreq).tolist()
            if not streams or times[0] - streams[-1][1] > 3 * _HOP_SECONDS:
                streams.append([times[0], times[-1]])
                evidence.stop()
            streams[-1][1] = times[-1]
            for index, seconds in enumerate(times):
                evidence.update(trace.scores[index].tolist(), trace.class_scores[index].tolist())
                if fired := trigger.update(seconds):
                    commands.append((seconds, trials.classes[fired[0]]))
        for start, stop in streams:
            # A stream that starts with a task's last moments gave that task no chance.
            tally += tally_commands(commands, [t for t in tasks if t.end > start + 1], start, stop)
    return tally
