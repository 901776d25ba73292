"""From a file's contents to a Recording: roles, units and events, alike for every format."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.channels import canonical_name, list_names
from bci_online.decoding.limits import check_signal
from bci_online.errors import InputError
from bci_online.recordings.block_source import BLOCK_VALUES, BlockSource
from bci_online.recordings.channel_check import check_channels, preview
from bci_online.recordings.contents import Contents
from bci_online.recordings.counters import is_counter
from bci_online.recordings.events_file import read_events
from bci_online.recordings.read_options import Options
from bci_online.recordings.recording import Event, Recording, Unchecked
from bci_online.recordings.roles import Layout, lay_out
from bci_online.recordings.timeline import Annotation
from bci_online.recordings.timing import check_timeline
from bci_online.recordings.triggers import is_stepped, trigger_events, two_levels
from bci_online.recordings.units import microvolt_factors

_LARGEST_CODE = 2**16
# How EEGLAB, BrainVision, MNE and ANT mark a break in the signal.
_JOINS = (
    *("boundary", "new segment", "edge boundary"),
    *("bad_disconnection", "amplifier disconnected", "amplifier reconnected"),
)


def assemble(path: Path | None, contents: Contents, options: Options) -> Recording:
    is_elsewhere = contents.has_marker_channel
    checked = check_channels(
        contents.channels,
        contents.read,
        contents.timeline.samples,
        replace(options, marker_channel=None) if is_elsewhere else options,
    )
    layout, by_name = checked.layout, checked.by_name
    warnings = contents.warnings
    # A table's reader has had to weigh its counter already, to find the rate.
    counter = None
    if contents.counter is None:
        counter = contents.counter = _counter(contents, layout, options)
    timeline = contents.timeline = check_timeline(contents.timeline, counter, warnings)
    check_signal(len(layout.brain) or len(layout.names), timeline.sfreq)
    if options.sfreq is not None and abs(options.sfreq / timeline.sfreq - 1) > 1e-4:
        warnings.append(f"--sfreq is ignored: the file gives its rate, {timeline.sfreq:g} Hz.")
    source, unit_warnings = _source(path, contents, layout, options)
    warnings += unit_warnings + checked.warnings
    unchecked = None
    if by_name != layout:
        unchecked = Unchecked(by_name.brain_names, _source(path, contents, by_name, options)[0])
    events, outside = _events(contents, layout, options)
    # A join is a gap even where another source of events replaces the file's own.
    own = contents.events + timeline.place([c for c in contents.cues if _is_join(c.label)])[0]
    timeline = timeline.cut({event.sample for event in own + events if _is_join(event.label)})
    if outside:
        counts = Counter(cue.label[:40] for cue in outside)
        listed = list_names([f"{count} × {label}" for label, count in counts.items()], 6)
        warnings.append(f"events in a gap or outside the signal are left out: {listed}.")
    if (gaps := len(timeline.segments) - 1) and not contents.epoched:
        warnings.append(
            f"the signal has {gaps} gap{'s' if gaps > 1 else ''}. No window crosses a gap."
        )
    if options.channel_names and not set(options.channel_names) <= set(layout.names):
        warnings.append("--channel-names is ignored: the file names its electrodes.")
    return Recording(
        channels=layout.brain_names,
        sfreq=timeline.sfreq,
        samples=timeline.samples,
        source=source,
        segments=timeline.segments,
        events=tuple(sorted(events, key=lambda event: event.sample)),
        other_channels=layout.other_names,
        kind=layout.kind,
        epoched=contents.epoched,
        simulated=contents.simulated,
        warnings=tuple(dict.fromkeys(warnings)),
        path=path,
        given_names=_given_names(contents, layout, options),
        gap_steps=timeline.gap_steps,
        unchecked=unchecked,
    )


def _counter(contents: Contents, layout: Layout, options: Options) -> Floats | None:
    """The device's numbers for the samples, if a channel that nothing else uses holds them."""
    ignored = set(map(canonical_name, options.as_other))
    spare = [
        index
        for index, name in enumerate(layout.names)
        if index not in layout.brain + layout.triggers
        and canonical_name(name) not in ignored
        and "time" not in name.casefold()
    ]
    previews = preview(contents.read, contents.timeline.samples, spare).T
    counting = (index for index, values in zip(spare, previews, strict=True) if is_counter(values))
    return next((_whole(contents, index) for index in counting), None)


