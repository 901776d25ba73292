"""From a window's scores to a decision: adaptation, velocity, commands and cued trials.

A decision's `probs` and `label` are the window's. Velocity, trials and self-paced commands read the
model's short steps, or the window where it has none.
"""

from collections.abc import Sequence
from math import exp
from typing import Any

from bci_online.decoding.commands import steering
from bci_online.decoding.commands.adaptation import BiasTracker
from bci_online.decoding.commands.choice import Chooser, choice_options, choosing_classes
from bci_online.decoding.commands.cued import CuedTrials, Hop, TrialRules
from bci_online.decoding.commands.evidence import Evidence, class_scale, sharpness
from bci_online.decoding.commands.self_paced import FALSE_RATE, SelfPaced
from bci_online.decoding.commands.threshold import DWELL, THRESHOLD, Trigger
from bci_online.decoding.decision import Choice, Command, Decision, Trial
from bci_online.decoding.defaults import STALE_SECONDS
from bci_online.decoding.model.model import Model
from bci_online.decoding.quality.usual import Quality
from bci_online.decoding.settings import CHANGEABLE, DecoderOptions
from bci_online.errors import InputError

# The probabilities of a task at which a cursor held still is freed, and held again. They lie apart
# so that it does not flicker.
_MOVES_AT, _STOPS_AT = 0.8, 0.5


