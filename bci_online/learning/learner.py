"""Refits a model on the examples that it remembers, and decides whether to take the result.

A refit is judged on trials that it had not seen, and is taken unless:

- it did clearly worse than the answers that the person got;
- it has far fewer trials behind it than the model in use, and did no better;
- its accuracy has fallen from that model's to chance. Then either the labels are bad, and the model
  should stay, or the person's rhythms have changed. If a fit on the trials since the fall alone
  clearly does best, they have, and the older trials are given up.

The run in hand is judged as well. If its answers are the opposite of their cues, the cues or the
cap are wrong: learning stops, and goes back to the model that the run began with. If a good model
answers it as if by guessing, and no refit does better, it is held back for as long as that lasts. A
run that ends in either doubt is forgotten.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from bci_online.decoding.model.documents import plain
from bci_online.decoding.model.model import Model
from bci_online.decoding.model.provenance import TrainingSettings
from bci_online.errors import InputError
from bci_online.learning.evidence import (
    CLEARLY,
    PROBABLY,
    SURELY,
    can_judge_cues,
    expected_of,
    fall,
    is_guessing,
    lead,
    lead_over_chance,
    opposition,
)
from bci_online.learning.examples import Example
from bci_online.learning.fitting import Candidate, Fitter, answers_to
from bci_online.learning.memory import capacity, newest, oldest_recording, sources_of
from bci_online.training.fit_settings import FitSettings
from bci_online.training.folds import LEAST_TRIALS
from bci_online.training.inputs import versions
from bci_online.training.prior import prior_warning

OPPOSITE = "Its answers were the opposite of their cues"
GUESSING = "Guessing could have given its answers"
_DOUBT_WARNINGS = {
    OPPOSITE: "learning has stopped, as the answers are the opposite of their cues. Two cues are "
    "swapped or the cap is mirrored, now or in what the model learned from. Mend that, and start "
    "a new run. This one is set aside",
    GUESSING: "this run is set aside until it shows something to learn, as guessing could have "
    "given its answers. Check the electrodes and the cues",
}

_FEWEST_DOUBTED = 8  # trials; fewer may still turn out well, and can do little harm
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
        self._expected = expected_of(model)
        """The best accuracy so far. Were it the latest, bad labels could wear it down unseen."""
        self._chance = 1 / len(model.classes)
        self._run: str | None = None
        self._before_run = model
        self._unlearned_answers: dict[Example, str | None] = {}
        """What that model makes of the run's trials."""
        self.doubt = ""
        """Why the run in hand is not learned from, if it is not."""

    def begin_run(self, recording: str) -> None:
        """The examples of this name are answered from now on."""
        if self.doubt:
            self.forget(lambda example: example.recording == self._run)
        self._run, self._before_run, self.doubt = recording, self.model, ""

    def forget(self, is_unwanted: Callable[[Example], bool]) -> None:
        kept = [example for example in self.examples if not is_unwanted(example)]
        if len(kept) < len(self.examples):
            self.examples = kept
            self._fitter = Fitter(self.model, self._settings)  # its last fit has seen them

    def add(self, examples: Iterable[Example]) -> None:
        self.examples = newest([*self.examples, *examples], self._capacity)

    def refit(self, *, is_vouched_for: bool = False) -> Verdict:
        """A run that a person has vouched for is never doubted."""
        count = len(self.examples)
        run = [] if is_vouched_for else self._run_in_question()
        if not self._suffice(self.examples):
            return Verdict(None, count, f"no refit until each class has {LEAST_TRIALS} trials")
        try:
            return self._judge(self._fitter.fit(self.examples), run)
        except Exception as error:  # noqa: BLE001 - whatever a method raises, the old model serves
            cause = error if isinstance(error, InputError) else repr(error)
            warning = f"a refit failed, and the model stays as it was: {cause}".rstrip(".")
            return Verdict(None, count, f"the refit on {count} trials failed", warning)

    def _run_in_question(self) -> list[Example]:
        """Empty where the model cannot speak against it, as in its own calibration."""
        run = [example for example in self.examples if example.recording == self._run]
        is_answered = all(example.answer is not None for example in run)
        return run if is_answered and can_judge_cues(self._before_run) else []

    def _opposition(self, run: list[Example]) -> float:
        """In the whole run, or since its answers fell, or to the model that it began with.

        Where a person is often wrong anyway, refits learn a swap before their answers can show it.
        That first model stays at chance once rhythms have moved, and in a long run chance can look
        opposed. So it counts only if it is nearer to its own mirror image than to a coin.
        """
        known = self._unlearned_answers
        if new := [example for example in run if example not in known]:
            known |= zip(new, answers_to(new, self._before_run, self._settings), strict=True)
        self._unlearned_answers = {example: known[example] for example in run}
        start = fall([x.answer == x.target for x in run], self._expected, self._chance) or 0
        halfway = (expected_of(self._before_run) + 0.5) / 2
        return max(
            *(opposition((x.target, x.answer) for x in part) for part in (run, run[start:])),
            opposition(((x.target, known[x]) for x in run), halfway),
        )

    def _has_nothing_to_teach(self, run: list[Example], candidate: Candidate) -> bool:
        expected = min(self._expected, expected_of(self._before_run))
        refitted = [candidate.hits[example] for example in run if example in candidate.hits]
        return (
            is_guessing([x.answer == x.target for x in run], expected, self._chance)
            and lead_over_chance(refitted, self._chance) < PROBABLY
        )

    def _hold(self, objection: str) -> Verdict:
        count = len(self.examples)
        reason = f"the refit on {count} trials is not taken: {objection}"
        return Verdict(None, count, reason, _DOUBT_WARNINGS.get(self.doubt))

    def _judge(self, candidate: Candidate, run: list[Example]) -> Verdict:
        count, chance = len(self.examples), self._chance
        opposed = self._opposition(run)
        if opposed >= SURELY:
            self.doubt = OPPOSITE
        # Short of being sure, wait: a refit that learned the swap would hide it.
        if opposed >= CLEARLY or (run and self.doubt == OPPOSITE):
            held = self._hold("the answers are mostly the opposite of their cues")
            if self.doubt != OPPOSITE or self.model is self._before_run:
                return held
            self.model = self._before_run
            self._since = oldest_recording(self.model)
            return held._replace(model=self.model)
        self.doubt = ""
        scored = list(candidate.hits)
        start = fall(list(candidate.hits.values()), self._expected, chance)
        fallen = [] if start is None else scored[start:]
        if fallen and (verdict := self._start_afresh(fallen, candidate)):
            return verdict
        advantage = _lead_over_answers(candidate, fallen or scored[-_JUDGED_TRIALS:])
        if self._has_nothing_to_teach(run, candidate):
            self.doubt = GUESSING if len(run) >= _FEWEST_DOUBTED else ""
            objection = "guessing could have given this run's answers"
        elif advantage < -CLEARLY:
            objection = "it does clearly worse than the model in use"
        elif fallen and lead_over_chance([candidate.hits[x] for x in fallen], chance) < CLEARLY:
            objection = "it is at chance on the latest ones"
        elif advantage <= PROBABLY and count < _FAR_FEWER * self._experience():
            objection = "the model in use learned from more, and does as well"
        else:
            return self._take(candidate.finish(self.model), candidate, has_fallen=bool(fallen))
        return self._hold(objection)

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
        inherited = {key: made for key, made in self.model.provenance.items() if key in _INHERITED}
        learning = {
            "replaces": self.model.id,
            "recordings": list(dict.fromkeys(example.recording for example in self.examples)),
            "since": self._since and self.examples[0].recording,  # by the name that it has now
        }
        sources = sources_of(self.examples, model)
        own = {"sources": sources, "versions": versions(), "learning": learning}
        self.model = replace(model, provenance=plain(inherited | candidate.results | own))
        self._expected = max(expected_of(self.model), 0.0 if has_fallen else self._expected)
        count = len(self.examples)
        reason = f"model {self.model.id} is learned from {count} trials"
        reason += ", after a change" if has_fallen else ""
        return Verdict(self.model, count, reason, prior_warning(candidate.results["chosen"]))


def _lead_over_answers(candidate: Candidate, examples: Iterable[Example]) -> float:
    answered = (example for example in examples if example.answer is not None)
    return lead((candidate.hits[example], example.answer == example.target) for example in answered)
