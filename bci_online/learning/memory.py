"""The examples that a refit learns from: the newest, and never more than a fixed number."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import accumulate, groupby, pairwise

import numpy as np

from bci_online.decoding.model.model import Model
from bci_online.decoding.model.provenance import Fingerprint
from bci_online.learning.examples import MOST_TRIALS, Example, Span
from bci_online.recordings.recording import Recording, Samples, Segment
from bci_online.training.epoching import choose_band, choose_timing
from bci_online.training.fit_settings import FitSettings
from bci_online.training.seen import fingerprints
from bci_online.training.trial_set import Cue, Stretch, TrialSet

_MOST_VALUES = 2**26  # 256 MiB of signal, which a laptop can spare
_FEWEST_A_CLASS = 20  # a usual calibration, which is kept however large its trials are


def capacity(model: Model) -> int:
    span = Span.of(model)
    affordable = _MOST_VALUES // ((span.end - span.earliest) * len(model.channels))
    return max(min(MOST_TRIALS, affordable), _FEWEST_A_CLASS * len(model.classes))


def oldest_recording(model: Model) -> str | None:
    """The first that still counts, if a change in the person has outdated those before it."""
    match model.provenance.get("learning"):
        case {"since": str(name)}:
            return name
    return None


def newest(examples: Sequence[Example], count: int) -> list[Example]:
    """The commonest class loses its oldest first, so one that is seldom cued is not forgotten."""
    kept = list(examples)
    counts = Counter(example.target for example in kept)
    while len(kept) > count:
        most = max(counts.values())
        oldest = next(example for example in kept if counts[example.target] == most)
        kept.remove(oldest)
        counts[oldest.target] -= 1
    return kept


def examples_of(trials: TrialSet, span: Span) -> Iterator[Example]:
    """Cut as the collector cuts them live, from no signal but that which may be learned from."""
    previous = None
    for cue in trials.cues:
        stretch = trials.stretch_of(cue)
        assert stretch is not None
        start = max(span.earliest, stretch.start - cue.sample)
        if previous and previous.run == cue.run:
            start = max(start, previous.sample + span.end - cue.sample)
        start = min(start, span.start)
        signal = np.ascontiguousarray(trials.read(cue, start, span.end).T)
        recording = trials.recordings[cue.run]
        target = trials.classes[cue.label]
        yield Example(signal, -start, target, None, recording.name, recording.path or cue.run)
        previous = cue


def sources_of(examples: Iterable[Example], model: Model) -> list[Fingerprint]:
    """One for each recording. It is of its first example, as a recording may lose its end."""
    sources: dict[tuple[str, Hashable], Fingerprint] = {}
    for example in examples:
        if (key := (example.recording, example.place)) not in sources:
            signal = example.signal[model.hop : -model.hop]  # its ends may be padding
            for found in fingerprints([Recording.from_array(signal, model.sfreq, model.channels)]):
                sources[key] = found | {"name": example.recording}
    return list(sources.values())


def as_trials(examples: Sequence[Example], model: Model, settings: FitSettings) -> TrialSet:
    """In the same order. Each example is a stretch of its own, and no signal is copied."""
    recordings = []
    cues = []
    for run, (_, group) in enumerate(groupby(examples, lambda example: example.recording)):
        members = list(group)
        recordings.append(joined(members, model))
        for example, segment in zip(members, recordings[-1].segments, strict=True):
            label = model.classes.index(example.target)
            cues.append(Cue(run, segment.start + example.cue, label, 0.0))
    return trials_in(recordings, cues, model, settings)


def trials_in(
    recordings: Sequence[Recording], cues: Sequence[Cue], model: Model, settings: FitSettings
) -> TrialSet:
    """The recordings have the model's channels and rate."""
    band = choose_band(recordings[0], settings)
    stretches = tuple(
        Stretch(run, start, stop)
        for run, recording in enumerate(recordings)
        for start, stop, _ in recording.segments
    )
    timing = choose_timing(recordings, settings, band)
    return TrialSet(tuple(recordings), model.classes, band, timing, tuple(cues), stretches)


def joined(examples: Sequence[Example], model: Model) -> Recording:
    edges = [0, *accumulate(len(example.signal) for example in examples)]

    def read(start: int, stop: int) -> Samples:
        overlapping = range(bisect_right(edges, start) - 1, bisect_right(edges, stop - 1))
        return np.concatenate(
            [examples[i].signal[max(start - edges[i], 0) : stop - edges[i]] for i in overlapping]
        )

    segments = tuple(Segment(a, b, a / model.sfreq) for a, b in pairwise(edges))
    return Recording(model.channels, model.sfreq, edges[-1], read, segments, kind=model.kind)
