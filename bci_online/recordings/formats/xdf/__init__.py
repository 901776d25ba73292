"""XDF, a block at a time, with the gaps that a live daemon would have seen."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.channels import canonical_name, list_names
from bci_online.decoding.signal.gaps import GapDetector
from bci_online.errors import InputError
from bci_online.recordings.contents import EVENTS_LEFT_OUT, Contents
from bci_online.recordings.formats.xdf.chunks import Stream, StreamSamples, XdfFile, survey
from bci_online.recordings.formats.xdf.clock_offsets import synchronised
from bci_online.recordings.formats.xdf.marker_labels import marker_annotations
from bci_online.recordings.joining import joined_reader
from bci_online.recordings.read_options import Options
from bci_online.recordings.stream_header import StreamHeader
from bci_online.recordings.timeline import (
    Annotation,
    Timeline,
    mend_first_stamps,
    seconds_per_tick,
    usual_step,
)

_BLOCK = 2**16  # stamps handled at once
_OTHER_CLOCK_SECONDS = 600.0  # markers that all lie this far from the signal are not on its clock
Headers = dict[int, StreamHeader]


class _Signal(NamedTuple):
    """One stream of it: a source that reconnects becomes several."""

    samples: StreamSamples
    stamps: Floats
    gap_steps: dict[int, float]
    """The step of the raw stamps before each sample that follows a gap."""
    tick: float
    """Seconds in one unit of the raw stamps."""


def read(path: Path, options: Options) -> Contents:
    file = XdfFile(path)
    warnings: list[str] = []
    with file.open() as opened:
        streams = survey(opened, warnings)
    numbers = _choose_signal(streams, options.signal_stream, warnings)
    header = streams[numbers[0]].header
    sfreq = header.sfreq or options.missing_rate()
    parts = [_signal(file, number, streams[number], sfreq, warnings) for number in numbers]
    timeline = _timeline(parts, sfreq)
    sent = joined_reader([part.samples.read for part in parts], [len(p.stamps) for p in parts])
    gains = np.array(header.gains)

    def read_samples(start: int, stop: int, picks: Sequence[int]) -> Floats:
        values: Floats = sent(start, stop, picks) * gains[list(picks)]
        return values

    contents = Contents(
        list(header.channels), timeline, read_samples, warnings=warnings, simulated=header.simulated
    )
    if options.marker_channel is not None and _channels_called(options.marker_channel, header):
        return contents
    others = {number: each.header for number, each in streams.items() if number not in numbers}
    span = (float(parts[0].stamps[0]), float(parts[-1].stamps[-1]))
    for number, picks in _choose_markers(others, options).items():
        samples = StreamSamples(file, number, streams[number])
        contents.cues += _markers(samples, picks, streams[number], span, parts[0].tick, warnings)
        contents.has_marker_channel = options.marker_channel is not None
    return contents


def _signal(
    file: XdfFile, number: int, stream: Stream, sfreq: float, warnings: list[str]
) -> _Signal:
    samples = StreamSamples(file, number, stream)
    raw = _scan(samples, stream, warnings)
    if not len(raw) or not np.isfinite(raw).all():
        raise InputError(f"the samples or timestamps of stream {stream.header.name} are damaged.")
    if (tick := seconds_per_tick(usual_step(raw[:_BLOCK]), sfreq)) != 1:
        warnings.append(f"stream {stream.header.name} is stamped in units of {tick:g} s.")
        raw *= tick
    steps = {gap: float(raw[gap] - raw[gap - 1]) for gap in _find_gaps(raw, sfreq)}
    mend_first_stamps(raw, 1 / sfreq)
    stamps = synchronised(raw, stream)
    return _Signal(samples, stamps, {at: s for at, s in steps.items() if at < len(stamps)}, tick)


def _find_gaps(stamps: Floats, sfreq: float) -> list[int]:
    """The samples that follow a gap, by the daemon's rule."""
    detector = GapDetector(sfreq)
    return [
        start + gap
        for start in range(0, len(stamps), _BLOCK)
        for gap in detector.push(stamps[start : start + _BLOCK].tolist())
    ]


def _scan(samples: StreamSamples, stream: Stream, warnings: list[str]) -> Floats:
    stamps = samples.scan()
    if samples.damaged_chunks:
        warnings.append(
            f"{samples.damaged_chunks} damaged chunk(s) of stream {stream.header.name} are skipped."
        )
    return stamps


