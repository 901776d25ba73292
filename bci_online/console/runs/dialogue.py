"""What a Choose run asks next, and what an answer does. It knows nothing of trials or time.

A run opens with its check: yes or no, with the answer named. No rule can see that a model has
turned round, except by asking what is known. Nothing real is asked unless the check is passed.
"""

import random
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from bci_online.console.runs.run_file import (
    RECORD_SUFFIX,
    Purpose,
    RunChoice,
    RunRecord,
    read_record,
)
from bci_online.console.stage.menus import LETTERS, MenuOption, options_by_menu, yes_or_no
from bci_online.errors import InputError, require

Verdict = Literal["works", "turned", "chance"]

_LEAST_AGREEING = 0.75  # of a check: one answer in four may be undecided
_VERDICTS: dict[Verdict, str] = {
    "works": "The model still works.",
    "turned": "The model seems to have turned round: it takes one answer for the other, so "
    "nothing real is asked. Look at the cap, the channel names, and what the person imagines.",
    "chance": "The model may have gone to chance, so nothing real is asked. "
    "Look at the electrodes and try again, or let it learn from a cued task.",
}


@dataclass(frozen=True)
class Question:
    purpose: Purpose
    prompt: str
    options: Sequence[MenuOption]
    target: MenuOption | None = None

    @property
    def commands(self) -> tuple[str, ...]:
        """All that may reach the device."""
        return tuple(each.send for each in self.options if each.send and self.purpose == "real")


class Dialogue:
    """It fills in the record's `choices` and `text`."""

    def __init__(self, record: RunRecord, rng: random.Random) -> None:
        assert record.protocol
        self._record = record
        self._plan = plan = record.plan
        self._rng = rng
        self._words = record.protocol.words
        self._menus = options_by_menu(record.protocol.menus, self._words)
        self._path = [plan.menu] if plan.menu else []
        self._spelt: list[str] = []
        self._typed: Question | None = None
        self._known = self._draw("check", "", yes_or_no(self._words), plan.known)
        if plan.practice:
            options = self._menus[plan.menu] if plan.menu else yes_or_no(self._words)
            self._known += self._draw("practice", self._title(), options, plan.trials)

    @property
    def question(self) -> Question | None:
        """The one to ask now, until it is settled."""
        if self.is_over:
            return None
        if self._known:
            return self._known[0]
        if not self._path:
            return self._typed
        back = [MenuOption(self._words["back"])] if len(self._path) > 1 else []
        return Question("real", self._title(), (*self._menus[self._path[-1]], *back))

    @property
    def is_over(self) -> bool:
        has_failed = verdict_on(self._record) in ("turned", "chance")
        return has_failed or (self._plan.practice and not self._known)

    @property
    def takes_a_question(self) -> bool:
        return not (self._path or self._plan.practice or self._typed)

    def type_question(self, text: str) -> None:
        require(self.takes_a_question, "no question can be asked now. Wait for the answer.")
        require(bool(text.strip()), "type a question first.")
        self._typed = Question("real", text.strip(), yes_or_no(self._words))

    def settle(self, choice: RunChoice) -> None:
        """Take the end of `question`. One that was cancelled is asked again."""
        question = self.question
        assert question
        self._record.choices.append(choice)
        if choice.state == "cancelled":
            return
        if question.target:
            del self._known[0]
        elif not self._path:
            self._typed = None
        elif choice.answer is not None:
            self._follow(next(each for each in question.options if each.label == choice.answer))

    def _follow(self, option: MenuOption) -> None:
        if option not in self._menus[self._path[-1]]:
            self._path.pop()
        elif option.open:
            self._path.append(option.open)
        elif self._path[-1] == LETTERS:
            if option.label == self._words["delete"]:
                del self._spelt[-1:]
            else:
                self._spelt.append(" " if option.label == self._words["space"] else option.label)
            self._record.text = "".join(self._spelt)

    def _title(self) -> str:
        name = self._path[-1] if self._path else ""
        return self._words["letters"] if name == LETTERS else name

    def _draw(
        self, purpose: Purpose, prompt: str, options: Sequence[MenuOption], count: int
    ) -> list[Question]:
        """Each option as often as another, as far as the count allows."""
        rounds = -(-count // len(options))
        targets = (self._rng.sample(options, len(options)) * rounds)[:count]
        self._rng.shuffle(targets)
        return [Question(purpose, prompt, options, target) for target in targets]


def tally(record: RunRecord, purpose: Purpose) -> tuple[int, int, int]:
    """How many choices with a named answer were right, wrong and undecided."""
    ended = [c for c in record.choices if c.purpose == purpose and c.state != "cancelled"]
    right = sum(choice.answer == choice.target for choice in ended)
    undecided = sum(choice.answer is None for choice in ended)
    return right, len(ended) - right - undecided, undecided


def verdict_on(record: RunRecord) -> Verdict | None:
    """None until the run has made a whole check."""
    right, wrong, undecided = tally(record, "check")
    asked = right + wrong + undecided
    if not 0 < record.plan.known <= asked:
        return None
    if not wrong and right >= _LEAST_AGREEING * asked:
        return "works"
    return "turned" if not right and wrong >= _LEAST_AGREEING * asked else "chance"


def describe_trust(record: RunRecord) -> list[str]:
    """For the operator: how the check and the practice stand."""
    lines = []
    purposes: tuple[Purpose, ...] = ("check", "practice")
    for purpose in purposes:
        right, wrong, undecided = counts = tally(record, purpose)
        if any(counts):
            lines.append(f"{purpose.title()}: {right} right, {wrong} wrong, {undecided} undecided.")
    return [*lines, _VERDICTS[verdict]] if (verdict := verdict_on(record)) else lines


def passed_today(folder: Path, model: str, today: str) -> bool:
    """Whether the day's last check of this model was passed. `model` is as records name it."""
    verdicts = {}
    for path in folder.glob(f"*{RECORD_SUFFIX}"):
        with suppress(InputError, OSError):  # the history names a damaged record
            record = read_record(path)
            if (record.started[:10], record.first_model) == (today, model):
                verdicts[record.started] = verdict_on(record)
    made = [verdict for _, verdict in sorted(verdicts.items()) if verdict]
    return made[-1:] == ["works"]