class Controller:
    """For one model and one complete set of options. A change makes a new one."""

    def __init__(self, model: Model, settings: DecoderOptions) -> None:
        self.settings = settings
        self._model = model
        self._id = model.id
        classes = self._classes = model.classes
        hop_seconds = model.hop / model.sfreq
        idle = None if settings["idle"] is None else classes.index(settings["idle"])
        pairs = steering.axis_classes(settings["axes"], classes, idle)
        self.axes = [steering.axis_names(ends, classes) for ends in pairs]
        self._steering = steering.Steering(
            pairs, hop_seconds, settings["smoothing"], settings["dead_zone"]
        )
        self._sharpness = sharpness(*class_scale(model), len(classes))
        self._offset = model.steps.offset.tolist() if model.steps else []
        self._step: list[float] | None = None
        """The adapted scores of the last hop's short step."""
        self._step_probs: list[float] = []
        self._moving = False
        self._evidence = None
        if model.detector:
            self._evidence = Evidence(model, model.detector, hop_seconds, settings["adapt"])
        self._idle = idle
        self._fired: int | None = None
        self._trigger = self._make_trigger(hop_seconds)
        self._tracker = None
        if settings["adapt"] and model.score_stats is not None:
            # Without a detector, only the idle class stands between drift and a command.
            self._tracker = BiasTracker(
                model.score_stats, hop_seconds, None if model.detector else idle
            )
        is_guarded = self._trigger.false_rate is not None
        self._guards_rest = self._tracker is not None and idle is not None and not is_guarded
        self._trusted: tuple[list[float], list[float], int] | None = None
        self._chooser: Chooser | None = None
        self._asked_at = 0
        """The sample from which cues count towards the choice."""
        self._silent_to = -1
        """Cues up to this sample were given for a choice, and fire no class."""
        self.trials = CuedTrials(model, self._rules()) if settings["cued"] else None

    def _rules(self) -> TrialRules:
        settings = choice_options(self._model, self.settings) if self.is_asking else self.settings
        return TrialRules(
            self._model, settings["start_labels"], settings["confidence"], settings["deadline"]
        )

    def _make_trigger(self, hop_seconds: float) -> SelfPaced | Trigger:
        """A threshold that is typed without a false rate does without the detector."""
        settings = self.settings
        rate, threshold, dwell = settings["false_rate"], settings["threshold"], settings["dwell"]
        refractory = settings["refractory"]
        if self._evidence and (rate or threshold is None):
            rate = rate or FALSE_RATE
            return SelfPaced(self._evidence, hop_seconds, rate, threshold, dwell, refractory)
        threshold, dwell = threshold or THRESHOLD, DWELL if dwell is None else dwell
        return Trigger(len(self._classes), self._idle, hop_seconds, threshold, dwell, refractory)

    def keep_adaptation(self, previous: "Controller") -> None:
        """Go on from what another has learned of the drift."""
        if self._tracker and previous._tracker:
            self._tracker.carry_on(previous._tracker)
        if self._evidence and previous._evidence:
            self._evidence.carry_on(previous._evidence)

    def carry_on(self, previous: "Controller") -> None:
        """Take another's place in the middle of a stream."""
        self.keep_adaptation(previous)
        self._steering.carry_on(previous._steering)
        self._moving = previous._moving
        if previous._model is self._model:
            self._step, self._step_probs = previous._step, previous._step_probs
        self._fired = previous._fired
        self._trigger.ready_at = previous._trigger.ready_at
        if isinstance(self._trigger, Trigger):
            self._trigger.held = self._fired
        self._trigger.carry_on(previous._trigger)
        self._chooser, self._asked_at = previous._chooser, previous._asked_at
        self._silent_to = previous._silent_to
        if self.trials and previous.trials:
            previous.trials.use(self._rules())
            self.trials = previous.trials

    def stop(self) -> None:
        self._step = None
        self._moving = False
        self._steering.stop()
        self._trigger.stop()
        if self._evidence is not None:
            self._evidence.stop()

    @property
    def choice(self) -> Choice | None:
        return self._chooser.choice if self._chooser else None

    @property
    def is_asking(self) -> bool:
        return self._chooser is not None and self._chooser.choice.state == "asking"

    def choose(
        self,
        options: Sequence[str],
        error_rate: float,
        most_trials: int,
        seed: int,
        sample: int,
        commands: Sequence[str] | None,
    ) -> Choice:
        if self.trials is None:
            raise InputError(
                "a choice is made of cued trials: give `serve` --cues and --start "
                "(in Python, cued=True and start_labels)."
            )
        resting = (*self._model.rest_classes, self.settings["idle"])
        classes = choosing_classes(self._classes, resting)
        all_tasks = not set(classes) & set(resting)
        self._chooser = Chooser(
            options, classes, error_rate, most_trials, seed, all_tasks=all_tasks, commands=commands
        )
        self._asked_at = sample
        self.trials.use(self._rules())
        return self._chooser.choice

    def cancel(self, reason: str, sample: int) -> Choice | None:
        if not (self._chooser and self.is_asking):
            return None
        self._chooser.cancel(reason)
        self._end_choice(sample)
        return self._chooser.choice

    def _end_choice(self, sample: int) -> None:
        assert self.trials is not None
        self._silent_to = max(sample, self.trials.last_cue)  # a marker may still be on its way
        self.trials.use(self._rules())

    def withdraw(self) -> None:
        self._trigger.withdraw()

    def decide(
        self, last: int, time: float, scores: list[float] | None, quality: Quality, broken: bool
    ) -> Decision:
        """`scores` is None where samples are missing."""
        classes = self._classes
        decision = Decision(last, time, None, None, quality, (0.0, 0.0), None, None, (), self._id)
        adapted = scores
        if scores is not None:
            if self._tracker is not None:
                adapted = list(map(float.__sub__, scores, self._tracker.bias))
            probs = _softmax(adapted or scores)
            if not probs:
                probs = [1 / len(classes)] * len(classes)
                quality = decision.quality = "artifact"
            decision.probs = dict(zip(classes, probs))  # noqa: B905 (the keyword costs time)
        if scores is None or adapted is None or quality != "ok":
            adapted = self._step
            self.stop()
        else:
            winner = probs.index(max(probs))
            self._trusted = scores, adapted, winner
            decision.label = classes[winner]
            if self._step is not None:
                adapted = self._step
            decision.velocity = self._steer(probs)
            if self.trials is None:
                decision.command = self._fire(scores, probs, winner, last)
        if self._evidence is not None:
            decision.active = self._evidence.active
        if self.trials is not None:
            effort = self._evidence.effort if self._evidence else None
            hop = Hop(last, time, adapted, decision.label is not None, broken, effort)
            decision.trials = self.trials.update(hop)
            for trial in decision.trials:
                self._act_on(trial, decision)
        return decision

    def _act_on(self, trial: Trial, decision: Decision) -> None:
        if decision.sample - trial.sample > STALE_SECONDS * self._model.sfreq:
            trial = trial.withheld()  # its cue came late: it has its answer, but moves nothing
        if self.trials and self._chooser and self.is_asking:
            # A cue that names a class, or came before its groups, says nothing of the options.
            is_early = trial.cue_sample < self._asked_at
            if trial.target is not None or (is_early and not self._chooser.choice.trials):
                return
            self._chooser.hear(trial.withheld() if is_early else trial)
            # Nor can a cue that cut this trial short have waited for the new groups.
            cutting = self.trials.opens_by(decision.sample + self._model.hop)
            self._asked_at = max([decision.sample, *cutting]) + 1
            choice = decision.choice = self._chooser.choice
            if choice.option is not None and choice.option in self._chooser.commands:
                decision.command = Command(choice.option, choice.probs[choice.option])
            if not self.is_asking:
                self._end_choice(decision.sample)
        elif trial.label and trial.probs and trial.cue_sample > self._silent_to:
            is_sure = trial.ended == "confident" or not self.settings["abstain"]
            if is_sure and trial.label != self.settings["idle"]:
                decision.command = Command(trial.label, trial.probs[trial.label])

    def _steer(self, probs: list[float]) -> tuple[float, float]:
        is_held = self.is_asking  # answers are no orders to move
        if self.settings["still_at_rest"] and self._evidence is not None:
            self._moving = self._evidence.active > (_STOPS_AT if self._moving else _MOVES_AT)
            is_held |= not self._moving
        if is_held:
            self._steering.stop()
            return 0.0, 0.0
        if self._step is not None:
            probs = self._step_probs
        x, y = velocity = self._steering.update(probs)
        if (speed := self.settings["speed"]) == 1:
            return velocity
        return max(-1.0, min(x * speed, 1.0)), max(-1.0, min(y * speed, 1.0))

    def _fire(
        self, scores: list[float], probs: list[float], winner: int, last: int
    ) -> Command | None:
        seconds = last / self._model.sfreq
        if isinstance(self._trigger, SelfPaced):
            # Evidence from whole windows may be a long hop old, so this window must agree.
            fired = self._trigger.update(seconds, winner if self._step is None else None)
        elif self._guards_rest:
            # With an idle class, adaptation can withhold a command but never cause one.
            fired = self._trigger.update(_softmax(scores) or probs, seconds)
            fired = fired if fired and fired[0] == winner else None
        else:
            fired = self._trigger.update(probs, seconds)
        if not fired or fired[0] == self._idle:
            return None
        self._fired = fired[0]
        if self._evidence is not None:
            self._evidence.answer()  # lest a change to a false rate repeat a threshold's command
        return Command(self._classes[fired[0]], fired[1])

    def prepare(self, detector_scores: list[float], step_scores: list[float] | None) -> None:
        """Take the last hop's step, and learn from its decision if that could be trusted."""
        self._step = None
        if step_scores is not None:
            bias = self._tracker.bias if self._tracker else [0.0] * len(step_scores)
            step = [s - o - b for s, o, b in zip(step_scores, self._offset, bias, strict=True)]
            self._step_probs = _softmax([self._sharpness * score for score in step])
            self._step = step if self._step_probs else None
        if self._trusted is None:
            return
        scores, adapted, winner = self._trusted
        self._trusted = None
        if self._evidence is not None:
            self._evidence.update(detector_scores, self._step or adapted)
            if self._evidence.disturbed:
                return
        if self._tracker is not None:
            self._tracker.update(scores, winner)

    def describe(self) -> dict[str, Any]:
        """None where a setting does not apply."""
        given: dict[str, Any] = dict(self.settings)
        trigger, rules = self._trigger, self.trials.rules if self.trials else None
        return {name: given[name] for name in (*CHANGEABLE, "cued")} | {
            "axes": self.axes,
            "exclude": list(given["exclude"]),
            "false_rate": None if rules else trigger.false_rate,
            "threshold": None if rules else trigger.threshold,
            "dwell": None if rules else trigger.dwell,
            "confidence": rules.confidence if rules else None,
            "deadline": rules.deadline if rules else None,
        }

    def warnings(self) -> dict[str, str]:
        found = {}
        wants_detector = self.settings["false_rate"] is not None or self.settings["still_at_rest"]
        if wants_detector and self._evidence is None:
            found["detector"] = (
                "the model has no rest detector, so it can keep neither to a false rate nor the "
                "cursor still at rest. Train it on recordings that have rest between the trials"
            )
        if self.trials and self.trials.rules.longest < self.trials.rules.step:
            found["deadline"] = (
                "the deadline is shorter than the model's window or step, so answers rest in part "
                "on signal from before the cue"
            )
        if self.is_asking and not self.settings["start_labels"]:
            found["choice"] = "no marker opens a trial of the choice. Name one with --start"
        return found


def _softmax(scores: list[float]) -> list[float]:
    """Empty if the scores overflowed."""
    top = max(scores)
    odds = [exp(score - top) for score in scores]
    total = sum(odds)
    return [odd / total for odd in odds] if total >= 1 else []