def _timeline(parts: list[_Signal], sfreq: float) -> Timeline:
    starts = np.cumsum([0, *(len(part.stamps) for part in parts[:-1])]).tolist()
    steps = {
        start + gap: step
        for start, part in zip(starts, parts, strict=True)
        for gap, step in part.gap_steps.items()
    }
    stamps = np.concatenate([part.stamps for part in parts]) if parts[1:] else parts[0].stamps
    timeline = Timeline.stamped(sfreq, stamps, sorted({*starts[1:], *steps}))
    return replace(timeline, gap_steps=steps)


def _markers(
    samples: StreamSamples,
    picks: list[int],
    stream: Stream,
    span: tuple[float, float],
    tick: float,
    warnings: list[str],
) -> list[Annotation]:
    """`span` is the signal's first and last stamp, and `tick` the unit that it was sent in."""

    def distance(stamps: Floats) -> float:
        return float(np.abs(stamps - stamps.clip(min(span), max(span))).min())

    raw = _scan(samples, stream, warnings)
    if not len(raw):
        return []
    stamps = min((synchronised(raw * unit, stream) for unit in {1.0, tick}), key=distance)
    if distance(stamps) > max(_OTHER_CLOCK_SECONDS, abs(span[1] - span[0])):
        warnings.append(
            f"{EVENTS_LEFT_OUT} the clocks of the signal and of stream {stream.header.name} are "
            f"{distance(stamps):.3g} s apart. Stamp both with LSL's local_clock, "
            "or give the onsets with --events.".replace("e+0", "e")
        )
        return []
    return marker_annotations(stream.header, stamps - span[0], samples.read(0, len(stamps), picks))


def _choose_signal(
    streams: dict[int, Stream], wanted: str | None, warnings: list[str]
) -> list[int]:
    """One stream, or the several that one source became by reconnecting."""
    headers = {number: stream.header for number, stream in streams.items()}
    numeric = {
        n: each for n, each in headers.items() if each.format != "string" and streams[n].spans
    }
    if not numeric:
        raise InputError(f"no stream holds any signal. Streams: {_listing(headers)}.")
    if wanted is not None:
        choices = _named(numeric, wanted, "--signal-stream")
        choices = [n for n in choices if numeric[n].is_brain] or choices
    else:
        choices = (
            [n for n, each in numeric.items() if each.is_brain]
            or [n for n, each in numeric.items() if each.type.casefold() in ("eeg", "ecog")]
            or [n for n, each in numeric.items() if each.is_signal and not each.is_markers]
        )
    if not choices or not all(
        headers[old] == headers[new] and streams[old].spans[-1][1] <= streams[new].declared_at
        for old, new in pairwise(choices)
    ):
        listed = _listing({number: numeric[number] for number in choices or numeric})
        raise InputError(
            f"choose the signal with --signal-stream, by name or number, among: {listed}."
        )
    chosen = headers[choices[0]]
    if wanted is None and chosen.is_signal and not chosen.is_brain:
        warnings.append(f"no EEG or ECoG stream has samples, so {chosen.name} is read as one.")
    return choices


def _choose_markers(others: Headers, options: Options) -> dict[int, list[int]]:
    """The marker streams among those that are not the signal, and the channels to read of each."""
    if options.marker_stream is not None:
        numbers = _named(others, options.marker_stream, "--marker-stream")
    else:
        numbers = [number for number, header in others.items() if header.is_markers]
    return {
        number: picks
        for number in numbers
        if (picks := _channels_called(options.marker_channel, others[number]))
    }


def _channels_called(name: str | None, header: StreamHeader) -> list[int]:
    """All of them, where no name is given."""
    return [
        index
        for index, channel in enumerate(header.channels)
        if name is None or canonical_name(channel.name) == canonical_name(name)
    ]


def _named(headers: Headers, wanted: str, flag: str) -> list[int]:
    for matches in (
        [n for n, each in headers.items() if each.name == wanted],
        [n for n in headers if str(n) == wanted.lstrip("#")],
        [n for n, each in headers.items() if each.name.casefold() == wanted.casefold()],
        [n for n, each in headers.items() if each.type.casefold() == wanted.casefold()],
    ):
        if matches:
            return matches
    raise InputError(f"{flag}: no such stream as {wanted!r}. There is: {_listing(headers)}.")


def _listing(headers: Headers) -> str:
    return list_names([f"#{n} {each.name} ({each.type})" for n, each in headers.items()])
