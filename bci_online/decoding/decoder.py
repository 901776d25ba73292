"""Runs a model on a stream of samples.

Samples gather into whole hops before anything is computed, so decisions cannot depend on how the
stream was cut into chunks, nor on a later sample. Memory and work per hop are bounded. Whatever a
decision does not need is left to `prepare`, which always runs before the next sample is taken.
"""

from collections.abc import Collection, Sequence
from copy import deepcopy
from typing import Any, Protocol, Unpack

import numpy as np
from numpy.typing import ArrayLike

from bci_online.arrays import Floats
from bci_online.decoding.commands.choice import ERROR_RATE, MOST_TRIALS
from bci_online.decoding.commands.controller import Controller
from bci_online.decoding.commands.steering import NamedEnds
from bci_online.decoding.decision import Choice, Decision, Trial
from bci_online.decoding.markers import RELAX, loose_label
from bci_online.decoding.model.model import Model
from bci_online.decoding.quality.repair import Upkeep
from bci_online.decoding.settings import DecoderOptions, check_changeable, complete_options
from bci_online.decoding.signal.engine import Engine
from bci_online.decoding.unmatched import UnmatchedMarkers
from bci_online.errors import InputError, require

_SHARED = ("channels", "sfreq", "classes", "window", "hop")


class Listener(Protocol):
    """How a learner follows a decoder, and gives it new models.

    The decoder calls `hear`, `answered` and `next_model` once a hop's decision is out.
    """

    def cued(self, sample: int, /) -> None:
        """A marker opens a trial at this sample, which may still be ahead."""

    def relaxed(self, sample: int, /) -> None:
        """A marker tells the person to stop at this sample, which may still be ahead."""

    def hear(self, block: Floats, last: int, usable: bool, /) -> None:
        """Hop × channels in µV, unrepaired, ending at sample `last`. The array is reused.

        It is not `usable` if it follows lost samples, or lacks a value that the decoder needs.
        """

    def answered(self, trial: Trial, lost: Collection[str], /) -> None:
        """A cued trial has ended. The `lost` channels are bad, excluded or not in the source."""

    def next_model(self) -> Model | Engine | None:
        """The model to go on with, if there is a new one. Asked only between trials and choices."""


