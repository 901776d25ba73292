"""What the decoder gives out."""

from dataclasses import dataclass, field, replace
from typing import Literal, Self

from bci_online.decoding.quality.usual import Quality

Ending = Literal["confident", "deadline", "withheld"]
ChoiceState = Literal["asking", "chosen", "undecided", "cancelled"]


@dataclass(slots=True)
class Command:
    """An order for a device.

    Attributes
    ----------
    label : str
        The class that fired, or the option that was chosen.
    confidence : float
        The evidence for it, from 0 to 1.
    """

    label: str
    confidence: float


@dataclass(frozen=True, slots=True)
class Trial:
    """The answer to one cue.

    Attributes
    ----------
    sample : int
        The index of the last sample of the trial, at the model's rate.
    time : float
        That sample's time, in seconds.
    cue : str
        The marker that opened the trial.
    target : str or None
        The class that the marker stands for; None for one of the `start_labels`.
    label : str or None
        The answer; None if it is withheld.
    probs : dict or None
        Each class's probability, from all the trial's evidence; None if withheld.
    seconds : float
        How much signal the trial took, from its cue on.
    ended : {"confident", "deadline", "withheld"}
        Why it ended.
    cue_sample : int
        The index of the marker's sample, at the model's rate.
    model : str
        The id of the model that answered.
    active : float or None
        The probability that the person did any task in it, from even odds at the cue. None if
        the answer is withheld, or the model has no rest detector.
    """

    sample: int
    time: float
    cue: str
    target: str | None
    label: str | None
    probs: dict[str, float] | None
    seconds: float
    ended: Ending
    cue_sample: int
    model: str = field(default="", compare=False)
    active: float | None = None

    def withheld(self) -> Self:
        """The same trial without its answer."""
        return replace(self, label=None, probs=None, ended="withheld", active=None)


@dataclass(frozen=True, slots=True)
class Choice:
    """How a choice among several options stands.

    Attributes
    ----------
    state : {"asking", "chosen", "undecided", "cancelled"}
        Whether it goes on, or how it ended.
    groups : dict
        For each class, the options that the person imagines it for in the next trial. They are
        empty once the choice has ended.
    probs : dict
        Each option's probability, if the person is choosing.
    trials : int
        How many it has taken, withheld ones included.
    option : str or None
        The one that was chosen.
    reason : str or None
        Why it was cancelled.
    seed : int
        The same seed and the same answers give the same groups.
    """

    state: ChoiceState
    groups: dict[str, list[str]]
    probs: dict[str, float]
    trials: int
    option: str | None = None
    reason: str | None = None
    seed: int = 0


@dataclass(slots=True)
class Decision:
    """What the model makes of the latest window. There is one for each hop.

    Attributes
    ----------
    sample : int
        The index of the window's last sample, at the model's rate.
    time : float
        That sample's time, in seconds.
    label : str or None
        The likeliest class; None unless `quality` is "ok".
    probs : dict or None
        Each class's probability; None only where samples are missing.
    quality : {"ok", "artifact", "flat", "gap", "settling"}
        Whether the window can be trusted, or why not.
    velocity : (float, float)
        For a cursor: x and y, each from -1 to 1. Zero unless `quality` is "ok".
    command : Command or None
        The command that this decision fires.
    active : float or None
        The probability that the person is doing a task, and 0 unless `quality` is "ok". None if
        the model has no rest detector.
    trials : tuple of Trial
        The cued trials that end here. At most one has an answer.
    model : str
        The id of the model that decided.
    choice : Choice or None
        The choice as it now stands, if one of `trials` counted towards it.
    """

    sample: int
    time: float
    label: str | None
    probs: dict[str, float] | None
    quality: Quality
    velocity: tuple[float, float] = (0.0, 0.0)
    command: Command | None = None
    active: float | None = None
    trials: tuple[Trial, ...] = ()
    model: str = field(default="", compare=False)
    choice: Choice | None = None
