"""Labelled trials that carry their own signal, so that they outlive the stream they came from."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from bci_online.decoding.defaults import ONSET
from bci_online.decoding.model.model import Model
from bci_online.errors import InputError
from bci_online.recordings.recording import Samples

MOST_TRIALS = 300  # that are remembered: a few sessions, which bounds the time of a refit

_LEAD_SECONDS = 4.0  # the usual pause between trials


@dataclass(frozen=True, eq=False)
class Example:
    signal: Samples = field(repr=False)
    """Samples × the model's channels in µV, from some rest before the cue to the trial's end."""
    cue: int
    """An index into `signal`."""
    target: str
    answer: str | None = None
    """What the model in use made of it. None for a trial of a calibration."""
    recording: str = ""
    """The name of the file that holds it."""
    place: Hashable = None
    """That file's path, or whatever else tells two recordings of one name apart."""


class Span(NamedTuple):
    """What an example holds, in samples from its cue."""

    earliest: int
    """Where it begins if it can, for the detector to have rest to learn from."""
    start: int
    """Where it must have begun."""
    end: int
    undisturbed: int
    """A cue that comes sooner spoils the trial. A later one does not yet show in the signal."""

    @classmethod
    def of(cls, model: Model) -> Self:
        """Raises InputError for a model that does not say how it was trained."""
        if not model.provenance.keys() >= {"method", "trial"}:
            raise InputError(
                "this model does not say how it was trained, so it cannot go on learning. "
                "Make it with `train`."
            )
        start, end = (round(seconds * model.sfreq) for seconds in model.trial)
        first = min(0, start)
        lead = round(_LEAD_SECONDS * model.sfreq)
        return cls(first - lead, first, end, end - round(ONSET * model.sfreq))
