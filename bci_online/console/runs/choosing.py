"""The course of a Choose run: the daemon's choice, shown trial by trial.

A trial is look, fixation, cue and relax. In the look, the participant finds their option's side.
Every cue has the same marker, which names no class, so nothing can be trained on these trials.
"""

import math
import random
from collections.abc import Callable

import msgspec

from bci_online.console.runs.dialogue import Dialogue, Question
from bci_online.console.runs.run_file import RunChoice, RunRecord, RunTrial
from bci_online.console.runs.tasks import CuedTask
from bci_online.console.stage.cues import CHOICE_CUE
from bci_online.errors import InputError
from bci_online.live.client import Message
from bci_online.live.control_socket import Request

_FIRST_LOOK = 2.0  # times the usual one: the question has to be read, and the mind made up
_MOST_UNDECIDED = 2  # in a row. Asked for ever, a sleeper would in the end choose something
_MOST_REFUSALS = 2  # the daemon may know of a fault a moment before the console does
_RETRY_SECONDS = 1.0
_LISTED_CHOICES = 6


class ChoiceView(msgspec.Struct):
    """Options go by their labels."""

    prompt: str
    target: str | None
    options: list[str]
    groups: dict[str, list[str]]
    trials: int
    text: str
    latest: list[RunChoice]
    """Those that have ended, the newest first."""
    takes_a_question: bool


class ChooseTask(CuedTask):
    def __init__(
        self, record: RunRecord, rng: random.Random, request: Callable[[Request], Message]
    ) -> None:
        """`request` gives the daemon's status once it has obeyed."""
        super().__init__(record, rng)
        self.dialogue = Dialogue(record, rng)
        self._request = request
        self._question: Question | None = None
        """The one that is open, or was last."""
        self._choice: Message = {}
        self._opened_at = 0.0
        self._trials_at_cue = 0
        self._undecided = self._refusals = 0
        self._is_told = True
        """Whether the participant has been shown how the last choice ended."""

    @property
    def marker(self) -> str:
        return CHOICE_CUE

    @property
    def view(self) -> ChoiceView:
        question = self._question or Question("real", "", ())
        labels = {each.name: each.label for each in question.options}
        groups = self._choice.get("groups", {})
        return ChoiceView(
            prompt=question.prompt,
            target=question.target.label if question.target else None,
            options=list(labels.values()),
            groups={name: [labels[each] for each in group] for name, group in groups.items()},
            trials=self._choice.get("trials", 0),
            text=self.record.text,
            latest=self.record.choices[::-1][:_LISTED_CHOICES],
            takes_a_question=self.dialogue.takes_a_question,
        )

    def advance(self, seconds: float) -> None:
        self._elapsed += seconds
        if self.phase in ("look", "fixation", "cue", "relax"):
            self.record.seconds += seconds
        if self.phase == "cue":
            self._follow_cue()
        elif self.phase in ("look", "fixation") and not self._is_asking:
            self._enter("relax", 0)
        elif self._elapsed < self._length:
            return
        elif self.phase == "look" and self.plan.fixation:
            self._enter("fixation", self.plan.fixation)
        elif self.phase in ("look", "fixation"):
            self.trial = RunTrial(self._class_of_target())
            self._trials_at_cue = self._choice["trials"]
            self._enter("cue", self.plan.cue)
        else:
            self._go_on()

    def hear(self, message: Message) -> None:
        trial = self._open_trial()
        if message["topic"] != "trial":
            self._take(message if message["topic"] == "choice" else message.get("choice"))
        elif trial and message["ended"] == "withheld":
            trial.outcome = "void"
        elif trial:
            self._answer(trial, message["label"], message["seconds"])
            if not trial.target:
                trial.outcome = None

    def spoil(self) -> None:
        if self.phase == "cue":
            if self._open_trial():  # its answer might yet come, and change the groups unseen
                self.close()
            self._end_cue()
        elif self.phase in ("look", "fixation"):
            self._enter("relax", 0)
        else:
            super().spoil()

    def count_down_again(self) -> None:
        """In a pause, the person may change their mind."""
        self.close()
        super().count_down_again()

    def close(self) -> None:
        if self._is_asking:
            self._take(self._request(Request("cancel"))["choice"])
        if self._is_asking:  # the daemon has none of ours
            self._take(self._choice | {"state": "cancelled"})

    @property
    def _is_asking(self) -> bool:
        return self._choice.get("state") == "asking"

    def _open_trial(self) -> RunTrial | None:
        """A trial is over once the choice has heard it."""
        is_open = self._is_asking and self._choice["trials"] == self._trials_at_cue
        return self.trial if is_open and self.phase == "cue" else None

    def _end_cue(self) -> None:
        assert self.trial
        if self.trial.answer is None:
            self.trial.outcome = "void"
        super()._end_cue()

    def _go_on(self) -> None:
        self.trial = None
        if not self._is_told:
            self._is_told = True
            self._enter("answer", _FIRST_LOOK * self.plan.look)
        elif self.dialogue.is_over:
            self._enter("done", 0)
        elif self._undecided >= _MOST_UNDECIDED:
            self._undecided = 0
            self.wants_pause = True
        elif self._before_next_trial:
            self._enter(*self._before_next_trial.popleft())
        elif self._is_asking:
            self._enter("look", self.plan.look)
        elif question := self.dialogue.question:
            self._open(question)
        elif self.phase != "answer":  # the last answer stays until there is a question
            self._enter("wait", 0)

    def _open(self, question: Question) -> None:
        names = tuple(each.name for each in question.options)
        request = Request(
            "choose",
            options=names,
            commands=question.commands,
            error_rate=self.plan.error_rate,
            most_trials=math.ceil(self.plan.most_trials * math.log2(len(names))),
            seed=self._rng.getrandbits(31),
        )
        try:
            self._choice = self._request(request)["choice"]
        except InputError:
            self._refusals += 1
            if self._refusals > _MOST_REFUSALS:
                raise
            self._enter("relax", _RETRY_SECONDS)
            return
        self._refusals = 0
        self._question = question
        self._opened_at = self.record.seconds
        self._enter("look", _FIRST_LOOK * self.plan.look)

    def _class_of_target(self) -> str:
        assert self._question
        target = self._question.target and self._question.target.name
        return next((name for name, group in self._choice["groups"].items() if target in group), "")

    def _take(self, choice: Message | None) -> None:
        """A status repeats the newest choice, which may be an earlier one, or lag behind."""
        own, question = self._choice, self._question
        if not (choice and question and self._is_asking) or choice["seed"] != own["seed"]:
            return
        if choice["trials"] < own["trials"]:
            return
        self._choice = choice
        if self._is_asking:
            return
        chosen = next((each for each in question.options if each.name == choice["option"]), None)
        ended = RunChoice(
            purpose=question.purpose,
            prompt=question.prompt,
            target=question.target.label if question.target else None,
            state=choice["state"],
            answer=chosen.label if chosen else None,
            command=choice["option"] if choice["option"] in question.commands else None,
            reason=choice["reason"],
            trials=choice["trials"],
            seconds=round(self.record.seconds - self._opened_at, 1),
        )
        self.dialogue.settle(ended)
        self._is_told = False
        if question.purpose == "real" and self.plan.menu and ended.state != "cancelled":
            self._undecided = 0 if chosen else self._undecided + 1
