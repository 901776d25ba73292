"""Learning a prior from earlier participants, and a first model from a prior alone."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.commands.adaptation import ScoreStats
from bci_online.decoding.model.documents import plain
from bci_online.decoding.model.provenance import InputRecord
from bci_online.errors import InputError, require
from bci_online.methods import trials as method_trials
from bci_online.methods.insights import Insights
from bci_online.methods.priors.learning import first_model, pool_people, summarise
from bci_online.methods.priors.prior import Prior
from bci_online.recordings.recording import Recording
from bci_online.text import printable
from bci_online.training.epoching import align, choose_band, choose_timing
from bci_online.training.fit_settings import FitSettings, check_settings
from bci_online.training.inputs import Inputs, take_reading_options, versions
from bci_online.training.labels import Classes, parse_classes
from bci_online.training.pipeline import FittedModel, Prepared, Progress, prepare, with_signal_stats
from bci_online.training.subjects import group_people
from bci_online.training.trial_set import Cue, Stretch, TrialSet
from bci_online.training.window_scores import continuous_scores

log = logging.getLogger(__name__)

_LEAST_SECONDS = 20  # of unlabelled signal
_MOST_PIECES = 200
_ASSUMED_LEAD = 1.5  # spreads; generous, as the signal may have held nothing but rest


def learn_prior(
    people: Inputs | Mapping[str, Inputs],
    classes: Classes,
    *,
    progress: Progress | None = None,
    **options: Any,
) -> Prior:
    """Learn what earlier participants have in common, for `train`'s `prior`.

    Parameters
    ----------
    people : paths or dict
        One folder of recordings a person, or each person's name and recordings.
    classes : str or dict
        Event labels and their classes, as for `train`.
    progress : callable, optional
        Called with the people done, and their number.
    **options
        `trial`, `band` and `channels` as for `train`, and the keywords of `read_recording`.

    Examples
    --------
    >>> learn_prior(["p01", "p02", "p03"], "T1=left,T2=right").save("lab.prior")
    """
    reading = take_reading_options(options)
    [settings] = check_settings(["auto"], **options)
    mapping = parse_classes(classes)
    group = group_people(people, (), True, reading)
    require(group, "name at least one person's folder of recordings.")
    participants = []
    simulated = False
    described: list[dict[str, Any]] = []
    owners: dict[str, str | None] = {}
    kind = None
    for done, person in enumerate(group, start=1):
        try:
            loaded = person.load(mapping, settings)
            trials = loaded.trials
            kind = kind or trials.recordings[0].kind
            require(trials.recordings[0].kind == kind, "EEG and ECoG cannot share a prior.")
            for file in loaded.inputs:
                owner = owners.setdefault(file["content"], person.name)
                require(owner == person.name, f"{file['name']} is also {owner}'s. Leave one out.")
            participants.append(summarise(_for_methods(prepare(trials, settings))))
        except InputError as error:
            raise InputError(printable(f"{person.name}: {error}")) from error
        settings = replace(settings, band=trials.band)  # whatever the next person's rate
        simulated |= any(recording.simulated for recording in trials.recordings)
        described.append({"name": person.name, "trials": len(participants[-1].y)})
        if progress:
            progress(done, len(group))
    assert kind is not None
    prior, accuracies = pool_people(participants, trials.classes, kind)
    for description, accuracy in zip(described, accuracies, strict=False):
        description["accuracy"] = round(accuracy, 3)
    provenance = {
        "participants": described,
        "accuracy": float(np.mean(accuracies)) if accuracies else None,
        "labels": mapping,
        "simulated": simulated,
        "versions": versions(),
        "recordings": list(owners),
    }
    return replace(prior, provenance=plain(provenance))


def inputs_in_prior(prior: Prior | None, inputs: Sequence[InputRecord]) -> list[InputRecord]:
    """Those that the prior was learned from."""
    learned_from = prior.provenance.get("recordings", ()) if prior else ()
    return [record for record in inputs if record["content"] in learned_from]


def warn_of_overlap(prior: Prior | None, inputs: Sequence[InputRecord]) -> None:
    for record in inputs_in_prior(prior, inputs):
        name = printable(record["name"])
        log.warning("%s is in the prior too, so the cross-validated accuracy is too high.", name)


def prior_warning(chosen: Mapping[str, Any]) -> str | None:
    """From what a method says that it chose."""
    if not chosen.get("prior_contradicted"):
        return None
    return (
        "the prior is left out, as it answers this person's trials with the opposite class. "
        "Check for swapped cues or a mirrored cap, here and in the prior's recordings"
    )


def fit_from_prior(recordings: Sequence[Recording], settings: FitSettings) -> FittedModel:
    """The recordings need no events: they only show what this person's signal is like."""
    require(
        settings.method == "auto",
        f"{settings.method} needs labelled trials: give --classes, or use --method auto.",
    )
    assert settings.prior is not None
    pieces = _cut_pieces(recordings, settings, settings.prior.bands)
    prepared = prepare(pieces, settings)
    offered = _for_methods(prepared)
    model, kept = first_model(settings.prior, offered)
    model = prepared.preprocessing.fold_into(model)
    scores = continuous_scores(model, pieces)
    centre = scores.mean(axis=0)
    spread = scores.std(axis=0)
    # With no labels, how far a held class moves the scores can only be assumed.
    leads = _ASSUMED_LEAD * spread * (2 * np.eye(len(centre)) - 1)
    model = replace(
        with_signal_stats(model, pieces), score_stats=ScoreStats(centre, spread, centre + leads)
    )
    dropped = [name for name in offered.channels if name not in kept.channels]
    insights = Insights(chosen={"dropped_channels": dropped})
    components = prepared.preprocessing.components
    return FittedModel(model, prepared.trials, prepared.dead_channels, insights, components)


def _cut_pieces(recordings: Sequence[Recording], settings: FitSettings, bands: Floats) -> TrialSet:
    """Trial-sized pieces end to end. Their two classes only take turns, and are never read."""
    aligned = align(recordings, settings)
    given = replace(settings, band=settings.band or (float(bands.min()), float(bands.max())))
    band = choose_band(aligned[0], given)
    timing = choose_timing(aligned, settings, band)
    stretches = tuple(
        Stretch(run, start, stop)
        for run, recording in enumerate(aligned)
        for start, stop, _ in recording.segments
    )
    places = [
        (run, stop - timing.end - back)
        for run, start, stop in stretches
        for back in range(0, stop - start - timing.length + 1, timing.length)[::-1]
    ]
    seconds = timing.length / timing.sfreq
    needed = max(_LEAST_SECONDS, 4 * seconds)
    require(
        len(places) * seconds >= needed,
        f"a first model needs over {needed:g} s of signal, in unbroken pieces of {seconds:g} s. "
        "Record a minute or two.",
    )
    chosen = places[:: -(-len(places) // _MOST_PIECES)]
    cues = tuple(Cue(run, sample, index % 2, 0.0) for index, (run, sample) in enumerate(chosen))
    return TrialSet(aligned, ("even pieces", "odd pieces"), band, timing, cues, stretches)


def _for_methods(prepared: Prepared) -> method_trials.Trials:
    trials = prepared.trials
    return method_trials.gather(
        prepared.signal,
        trials.labels,
        trials.classes,
        trials.timing.sfreq,
        trials.band,
        prepared.context,
    )
