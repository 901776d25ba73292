"""From recordings and the user's settings to trials."""

import logging
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from bci_online.decoding import defaults
from bci_online.decoding.limits import check_span
from bci_online.decoding.markers import void_cues
from bci_online.decoding.signal.filters import bandpass
from bci_online.errors import InputError
from bci_online.methods.shared.passband import ECOG_BAND, EEG_BAND
from bci_online.recordings.recording import Recording
from bci_online.text import printable
from bci_online.training.alignment import at_rate, named_channels, shared_channels, with_channels
from bci_online.training.blocks import block_warning
from bci_online.training.fit_settings import FitSettings
from bci_online.training.labels import Classes, list_events, match_labels, parse_classes
from bci_online.training.rest_detector.spells import check_rest
from bci_online.training.trial_set import Cue, Stretch, Timing, TrialSet
from bci_online.training.warning_log import without_warnings

log = logging.getLogger(__name__)

_BANDS = {"eeg": (float(EEG_BAND[0]), float(EEG_BAND[1])), "ecog": ECOG_BAND}


def cut_trials(
    recordings: Sequence[Recording],
    classes: Classes,
    settings: FitSettings,
    test: Sequence[Recording] = (),
    *,
    every_class: bool = True,
) -> TrialSet:
    """The trials of `recordings`, then those of `test`, which has no say in channels or rate.

    A fit needs `every_class` to have trials, whereas a score does not.
    """
    mapping = parse_classes(classes)
    aligned = align(recordings, settings, test)
    band = choose_band(aligned[0], settings)
    timing = choose_timing(aligned[: len(recordings)], settings, band)
    trials = place_trials(aligned, mapping, band, timing)
    if every_class:
        _check_labels(aligned, mapping)
    _warn_of_cut_short(trials)
    _warn_of_overlap(trials)
    if warning := block_warning(trials):
        log.warning("%s", warning)
    check_rest(trials, settings.rest)
    return trials


def place_trials(
    recordings: tuple[Recording, ...],
    mapping: Mapping[str, str],
    band: tuple[float, float],
    timing: Timing,
) -> TrialSet:
    """A trial for each cue that has unbroken signal until the trial's end."""
    names = tuple(dict.fromkeys(mapping.values()))
    stretches = tuple(
        Stretch(run, start, stop)
        for run, recording in enumerate(recordings)
        for start, stop, _ in recording.segments
    )
    found = TrialSet(recordings, names, band, timing, _find_cues(recordings, mapping), stretches)

    def is_whole(cue: Cue) -> bool:
        stretch = found.stretch_of(cue)
        # Across a gap, a count of samples from the cue is no longer a time from it.
        return stretch is not None and stretch.start <= cue.sample < stretch.stop

    whole = tuple(filter(is_whole, found.cues))
    return replace(found, cues=whole, cut_short=len(found) - len(whole))


def align(
    recordings: Sequence[Recording], settings: FitSettings, test: Sequence[Recording] = ()
) -> tuple[Recording, ...]:
    """The recordings on the channels that the model will have, at the lowest of their rates."""
    if not recordings:
        raise InputError("there is no recording to train on.")
    shared = channels = shared_channels(recordings)
    aligned = [with_channels(recording, shared) for recording in recordings]
    if settings.channels:
        chosen = named_channels(settings.channels, shared, "--channels")
        reference = named_channels(settings.reference_channels, shared, "--reference")
        channels = tuple(dict.fromkeys(chosen + reference))
    sfreq = min(recording.sfreq for recording in recordings)
    return tuple(at_rate(with_channels(each, channels), sfreq) for each in (*aligned, *test))


def choose_band(recording: Recording, settings: FitSettings) -> tuple[float, float]:
    low, high = settings.band or _BANDS[recording.kind]
    if settings.band is None and 2 * low < recording.sfreq / 2 <= high:
        high = math.floor(0.45 * recording.sfreq)
        log.info("at %g Hz the band is %g-%g Hz.", recording.sfreq, low, high)
    bandpass((low, high), recording.sfreq)  # refuses a band that cannot be
    return low, high


