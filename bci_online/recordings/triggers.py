"""Events from a trigger channel or a label column."""

from collections.abc import Mapping

import numpy as np

from bci_online.decoding.arrays import Floats
from bci_online.recordings.recording import Event
from bci_online.recordings.roles import words_of

_STATE_WORDS = {"label", "labels", "class", "classes", "condition", "target", "y", "state"}
_FLOATING_BYTE = 0xFF00  # the unconnected upper half of a 16-bit port reads high


def number_label(value: float) -> str:
    return f"{value:.15g}"


def is_stepped(values: Floats) -> bool:
    """Whether the values hold still between changes, as codes do and signals don't."""
    known = values[np.isfinite(values)]
    changes = int(np.count_nonzero(np.diff(known)))
    return len(known) < len(values) / 2 or changes <= max(len(values) / 4, 20)


def trigger_events(
    name: str, values: Floats, texts: Mapping[int, str], sfreq: float
) -> list[Event]:
    """Each change to a code is an event. Zero means none, unless it is a state like the others."""
    codes = np.where(np.isfinite(values), values, np.inf)  # inf stands for a blank
    known = values[np.isfinite(values)]
    if np.all(np.abs(known - np.rint(known)) < 0.05):
        codes = np.rint(codes) + 0.0  # scaled storage leaves codes slightly off
    if np.all((codes >= _FLOATING_BYTE) & (codes <= 0xFFFF)):
        codes -= _FLOATING_BYTE
    words = np.zeros(len(codes), dtype=np.int64)
    numbering: dict[str, int] = {}
    words[list(texts)] = [
        numbering.setdefault(text.casefold(), len(numbering) + 1) for text in texts.values()
    ]

    starts = np.flatnonzero(np.r_[True, (codes[1:] != codes[:-1]) | (words[1:] != words[:-1])])
    lengths = np.diff(starts, append=len(codes))
    marked = (words[starts] > 0) | (np.isfinite(codes[starts]) & (codes[starts] != 0))
    if not marked.any():
        return []
    is_state = bool(_STATE_WORDS.intersection(words_of(name)))
    if is_state and not texts and np.median(lengths[marked]) > max(1, 0.25 * sfreq):
        marked = np.isfinite(codes[starts])
    elif len(starts) == 1 and not (is_state or texts):
        return []  # a port at rest
    return [
        Event(
            int(start),
            texts.get(int(start + length // 2)) or number_label(codes[start]),
            float(length / sfreq) if length > 1 else 0.0,
        )
        for start, length in zip(starts[marked], lengths[marked], strict=True)
    ]
