"""Refits a model on the examples that it remembers, and decides whether to take the result.

A refit is judged on trials that it had not seen, and is taken unless:

- it did clearly worse than the answers that the person got;
- it has far fewer trials behind it than the model in use, and did no better;
- its accuracy has fallen from that model's to chance. Then either the labels are bad, and the model
  should stay, or the person's rhythms have changed. If a fit on the trials since the fall alone
  clearly does best, they have, and the older trials are given up.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bci_online.decoding.model.documents import plain
from bci_online.decoding.model.model import Model
from bci_online.decoding.model.provenance import TrainingSettings
from bci_online.errors import InputError
from bci_online.learning.examples import Example
from bci_online.learning.fitting import Candidate, Fitter
from bci_online.learning.memory import capacity, newest, oldest_recording, sources_of
from bci_online.training.fit_settings import FitSettings
from bci_online.training.folds import LEAST_TRIALS
from bci_online.training.inputs import versions

_CLEARLY = 2.0  # standard errors: a `lead` that chance gives about once in 40 times
_PROBABLY = 1.0  # standard errors: about once in 6 times
_FALL_EVIDENCE = 5.0  # log odds, 150 to 1: a steady person seems to fall in under 2% of refits
_JUDGED_TRIALS = 30  # the newest few minutes, as older answers came from older models
_FAR_FEWER = 2 / 3  # of a model's trials; a judgement, so that a few bad ones may be missing
_PRIOR_TRIALS = 20  # what a model from a prior and no labels is taken to be worth; a judgement
_INHERITED = {*TrainingSettings.__optional_keys__, "method", "labels", "inputs", "simulated"}


class Verdict(NamedTuple):
    model: Model | None
    """None if the model in use stays."""
    trials: int
    reason: str
    warning: str | None = None


class Learner:
    def __init__(self, model: Model, settings: FitSettings) -> None:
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
        if advantage < -_CLEARLY:
            objection = "it does clearly worse than the model in use"
        elif fallen and _lead_over_chance([candidate.hits[x] for x in fallen], chance) < _CLEARLY:
            objection = "it is at chance on the latest ones"
        elif advantage <= _PROBABLY and count < _FAR_FEWER * self._experience():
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
        if over_rival < _PROBABLY or _lead_over_answers(fresh, fresh.hits) < _CLEARLY:
            return None
        model = fresh.finish(self.model)
        self._fitter = fitter
        self.examples = recent
        self._since = recent[0].recording
        return self._take(model, fresh, has_fallen=True)

    def _take(self, model: Model, candidate: Candidate, *, has_fallen: bool) -> Verdict:
        inherited = {key: made for key, made in self.model.provenance.items() if key in _INHERITED}
        learning = {
            "replaces": self.model.id,
            "recordings": list(dict.fromkeys(example.recording for example in self.examples)),
            "since": self._since,
        }
        sources = sources_of(self.examples, model)
        own = {"sources": sources, "versions": versions(), "learning": learning}
        self.model = replace(model, provenance=plain(inherited | candidate.results | own))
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


def lead(pairs: Iterable[tuple[bool, bool]]) -> float:
    """By how many standard errors the first of each pair is right more often (McNemar's z)."""
    differences = [first - second for first, second in pairs if first != second]
    return sum(differences) / math.sqrt(len(differences)) if differences else 0.0


def _lead_over_chance(hits: Sequence[bool], chance: float) -> float:
    """In standard errors."""
    return (sum(hits) - chance * len(hits)) / math.sqrt(len(hits) * chance * (1 - chance))


def assured_accuracy(accuracy: float, trials: int) -> float:
    """What a measured accuracy can be relied on to be: a standard error less, and never 1."""
    shrunk = (accuracy * trials + 1) / (trials + 2)
    return shrunk - math.sqrt(shrunk * (1 - shrunk) / (trials + 2))


def fall(hits: Sequence[bool], expected: float, chance: float) -> int | None:
    """Where the hits fell from `expected` to `chance`, if they have and are still there.

    This is Page's test. The evidence for a fall at trial k is the log likelihood ratio of all the
    trials from k on: Σ log(chance / expected) for hits, log((1 − chance) / (1 − expected)) else.
    """
    if expected <= chance or not hits:
        return None
    steps = np.where(hits, math.log(chance / expected), math.log((1 - chance) / (1 - expected)))
    evidence = np.cumsum(steps[::-1])[::-1]
    return int(evidence.argmax()) if evidence.max() > _FALL_EVIDENCE else None
