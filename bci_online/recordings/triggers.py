"""Events from a trigger channel or a label column."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from bci_online.arrays import Floats, Ints
from bci_online.recordings.recording import Event
from bci_online.recordings.roles import words_of
from bci_online.recordings.tabular.numbers import NumberStyle

_STATE_WORDS = {"label", "labels", "class", "classes", "condition", "target", "y", "state"}
_MOST_LEVELS = 8
STEADY_SAMPLES = 3  # a level that lasts so long is no port caught in the middle of switching
_FLOATING_BYTE = 0xFF00  # the unconnected upper half of a 16-bit port reads high


def number_label(value: float) -> str:
    return f"{value:.15g}"


def is_stepped(values: Floats) -> bool:
    """Whether the values hold still between changes, as codes do and signals don't."""
    is_known = np.isfinite(values)
    known = values if is_known.all() else values[is_known]
    changes = int(np.count_nonzero(known[1:] != known[:-1]))
    return len(known) < len(values) / 2 or changes <= max(len(values) / 4, 20)


def label_changes(name: str, labels: Sequence[str], sfreq: float) -> list[Event]:
    """From a label for each sample, as from a table's label column."""
    values, texts = NumberStyle().parse_all(labels)
    return trigger_events(name, values, texts, sfreq) if is_stepped(values) else []


def two_levels(values: Floats) -> Floats:
    """A noisy analogue line as 0 and 1, if it keeps to two levels. Otherwise as it is."""
    low, high = np.nanmin(values), np.nanmax(values)
    share = (values - low) / ((high - low) or 1)
    if len(np.unique(values)) <= _MOST_LEVELS or np.mean(np.abs(share - 0.5) < 0.3) > 0.02:
        return values
    is_high = share > 0.5
    pulses: Floats = (is_high != (is_high.mean() > 0.5)).astype(float)  # it rests most of the time
    return pulses


def _unsettled(codes: Floats, lengths: Ints) -> NDArray[np.bool_]:
    """Runs of one sample in which a port was caught with only some of its bits switched."""
    is_port = (codes >= 0) & (codes <= 0xFFFF) & (codes == np.rint(codes))
    bits = np.where(is_port, codes, 0).astype(np.int64)
    before, own, after = bits[:-2], bits[1:-1], bits[2:]
    found = np.zeros(len(codes), dtype=bool)
    found[1:-1] = (
        (is_port[:-2] & is_port[1:-1] & is_port[2:])
        & (lengths[1:-1] == 1)
        & (np.minimum(lengths[:-2], lengths[2:]) >= STEADY_SAMPLES)
        & ((own ^ before) & (own ^ after) == 0)
    )
    return found


def _port_bits(codes: Floats, lengths: Ints) -> Floats:
    """Of a 24-bit status word, as BioSemi's: not the amplifier's flags, nor the level at rest."""
    port = codes % 0x10000
    levels, indices = np.unique(port, return_inverse=True)
    held = np.bincount(indices, lengths)
    # One that is ever 0 rests there. Live, a long cue may fill most of the samples that are kept.
    rests_above_zero = levels[0] > 0 and held.max() > 0.5 * held.sum()
    is_resting = (port == levels[held.argmax()]) & rests_above_zero
    return np.where(is_resting, 0.0, port)


def _runs(values: Floats, texts: Mapping[int, str]) -> tuple[Ints, Floats, NDArray[np.bool_]]:
    """Where each run of one code or text starts, its code (inf for none), and if it is text."""
    # Only the samples that differ from the one before are looked at, as a line may be hours long.
    is_blank = ~np.isfinite(values)
    differs = np.r_[True, (values[1:] != values[:-1]) & ~(is_blank[1:] & is_blank[:-1])]
    differs[[at for row in texts for at in (row, row + 1) if at < len(values)]] = True
    starts = np.flatnonzero(differs)
    codes = np.where(is_blank[starts], np.inf, values[starts])
    known = codes[np.isfinite(codes)]
    if np.all(np.abs(known - np.rint(known)) < 0.05):
        codes = np.rint(codes) + 0.0  # scaled storage leaves codes slightly off
    if np.all((np.abs(codes) >= 2**20) & (np.abs(codes) < 2**24) & (codes == np.rint(codes))):
        codes = _port_bits(codes, np.diff(starts, append=len(values)))
    if np.all((codes >= _FLOATING_BYTE) & (codes <= 0xFFFF)):
        codes -= _FLOATING_BYTE
    words = np.array([texts.get(start, "").casefold() for start in starts.tolist()], dtype=object)
    is_new = np.r_[True, (codes[1:] != codes[:-1]) | (words[1:] != words[:-1])]
    return starts[is_new], codes[is_new], words[is_new] != ""


def trigger_events(
    name: str,
    values: Floats,
    texts: Mapping[int, str],
    sfreq: float,
    blocks: Mapping[int, int] | None = None,
) -> list[Event]:
    """Each change to a code is an event. Zero means none, unless it is a state like the others.

    A label that changes only between `blocks` (see `Contents`) is an event in each of them.
    """
    starts, codes, has_text = _runs(values, texts)
    is_constant = len(starts) == 1
    cues = blocks if blocks and blocks.keys() >= set(starts.tolist()) else {}
    if cues:
        within = np.searchsorted(starts, sorted(cues), side="right") - 1
        starts = np.array(sorted(cues))
        codes, has_text = codes[within], has_text[within]
    lengths = np.diff(starts, append=len(values))
    marked = (has_text | (np.isfinite(codes) & (codes != 0))) & ~_unsettled(codes, lengths)
    if not marked.any():
        return []
    is_state = bool(_STATE_WORDS.intersection(words_of(name)))
    if is_state and not texts and np.median(lengths[marked]) > max(1, 0.25 * sfreq):
        marked = np.isfinite(codes)
    elif is_constant and not (is_state or texts):
        return []  # a port at rest
    return [
        Event(
            cues.get(int(start), int(start)),
            texts.get(int(start + length // 2)) or number_label(code),
            float(length / sfreq) if length > 1 else 0.0,
        )
        for start, code, length in zip(starts[marked], codes[marked], lengths[marked], strict=True)
    ]