def _whole(contents: Contents, index: int) -> Floats:
    """All of one channel, read a block at a time."""
    values = np.empty(contents.timeline.samples)
    step = BLOCK_VALUES // 16
    for at in range(0, len(values), step):
        values[at : at + step] = contents.read(at, min(at + step, len(values)), [index])[:, 0]
    return values


def _source(
    path: Path | None, contents: Contents, layout: Layout, options: Options
) -> tuple[BlockSource, list[str]]:
    """The brain channels in µV, and warnings about their unit."""
    samples = contents.timeline.samples
    factors, warnings = microvolt_factors(
        [contents.channels[index].unit for index in layout.brain],
        lambda: preview(contents.read, samples, layout.brain),
        unit=options.unit,
    )
    return BlockSource(path, contents.read, samples, layout.brain, factors), warnings


def _given_names(contents: Contents, layout: Layout, options: Options) -> tuple[str, ...]:
    if not options.channel_names or (own := lay_out(contents.channels)).names == layout.names:
        return ()
    return tuple(layout.names[index] for index in own.brain)


def _is_join(label: str) -> bool:
    return label.casefold().rstrip("/") in _JOINS


def _events(
    contents: Contents, layout: Layout, options: Options
) -> tuple[list[Event], list[Annotation]]:
    if options.events is not None:
        events, cues = read_events(options.events, contents, options)
        placed, outside = contents.timeline.place(cues)
        if outside and not placed:
            raise InputError(
                f"no event of {options.events} falls within the signal. Onsets must be seconds "
                "after the first sample, unless the column is named onset_ms or sample."
            )
        return events + placed, outside
    if contents.has_marker_channel:
        return contents.timeline.place(contents.cues)
    triggers = _trigger_events(contents, layout, chosen=options.marker_channel is not None)
    if options.marker_channel is not None:
        return triggers, []
    placed, outside = contents.timeline.place(contents.cues)
    events = contents.events + placed
    if options.marker_stream is not None:
        return events, outside
    # Exporters often write each event both as an annotation and as a trigger.
    known = {(event.sample + shift, event.label) for event in events for shift in (-1, 0, 1)}
    return events + [event for event in triggers if event[:2] not in known], outside


def _trigger_events(contents: Contents, layout: Layout, *, chosen: bool) -> list[Event]:
    events: list[Event] = []
    sources = []
    for index in layout.triggers:
        name = layout.names[index]
        texts = contents.texts.get(index, {})
        values = _unscaled(_whole(contents, index))
        if chosen and not is_stepped(values):
            values = two_levels(values)
        if not chosen and not is_stepped(values):
            contents.warnings.append(
                f"channel {name} changes too often to hold triggers, and gives no events."
            )
        elif found := trigger_events(name, values, texts, contents.timeline.sfreq, contents.blocks):
            # The same code on another channel need not mean the same.
            taken = {event.label for event in events}
            known = {event[:2] for event in events}
            events += [
                event._replace(label=f"{name}/{event.label}") if event.label in taken else event
                for event in found
                if event[:2] not in known
            ]
            sources.append(name)
    if len(sources) > 1:
        contents.warnings.append(
            f"events of {list_names(sources)} are merged. Choose one with --marker-channel."
        )
    return events


def _unscaled(values: Floats) -> Floats:
    """Codes that a converter took for µV, and stored as volts, as whole numbers again."""
    if not np.abs(values).max() < _LARGEST_CODE * 1e-6:
        return values
    codes = np.unique(values) * 1e6
    return values * 1e6 if np.abs(codes - np.rint(codes)).max() < 0.01 else values