def choose_timing(
    recordings: Sequence[Recording], settings: FitSettings, band: tuple[float, float]
) -> Timing:
    sfreq = min(recording.sfreq for recording in recordings)
    start, stop = settings.trial or _default_trial(recordings)
    length = round((stop - start) * sfreq)
    seconds = min(defaults.WINDOW, stop - start) if settings.window is None else settings.window
    window = round(seconds * sfreq)
    hop = round(settings.hop * sfreq)
    check_span("window", window, sfreq)
    check_span("hop", hop, sfreq)
    if seconds > stop - start + 0.5 / sfreq:
        raise InputError(
            f"a window of {seconds:g} s does not fit in the trial, {start:g} to {stop:g} s after "
            f"the cue. Shorten --window, or give --trial {start:g} {start + seconds:g}."
        )
    if window < 2 * sfreq / band[1]:
        raise InputError(
            f"a window of {seconds:g} s holds under two cycles at {band[1]:g} Hz. Lengthen it."
        )
    warmup = min(max(0.5, 3 / band[0]), 3)
    return Timing(
        sfreq, round(start * sfreq), max(length, window), window, hop, round(warmup * sfreq)
    )


def _default_trial(recordings: Sequence[Recording]) -> tuple[float, float]:
    """Epochs too short for the usual span are used from their cue to their end."""
    room = [
        (stop - event.sample) / recording.sfreq
        for recording in recordings
        if recording.epoched
        for event in recording.events
        for start, stop, _ in recording.segments
        if start <= event.sample < stop
    ]
    if not room or min(room) >= defaults.TRIAL[1]:
        return defaults.TRIAL
    log.info("the epochs end %g s after their cues, so the trial is all of that.", min(room))
    return 0.0, min(room)


def _find_cues(recordings: Sequence[Recording], mapping: Mapping[str, str]) -> tuple[Cue, ...]:
    names = list(dict.fromkeys(mapping.values()))
    found: dict[tuple[int, int, int], Cue] = {}
    for run, recording in enumerate(recordings):
        matched = match_labels(mapping, recording)
        if void := void_cues((event[:2] for event in recording.events), matched):
            name = printable(recording.name)
            log.warning("%d trials of %s are left out: they were marked void.", len(void), name)
        for event in recording.events:
            if event.label in matched and event.sample not in void:
                label = names.index(mapping[matched[event.label]])
                found[run, event.sample, label] = Cue(run, event.sample, label, event.duration)
    rivals = Counter(key[:2] for key in found)
    cues = tuple(sorted(cue for cue in found.values() if rivals[cue[:2]] == 1))
    if len(cues) < len(found):
        log.warning("%d cues are left out: two classes share a sample.", len(found) - len(cues))
    return cues


def _check_labels(recordings: Sequence[Recording], mapping: Mapping[str, str]) -> None:
    with without_warnings():  # they were given when the cues were found
        matched = [match_labels(mapping, recording) for recording in recordings]
    used = {label for each in matched for label in each.values()}
    for name in mapping.values():
        labels = [label for label in mapping if mapping[label] == name]
        if used.isdisjoint(labels):
            raise InputError(
                f"the class {printable(name)} has no trials: no event is labelled "
                f"{' or '.join(map(repr, labels))}. {list_events(recordings)}"
            )
    for unused in sorted(mapping.keys() - used):
        log.warning("no event is labelled %r.", unused)
    for recording, own in zip(recordings, matched, strict=True):
        if not own:
            log.warning("%s has no event of these classes.", printable(recording.name))


def _warn_of_cut_short(trials: TrialSet) -> None:
    timing = trials.timing
    if lost := trials.cut_short:
        start, stop = (round(at / timing.sfreq, 2) for at in (timing.offset, timing.end))
        cause = (
            f"{lost} of {len(trials) + lost} trials ({start:g} to {stop:g} s after the cue) "
            "run past a gap or an end of the signal"
        )
        if not trials:
            raise InputError(f"{cause}. Give a shorter --trial.")
        log.warning("%s, and are left out.", cause)


def _warn_of_overlap(trials: TrialSet) -> None:
    timing = trials.timing
    gaps = [
        later.sample - cue.sample
        for cue, later in pairwise(trials.cues)
        if cue.run == later.run and later.sample - cue.sample < timing.length
    ]
    if gaps:
        log.warning(
            "%d trials overlap the next: they last %g s, and cues come as little as %g s apart. "
            "A shorter --trial keeps the classes apart.",
            len(gaps),
            timing.length / timing.sfreq,
            min(gaps) / timing.sfreq,
        )
