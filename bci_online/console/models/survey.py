"""Suggesting the classes and the trial span that some recordings hold."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import median

import msgspec

from bci_online.console.stage.cues import BETWEEN_CUES, FIXATION
from bci_online.decoding.defaults import TRIAL, WINDOW
from bci_online.decoding.markers import RELAX
from bci_online.recordings.recording import Recording
from bci_online.recordings.triggers import number_label

_AXIS_ORDER = ("left", "right", "feet", "hands", "down", "up", "thumb", "index", "little")
_USUAL_CUES = {*_AXIS_ORDER, "t1", "t2", "769", "770", "771", "772"}
_NUMBER = re.compile(r"-?\d{1,15}(\.\d*)?")
_MOST_EVENTS = 100
_FEWEST_TRIALS = 3


class OfferedEvent(msgspec.Struct):
    label: str
    name: str
    """The label, or a number's plain spelling."""
    count: int
    suggested: bool


class Survey(msgspec.Struct):
    events: list[OfferedEvent]
    trial: tuple[float, float]
    window: float


def survey(recordings: Sequence[Recording]) -> Survey:
    """The events on offer, those that look like cues, and a trial span that fits them."""
    counts = Counter(event.label for each in recordings for event in each.events)
    labels = sorted((label for label, _ in counts.most_common(_MOST_EVENTS)), key=_place)
    suggested = _likely_cues(labels, counts)
    lengths = [length for each in recordings for length in _cue_lengths(each, suggested)]
    stop = min(TRIAL[1], max(math.floor(10 * median(lengths or [TRIAL[1]])) / 10, 0.1))
    start = TRIAL[0] if stop > 1 else 0.0
    return Survey(
        events=[
            OfferedEvent(label, _plain(label), counts[label], label in suggested)
            for label in labels
        ],
        trial=(start, stop),
        window=round(WINDOW * (stop - start) / (TRIAL[1] - TRIAL[0]), 1),
    )


def _likely_cues(labels: list[str], counts: Counter[str]) -> list[str]:
    candidates = [
        label for label in labels if label not in BETWEEN_CUES and counts[label] >= _FEWEST_TRIALS
    ]
    if FIXATION in counts or RELAX in counts or len(candidates) == 2:
        return candidates
    # Where the commonest markers open or close every trial, the cues' counts add up to theirs.
    most = max(counts.values(), default=0)
    rarer = [label for label in candidates if counts[label] < most]
    adding_up = rarer if sum(counts[label] for label in rarer) == most else []
    return [label for label in candidates if label.casefold() in _USUAL_CUES] or adding_up


def _plain(label: str) -> str:
    return number_label(float(label)) if _NUMBER.fullmatch(label) else label


def _place(label: str) -> tuple[bool, int, float, str]:
    """Outside the console, the order of the classes sets the cursor's axes."""
    rank = _AXIS_ORDER.index(label) if label in _AXIS_ORDER else len(_AXIS_ORDER)
    return label in BETWEEN_CUES, rank, float(label) if _NUMBER.fullmatch(label) else 0, label


def _cue_lengths(recording: Recording, labels: Sequence[str]) -> Iterator[float]:
    """Seconds from each cue to the `relax` marker, or the end of the signal, that follows it."""
    ends = [event.sample for event in recording.events if event.label == RELAX]
    ends += [segment.stop for segment in recording.segments]
    for event in [event for event in recording.events if event.label in labels][:_MOST_EVENTS]:
        end = min((end for end in ends if end > event.sample), default=event.sample)
        yield (end - event.sample) / recording.sfreq
