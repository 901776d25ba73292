"""Where in the recordings the person rests, and where they do a task."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise, zip_longest
from typing import NamedTuple

import numpy as np

from bci_online.decoding.markers import BASELINE, REACTION_SECONDS, named_rest
from bci_online.errors import InputError
from bci_online.text import printable
from bci_online.training.labels import list_events, match_labels
from bci_online.training.trial_set import Cue, Stretch, TrialSet

Rest = str | tuple[str, ...]
"""`auto`, or the labels of rest; empty for no detector."""

_LONGEST_SPELL = 4.0  # seconds: longer rest is cut up, and a pause counts only so far back
_LONGEST_TASK = 6.0
_LONGEST_PAUSE = 8.0  # after which the last cue says nothing of what the person did
_LONGEST_UNTIMED = 120.0  # for which a marker with no duration means rest
_MOST_SPELLS = 250  # of each kind


class Spell(NamedTuple):
    """Continuous signal of one kind."""

    run: int
    start: int
    stop: int
    is_task: bool
    cue: Cue | None
    """Of the trial that it belongs to, or comes before."""


def check_rest(trials: TrialSet, rest: Rest) -> None:
    """Refuse a label that marks nothing, or labels that leave no task."""
    if isinstance(rest, str):
        return
    mapping = dict.fromkeys(rest, "rest")
    found = {label for each in trials.recordings for label in match_labels(mapping, each).values()}
    for label in rest:
        if label not in found and label not in trials.classes:
            raise InputError(
                f"rest is given as {printable(label)!r}, which labels no event and names no class. "
                f"{list_events(trials.recordings)}"
            )
    if len(rest_classes(trials, rest)) == len(trials.classes):
        raise InputError("every class is given as rest. Leave the tasks out of --rest.")


def rest_classes(trials: TrialSet, rest: Rest) -> tuple[str, ...]:
    """The classes that mean rest, by their names or by the labels of their cues."""
    if isinstance(rest, str):
        named = named_rest(trials.classes)
        return named if len(named) < len(trials.classes) else ()
    marked = {(run, sample) for run, sample, _ in _rest_events(trials, rest)}
    tasks = {cue.label for cue in trials.cues if (cue.run, cue.sample) not in marked}
    return tuple(name for i, name in enumerate(trials.classes) if name in rest or i not in tasks)


def find_spells(trials: TrialSet, rest: Rest, window: int) -> list[Spell]:
    """In order of time, each at least `window` samples long, and in signal that may be learned."""
    resting = rest_classes(trials, rest)
    ends = _task_ends(trials)
    timing = trials.timing
    longest = max(timing.length, round(_LONGEST_TASK * timing.sfreq))
    cued = []
    for cue in trials.cues:
        start = cue.sample + timing.offset
        stop = min(ends[cue], start + longest)
        cued.append(Spell(cue.run, start, stop, trials.classes[cue.label] not in resting, cue))
    taken = {(cue.run, cue.sample) for cue in trials.cues}
    marked = _marked_rest(trials, (BASELINE,) if isinstance(rest, str) else rest, taken)
    spells = _within_signal([*cued, *marked], trials, window)
    if isinstance(rest, str) or all(spell.is_task for spell in spells):
        spells += _within_signal(list(_pauses(trials, ends, window)), trials, window)
    kinds = ([spell for spell in spells if spell.is_task == kind] for kind in (False, True))
    kept = [spell for kind in kinds for spell in kind[-_MOST_SPELLS:]]
    return sorted(kept, key=lambda spell: spell[:3])


def _task_ends(trials: TrialSet) -> dict[Cue, int]:
    """Only what is surely task is learned from, and a pause may lie before the next cue."""
    ends = {}
    for cue, later in zip_longest(trials.cues, trials.cues[1:]):
        before = later.sample if later and later.run == cue.run else math.inf
        ends[cue] = round(trials.timing.sfreq * trials.task(cue, before).end)
    return ends


def _pauses(trials: TrialSet, ends: dict[Cue, int], window: int) -> Iterator[Spell]:
    """Before each cue: since the last task if its end is known, and else one window."""
    timing = trials.timing
    reaction = round(REACTION_SECONDS * timing.sfreq)
    for previous, cue in pairwise((None, *trials.cues)):
        assert cue is not None
        stop = cue.sample + (reaction if timing.offset >= 0 else timing.offset - reaction)
        start = stop - window
        if previous and previous.run == cue.run:
            free = ends[previous] + reaction
            is_known = ends[previous] > previous.sample + timing.end or previous.duration > 0
            if is_known and stop - free < _LONGEST_PAUSE * timing.sfreq:
                start = stop - round(_LONGEST_SPELL * timing.sfreq)
            start = max(start, free)
        yield Spell(cue.run, start, stop, False, cue)


def _rest_events(trials: TrialSet, labels: tuple[str, ...]) -> Iterator[tuple[int, int, float]]:
    """The run, sample and duration of each."""
    for run, recording in enumerate(trials.recordings):
        spelt = match_labels(dict.fromkeys(labels, "rest"), recording)
        for event in recording.events:
            if event.label in spelt:
                yield run, event.sample, event.duration


def _marked_rest(
    trials: TrialSet, labels: tuple[str, ...], taken: set[tuple[int, int]]
) -> Iterator[Spell]:
    """A marker with no duration lasts until the next, or to the recording's end."""
    sfreq = trials.timing.sfreq
    markers = [sorted(event.sample / sfreq for event in each.events) for each in trials.recordings]
    for run, sample, duration in _rest_events(trials, labels):
        if (run, sample) in taken:
            continue
        onset = sample / sfreq
        following = markers[run][bisect_right(markers[run], onset + REACTION_SECONDS) :]
        end = onset + duration if duration else min([onset + _LONGEST_UNTIMED, *following[:1]])
        # Only a marker shows when the person stopped resting, and they follow it late.
        spells = max(1, int((end - onset) / _LONGEST_SPELL))
        edges = np.linspace(onset, end, 1 + spells) + REACTION_SECONDS
        for start, stop in pairwise(np.round(edges * sfreq).astype(int).tolist()):
            yield Spell(run, start, stop, False, None)


def _within_signal(spells: list[Spell], trials: TrialSet, window: int) -> list[Spell]:
    """Each cut to the stretch that holds its middle, less the time that filters take to settle."""
    kept = []
    for spell in spells:
        if stretch := stretch_at(trials, spell.run, (spell.start + spell.stop) // 2):
            start = max(spell.start, stretch.start + trials.timing.warmup)
            stop = min(spell.stop, stretch.stop)
            if stop - start >= window:
                kept.append(spell._replace(start=start, stop=stop))
    return kept


def stretch_at(trials: TrialSet, run: int, sample: int) -> Stretch | None:
    index = bisect_right(trials.stretches, (run, sample), key=lambda stretch: stretch[:2])
    stretch = trials.stretches[index - 1] if index else None
    return stretch if stretch and stretch.run == run and sample < stretch.stop else None