class Decoder:
    """Turns samples into decisions, commands and the answers to cued trials.

    Parameters
    ----------
    model : Model
        From `train` or `load_model`.
    adapt : bool
        Whether to track the drift of the scores (True).
    axes : str or dict, optional
        The negative and the positive class of each axis, as in ``"x=left:right,y=feet:hands"``.
    idle : str, optional
        A class that never fires a command.
    threshold, dwell : float, optional
        The evidence at which a self-paced command fires, and the seconds that it is averaged over.
    refractory : float
        The least seconds between self-paced commands (1).
    smoothing, dead_zone, speed : float
        The velocity's time constant in seconds (0.2), the difference of probabilities below which
        it is 0 (0.1), and its gain (1).
    false_rate : float, optional
        The commands a minute that are acceptable at rest (2). It needs a rest detector.
    still_at_rest : bool
        Whether the velocity is 0 while the detector finds rest.
    exclude, missing : sequence of str
        Channels to replace from the others: by choice, and because the source lacks them.
    cued : bool
        Whether commands answer the markers given to `cue`, and fire at no other time.
    start_labels : sequence of str
        Markers that open a trial with no target.
    confidence, deadline : float, optional
        The probability (0.8), and the seconds from the cue (the model's own), at which a trial
        ends.
    abstain : bool
        Whether only confident answers fire a command.
    start : int
        The index of the first sample, for a decoder that joins a stream midway.
    listener : Listener, optional
        A learner, which follows the signal and the trials and may give new models.

    Examples
    --------
    >>> decoder = Decoder(load_model("model.bci"), false_rate=1)
    >>> for decision in decoder.push(read_recording("session.edf").read()):
    ...     if decision.command:
    ...         print(decision.time, decision.command.label)
    """

    def __init__(
        self,
        model: Model,
        *,
        missing: Sequence[str] = (),
        start: int = 0,
        listener: Listener | None = None,
        **options: Unpack[DecoderOptions],
    ) -> None:
        settings = complete_options(model.classes, options)
        self.model = model
        self.listener = listener
        self._controller = Controller(model, settings)
        self._engine = Engine(model)
        self._received = start
        self._first_whole_hop = start + -start % model.hop
        self._upkeep = Upkeep(model, self._first_whole_hop, missing)
        self._upkeep.use(self._engine, settings["exclude"])
        self._block = np.zeros((model.hop, len(model.channels)))
        self._broken = self._unprepared = False
        self._latest: Decision | None = None
        self._unmatched = UnmatchedMarkers(model, settings["start_labels"])
        self._refusal: dict[str, str] = {}

    @property
    def samples(self) -> int:
        """The index that the next sample will have."""
        return self._received

    @property
    def needed(self) -> int:
        """How many samples the next hop lacks."""
        return self.model.hop - self._received % self.model.hop

    def push(
        self,
        chunk: ArrayLike,
        times: Sequence[float] | Floats | None = None,
        gaps: Sequence[int] = (),
    ) -> list[Decision]:
        """Take the next samples, and return the decisions that they complete.

        Parameters
        ----------
        chunk : array, samples × channels
            In µV, in the model's channel order and at its rate. Any number of samples.
        times : sequence of float, optional
            A stamp for each sample, in seconds. Without them, time is counted from sample 0.
        gaps : sequence of int
            The indices, within the chunk, of samples that follow lost ones.
        """
        samples, block = np.asarray(chunk), self._block
        hop, channels = block.shape
        if samples.ndim != 2 or samples.shape[1] != channels:
            raise InputError(f"expected samples × {channels} channels, got {samples.shape}.")
        count = len(samples)
        if times is not None and len(times) != count:
            raise InputError(f"{count} samples came with {len(times)} times.")
        decisions = []
        taken = 0
        while taken < count:
            if self._unprepared:
                self.prepare()
            filled = self._received % hop
            step = min(hop - filled, count - taken)
            if step == hop == count:
                block[...] = samples
            else:
                block[filled : filled + step] = samples[taken : taken + step]
            if len(gaps) and any(taken <= gap < taken + step for gap in gaps):
                self._broken = True
            taken += step
            self._received += step
            if filled + step == hop and self._received > self._first_whole_hop:
                last = self._received - 1
                time = last / self.model.sfreq if times is None else float(times[taken - 1])
                if decision := self._decide(last, time):
                    decisions.append(decision)
        return decisions

    def _decide(self, last: int, time: float) -> Decision | None:
        engine = self._engine
        engine.advance(self._block, last, self._broken)
        self._unprepared = True
        if last + 1 - self._first_whole_hop < self.model.window:
            return None
        quality = "ok" if last >= engine.gate.ok_from else engine.gate.reason(last)
        scores = None if quality == "gap" else engine.scores()
        self._latest = self._controller.decide(last, time, scores, quality, self._broken)
        return self._latest

    def prepare(self) -> None:
        """Do now the work that the last decision did not need.

        Optional, and without effect on results: call it once decisions have been sent, and the
        next `push` returns sooner.
        """
        if not self._unprepared:
            return
        engine, last = self._engine, self._received - 1
        engine.prepare(last)
        self._controller.prepare(engine.detector_scores, engine.step_scores)
        usable = engine.verdict != "gap"
        self._upkeep.hear(self._block, self._broken)
        self._broken = self._unprepared = False
        if self.listener is None:
            return
        self.listener.hear(self._block, last, usable)
        for trial in self._latest.trials if self._latest else ():
            self.listener.answered(trial, self._upkeep.unread())
        is_busy = self.in_trial or self._controller.is_asking
        if not is_busy and (successor := self.listener.next_model()):
            try:
                self.use_model(successor)
            except InputError as error:
                self._refusal = {"learning": f"a refitted model was not taken: {error}"}

    def cue(self, marker: str, sample: int) -> bool:
        """Give a marker, and return whether it opens a trial.

        `sample` is its index at the model's rate. It may lie ahead, or in the past: up to a second
        after its deadline, a cue gets the answer that it would have got on time. The `Trial` comes
        in the `trials` of a later decision. `relax` ends an open trial.
        """
        if self._controller.trials is None:
            raise InputError("this decoder is self-paced: make it with cued=True to give it cues.")
        opens = self._controller.trials.add(marker, int(sample))
        self._unmatched.hear(marker, int(sample))
        if opens and self.listener:
            self.listener.cued(int(sample))
        elif self.listener and loose_label(marker) == RELAX:
            self.listener.relaxed(int(sample))
        return opens

    @property
    def in_trial(self) -> bool:
        """Whether the signal has reached a cue that has no answer yet."""
        trials = self._controller.trials
        return trials is not None and trials.is_open(self._received - 1)

    def choose(
        self,
        options: Sequence[str],
        error_rate: float = ERROR_RATE,
        most_trials: int = MOST_TRIALS,
        *,
        seed: int | None = None,
        commands: Sequence[str] | None = None,
    ) -> Choice:
        """Open a choice, in place of any that is open. The decoder must be cued.

        Show the choice's `groups`, and give `cue` one of the `start_labels`. Each trial that ends
        brings new groups. Those trials fire no command; the option that is chosen fires one.

        Parameters
        ----------
        options : sequence of str
            From 2 to 64.
        error_rate : float
            The share of choices that may be wrong.
        most_trials : int
            After this many, the choice is undecided.
        seed : int, optional
            For the groups; by default the index of the next sample.
        commands : sequence of str, optional
            The only options that fire a command, where others, such as "back", are for no device.

        Examples
        --------
        >>> decoder = Decoder(model, cued=True, start_labels=["go"])
        >>> decoder.choose(["yes", "no"]).groups
        {'left': ['no'], 'right': ['yes']}
        """
        seed = self._received if seed is None else seed
        require(isinstance(seed, int) and seed >= 0, "the seed is a whole number from 0 up.")
        return self._controller.choose(
            options, error_rate, most_trials, seed, self._received, commands
        )

    @property
    def choice(self) -> Choice | None:
        """The newest choice, open or ended."""
        return self._controller.choice

    def cancel(self, reason: str = "it was called off") -> Choice | None:
        """Cancel the open choice and return it, if there is one."""
        return self._controller.cancel(reason, self._received - 1)

    def withhold_trials(self, time: float | None = None) -> list[Trial]:
        """End every trial, open or still ahead, with no answer, and cancel an open choice.

        `time` is the one to give them.
        """
        self.cancel("the signal was interrupted")
        if self._controller.trials is None:
            return []
        self.prepare()
        if time is None:
            time = self._latest.time if self._latest else 0.0
        trials = self._controller.trials.withhold(max(0, self._received - 1), time)
        for trial in trials:
            if self.listener:
                self.listener.answered(trial, self._upkeep.unread())
        return trials

    def reset_control(self) -> None:
        """Drop the evidence and velocity gathered so far, and an open choice, as after a pause."""
        self.cancel("decoding was paused")
        self._controller.stop()

    def withdraw(self) -> None:
        """The last command was never sent: let the same intention fire again at once."""
        self._controller.withdraw()

    def configure(self, **changes: Unpack[DecoderOptions]) -> None:
        """Change settings from the next decision on; all of them, or none on an `InputError`.

        Takes the constructor's options, but for `adapt`, `idle`, `cued` and `start_labels`.
        A new `false_rate` overrides an earlier `threshold`.
        """
        check_changeable(changes)
        if changes.get("false_rate") is not None:
            changes.setdefault("threshold", None)
        self.prepare()
        self._change(self._engine, complete_options(self.model.classes, self.options | changes))

    def use_model(self, model: Model | Engine) -> None:
        """Go on with a model of the same channels, rate, classes, window and hop.

        No decision is missed, and adaptation, cues and replaced channels carry over. An open
        choice is cancelled.
        """
        self.prepare()
        engine = model if isinstance(model, Engine) else Engine(model)
        if differing := [n for n in _SHARED if getattr(engine.model, n) != getattr(self.model, n)]:
            raise InputError(f"the new model differs in its {' and '.join(differing)}.")
        self._change(engine, self._controller.settings)
        self.cancel("the model was replaced")
        self._refusal = {}

    def _change(self, engine: Engine, settings: DecoderOptions) -> None:
        controller = Controller(engine.model, settings)
        if (
            engine is not self._engine
            or settings["exclude"] != self._controller.settings["exclude"]
        ):
            self._upkeep.use(engine, settings["exclude"])
        controller.carry_on(self._controller)
        self._controller = controller
        self._engine = engine
        self.model = engine.model

    def keep_adaptation(self, previous: "Decoder") -> None:
        """Start from the drift that another decoder found, earlier in the same session."""
        previous.prepare()
        self._controller.keep_adaptation(previous._controller)

    @property
    def axes(self) -> list[NamedEnds | None]:
        """For x and for y, the negative and the positive class, or None."""
        return self._controller.axes

    @property
    def options(self) -> DecoderOptions:
        """The keywords that would make a decoder with the present settings."""
        return deepcopy(self._controller.settings)

    def describe(self) -> dict[str, Any]:
        """The settings in force, in plain values, with those that the model chose."""
        return self._controller.describe()

    @property
    def replaced(self) -> dict[str, str]:
        """The channels that others stand in for, and why: flat, nan, noisy, missing or excluded."""
        return self._upkeep.replaced()

    def channel_quality(self) -> dict[str, str]:
        """Each channel in the latest window: ok, artifact, flat, gap, replaced or unused."""
        verdicts = self._engine.gate.channel_quality(self._received - 1)
        named = dict(zip(self.model.channels, verdicts, strict=True))
        return named | dict.fromkeys(self.replaced, "replaced")

    def cause(self) -> str | None:
        """Why decisions are being withheld, in words; None if they are not."""
        return self._upkeep.cause(self._received - 1)

    def warnings(self) -> dict[str, str]:
        """What a user should know, by kind: replaced channels, hum, settings with no effect."""
        found = self._upkeep.warnings() | self._controller.warnings() | self._refusal
        return found | self._unmatched.warnings()

    def amplitude_ratio(self) -> float | None:
        """The latest hop's amplitude over the training data's, for the median channel."""
        self.prepare()
        return self._engine.gate.amplitude_ratio()
