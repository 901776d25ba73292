"""Refits a model on the examples that it remembers, and decides whether to take the result.

A refit is judged on trials that it had not seen, and is taken unless:

- it did clearly worse than the answers that the person got;
- it has far fewer trials behind it than the model in use, and did no better;
- its accuracy has fallen from that model's to chance. Then either the labels are bad, and the model
  should stay, or the person's rhythms have changed. If a fit on the trials since the fall alone
  clearly does best, they have, and the older trials are given up.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from bci_online.decoding.model.model import Model
from bci_online.errors import InputError
from bci_online.learning.examples import Example
from bci_online.learning.fitting import Candidate, Fitter
from bci_online.learning.judging import (
    CLEARLY,
    PROBABLY,
    assured_accuracy,
    fall,
    lead,
    lead_over_chance,
)
from bci_online.learning.memory import capacity, newest
from bci_online.learning.recipe import describe_refit, oldest_recording
from bci_online.training.folds import LEAST_TRIALS
from bci_online.training.settings import Settings

_JUDGED_TRIALS = 30
_FAR_FEWER = 2 / 3
_PRIOR_TRIALS = 20  # what a model from a prior and no labels is taken to be worth


class Verdict(NamedTuple):
    model: Model | None
    """None if the model in use stays."""
    trials: int
    reason: str
    warning: str | None = None


class Learner:
    def __init__(self, model: Model, settings: Settings) -> None:
        self.model = model
        self.examples: list[Example] = []
        self._settings = settings
        self._capacity = capacity(model)
        self._fitter = Fitter(model, settings)
        self._since = oldest_recording(model)
        self._expected = _assured(model)
        """The best accuracy so far. Were it the latest, bad labels could wear it down unseen."""

    def add(self, examples: Iterable[Example]) -> None:
        self.examples = newest([*self.examples, *examples], self._capacity)

    def refit(self) -> Verdict:
        count = len(self.examples)
        if not self._suffice(self.examples):
            return Verdict(None, count, f"no refit until each class has {LEAST_TRIALS} trials")
        try:
            return self._judge(self._fitter.fit(self.examples))
        except Exception as error:  # noqa: BLE001 - whatever a method raises, the old model serves
            cause = error if isinstance(error, InputError) else repr(error)
            warning = f"a refit failed, and the model stays as it was: {cause}".rstrip(".")
            return Verdict(None, count, f"the refit on {count} trials failed", warning)

    def _judge(self, candidate: Candidate) -> Verdict:
        count = len(self.examples)
        chance = 1 / len(self.model.classes)
        scored = list(candidate.hits)
        start = fall(list(candidate.hits.values()), self._expected, chance)
        fallen = [] if start is None else scored[start:]
        if fallen and (verdict := self._start_afresh(fallen, candidate)):
            return verdict
        advantage = _lead_over_answers(candidate, fallen or scored[-_JUDGED_TRIALS:])
        if advantage < -CLEARLY:
            objection = "it does clearly worse than the model in use"
        elif fallen and lead_over_chance([candidate.hits[x] for x in fallen], chance) < CLEARLY:
            objection = "it is at chance on the latest ones"
        elif advantage <= PROBABLY and count < _FAR_FEWER * self._experience():
            objection = "the model in use learned from more, and does as well"
        else:
            return self._take(candidate.finish(self.model), candidate, has_fallen=bool(fallen))
        return Verdict(None, count, f"the refit on {count} trials is not taken: {objection}")

    def _suffice(self, examples: Sequence[Example]) -> bool:
        targets = [example.target for example in examples]
        return min(map(targets.count, self.model.classes)) >= LEAST_TRIALS

    def _experience(self) -> int:
        """How many trials the model in use is worth, up to what any refit can have."""
        if counts := self.model.provenance.get("trials"):
            return min(sum(counts.values()), self._capacity)
        return 0 if self._settings.prior else _PRIOR_TRIALS

    def _start_afresh(self, recent: list[Example], rival: Candidate) -> Verdict | None:
        if len(recent) == len(self.examples) or not self._suffice(recent):
            return None
        fitter = Fitter(self.model, self._settings)
        try:
            fresh = fitter.fit(recent)
        except InputError:  # too few for this method: the ordinary refit is still to be judged
            return None
        over_rival = lead((hit, rival.hits[example]) for example, hit in fresh.hits.items())
        if over_rival < PROBABLY or _lead_over_answers(fresh, fresh.hits) < CLEARLY:
            return None
        model = fresh.finish(self.model)
        self._fitter = fitter
        self.examples = recent
        self._since = recent[0].recording
        return self._take(model, fresh, has_fallen=True)

    def _take(self, model: Model, candidate: Candidate, *, has_fallen: bool) -> Verdict:
        provenance = describe_refit(self.model, self.examples, self._since, **candidate.results)
        self.model = replace(model, provenance=provenance)
        self._expected = max(_assured(self.model), 0.0 if has_fallen else self._expected)
        count = len(self.examples)
        reason = f"model {self.model.id} is learned from {count} trials"
        return Verdict(self.model, count, f"{reason}, after a change" if has_fallen else reason)


def _assured(model: Model) -> float:
    match model.provenance.get("cross_validation"):
        case {"accuracy": float(accuracy), "trials": int(trials)}:
            return assured_accuracy(accuracy, trials)
    return 0.0


def _lead_over_answers(candidate: Candidate, examples: Iterable[Example]) -> float:
    answered = (example for example in examples if example.answer is not None)
    return lead((candidate.hits[example], example.answer == example.target) for example in answered)
