"""From a window's scores to a decision: adaptation, velocity, commands and cued trials."""

from math import exp
from typing import Any

from bci_online.decoding.commands import steering
from bci_online.decoding.commands.adaptation import BiasTracker
from bci_online.decoding.commands.cued import CuedTrials, Hop, TrialRules
from bci_online.decoding.commands.self_paced import make_trigger, start_activity
from bci_online.decoding.decision import Command, Decision
from bci_online.decoding.model.model import Model
from bci_online.decoding.quality.usual import Quality
from bci_online.decoding.settings import CHANGEABLE, DecoderOptions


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
        self._activity = start_activity(model, settings["adapt"])
        self._trigger = make_trigger(
            model,
            self._activity,
            idle,
            false_rate=settings["false_rate"],
            threshold=settings["threshold"],
            dwell=settings["dwell"],
            refractory=settings["refractory"],
        )
        self._tracker = None
        if settings["adapt"] and model.score_stats is not None:
            # Without a detector, only the idle class stands between drift and a command.
            self._tracker = BiasTracker(
                model.score_stats, hop_seconds, None if model.detector else idle
            )
        is_guarded = self._trigger.false_rate is not None
        self._guards_rest = self._tracker is not None and idle is not None and not is_guarded
        self._trusted: tuple[list[float], list[float], int] | None = None
        self.trials = None
        if settings["cued"]:
            rules = TrialRules(
                model, settings["start_labels"], settings["confidence"], settings["deadline"]
            )
            self.trials = CuedTrials(model, rules)

    def keep_adaptation(self, previous: "Controller") -> None:
        """Go on from what another has learned of the drift."""
        if self._tracker and previous._tracker:
            self._tracker.carry_on(previous._tracker)
        if self._activity and previous._activity:
            self._activity.carry_on(previous._activity)

    def carry_on(self, previous: "Controller") -> None:
        """Take another's place in the middle of a stream."""
        self.keep_adaptation(previous)
        self._steering.carry_on(previous._steering)
        self._trigger.carry_on(previous._trigger)
        if self.trials and previous.trials:
            previous.trials.use(self.trials.rules)
            self.trials = previous.trials

    def stop(self) -> None:
        self._steering.stop()
        self._trigger.stop()
        if self._activity is not None:
            self._activity.stop()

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
            adapted = None
            self.stop()
        else:
            winner = probs.index(max(probs))
            self._trusted = scores, adapted, winner
            decision.label = classes[winner]
            decision.velocity = self._steer(probs)
            if self.trials is None:
                decision.command = self._fire(scores, probs, winner, last)
        if self._activity is not None:
            decision.active = self._activity.probability
        if self.trials is not None and (
            ended := self.trials.update(Hop(last, time, adapted, broken))
        ):
            decision.trials = ended
            answer = ended[-1]
            sure = answer.ended == "confident" or not self.settings["abstain"]
            if answer.label and answer.probs and sure and answer.label != self.settings["idle"]:
                decision.command = Command(answer.label, answer.probs[answer.label])
        return decision

    def _steer(self, probs: list[float]) -> tuple[float, float]:
        if self.settings["still_at_rest"] and self._activity is not None and self._activity.resting:
            self._steering.stop()
            return 0.0, 0.0
        x, y = velocity = self._steering.update(probs)
        if (speed := self.settings["speed"]) == 1:
            return velocity
        return max(-1.0, min(x * speed, 1.0)), max(-1.0, min(y * speed, 1.0))

    def _fire(
        self, scores: list[float], probs: list[float], winner: int, last: int
    ) -> Command | None:
        seconds = last / self._model.sfreq
        if self._guards_rest:
            # With an idle class, adaptation can withhold a command but never cause one.
            fired = self._trigger.update(_softmax(scores) or probs, seconds)
            fired = fired if fired and fired[0] == winner else None
        else:
            fired = self._trigger.update(probs, seconds)
        return Command(self._classes[fired[0]], fired[1]) if fired else None

    def prepare(self, detector_scores: list[float]) -> None:
        """Learn from the last decision, if it could be trusted."""
        if self._trusted is None:
            return
        scores, adapted, winner = self._trusted
        self._trusted = None
        if self._activity is not None:
            self._activity.update(detector_scores, adapted)
            if self._activity.disturbed:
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
        if wants_detector and self._activity is None:
            found["detector"] = (
                "the model has no rest detector, so it can keep neither to a false rate nor the "
                "cursor still at rest. Train it on recordings that have rest between the trials"
            )
        if self.trials and self.trials.rules.longest < self._model.window:
            found["deadline"] = (
                "the deadline is shorter than the model's window, so answers rest in part on "
                "signal from before the cue. Train with a shorter window"
            )
        return found


def _softmax(scores: list[float]) -> list[float]:
    """Empty if the scores overflowed."""
    top = max(scores)
    odds = [exp(score - top) for score in scores]
    total = sum(odds)
    return [odd / total for odd in odds] if total >= 1 else []
