"""One choice among several options, from as many cued trials as it takes.

Before each trial the options are split into groups of equal probability, one for each class. The
person imagines the class whose group holds their option, and Bayes' rule weighs the answer. Other
explanations are weighed too: that the person rests; that they try, but the answers are random; and
that the answer is always one class, whatever the groups. The choice ends when an option is likely
enough against all the rest.
"""

import unicodedata
from collections.abc import Sequence

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.decision import Choice, ChoiceState, Trial
from bci_online.decoding.limits import MAX_DEADLINE_SECONDS
from bci_online.decoding.model.model import Model
from bci_online.decoding.settings import DecoderOptions
from bci_online.errors import require
from bci_online.text import split_names

ERROR_RATE = 0.05
MOST_TRIALS = 20
_SUREST = 0.95  # of one trial, as the person may have misread the groups

MOST_OPTIONS = 64
_LONGEST_OPTION = 200  # characters, which is more than a display can show in a group
# The odds at the start, of random answers and of each class as the only answer. Tuned on PhysioNet
# S001-S006: more leaves weak users undecided, and less lets wrong options through.
_ASTRAY = 0.003
_MOST_ODDS = 1e100
_LONGEST_CHOICE = 1000  # trials


def check_choice(options: Sequence[str], error_rate: float, most_trials: int) -> tuple[str, ...]:
    """The options, which text gives with commas between them."""
    listed = split_names(options) if isinstance(options, str) else tuple(options)
    require(
        2 <= len(listed) <= MOST_OPTIONS,
        f"a choice has 2 to {MOST_OPTIONS} options, not {len(listed)}.",
    )
    for option in listed:
        # A bridge sends an option as a line, which a line break would split into two orders.
        require(
            isinstance(option, str)
            and 0 < len(option) <= _LONGEST_OPTION
            and not any(unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") for c in option),
            f"an option is one line of 1 to {_LONGEST_OPTION} characters, not {option!r:.60}.",
        )
        require(listed.count(option) == 1, f"the option {option!r} is given twice.")
    require(0 < error_rate < 0.5, f"the error rate is above 0 and below 0.5, not {error_rate:g}.")
    require(
        1 <= most_trials <= _LONGEST_CHOICE and most_trials == int(most_trials),
        f"a choice takes 1 to {_LONGEST_CHOICE:,} whole trials at most, not {most_trials:g}.",
    )
    return listed


def choosing_classes(classes: Sequence[str], resting: Sequence[str | None]) -> list[str]:
    """Those that get a group. Rest gets one only where there is but one task."""
    tasks = [name for name in classes if name not in resting]
    return tasks if len(tasks) > 1 else list(classes)


def choice_options(model: Model, given: DecoderOptions) -> DecoderOptions:
    """The options for the trials of a choice. What was typed stays.

    Reading the groups takes time too, so each trial gathers all that it can.
    """
    end = model.trial[1]
    deadline = min(end, MAX_DEADLINE_SECONDS) if end > 0 else None
    return given | {
        "confidence": given.get("confidence") or 1.0,
        "deadline": given.get("deadline") or deadline,
    }


class Chooser:
    """`choice` is how it stands. Give `hear` each trial until that is no longer asking."""

    def __init__(
        self,
        options: Sequence[str],
        classes: Sequence[str],
        error_rate: float,
        most_trials: int,
        seed: int,
        *,
        all_tasks: bool = True,
        commands: Sequence[str] | None = None,
    ) -> None:
        """Unless the classes are `all_tasks`, rest is an answer and says nothing against one."""
        self._options = check_choice(options, error_rate, most_trials)
        self.commands = self._options if commands is None else tuple(commands)
        """The options that fire a command when they are chosen."""
        for command in self.commands:
            require(command in self._options, f"the command {command!r:.60} is not an option.")
        self._classes = classes
        self._error_rate = error_rate
        self._most_trials = most_trials
        self._all_tasks = all_tasks
        self._seed = seed
        self._rng = np.random.default_rng(seed)
        count = len(self._options)
        self._odds: Floats = np.full(count, 1 / count)
        """Of each option, against rest, which begins as likely as all of them together."""
        self._astray: Floats = np.full(len(classes) + 1, _ASTRAY)
        """The same of each class as the only answer, and then of random answers."""
        self._asked = np.zeros((count, len(classes)))
        """How often each option has been in each class's group."""
        self._trials = 0
        self._ask()

    def hear(self, trial: Trial) -> None:
        self._trials += 1
        if trial.probs:
            probs = np.array([trial.probs[name] for name in self._classes]) + 1e-300
            probs = np.maximum(probs / probs.sum(), 2 * (1 - _SUREST) / len(probs))
            fits = np.append(len(probs) * probs / probs.sum(), 1) * self._task_odds(trial)
            # Bounded, so that a long choice cannot overflow. Past rest, only their ratios count.
            scale = min(1.0, _MOST_ODDS / max(self._odds.max(), self._astray.max()))
            self._odds = np.maximum(scale * self._odds * fits[self._places], 1 / _MOST_ODDS)
            self._astray *= scale * fits
            self._asked[np.arange(len(self._places)), self._places] += 1
        if self._odds.max() >= (1 - self._error_rate) * (1 + self._odds.sum() + self._astray.sum()):
            self._publish("chosen", option=self._options[self._odds.argmax()])
        elif self._trials >= self._most_trials:
            self._publish("undecided")
        else:
            self._ask()

    def cancel(self, reason: str) -> None:
        self._publish("cancelled", reason=reason)

    def _task_odds(self, trial: Trial) -> float:
        if trial.active is None or not self._all_tasks:
            return 1.0
        active = min(max(trial.active, 1 - _SUREST), _SUREST)
        return active / (1 - active)

    def _ask(self) -> None:
        """Each option, from the likeliest down, joins the group that weighs least so far."""
        shuffled = self._rng.permutation(len(self._odds))
        weights = np.zeros(len(self._classes))
        groups = np.zeros(len(self._odds), dtype=np.int64)
        for index in shuffled[np.argsort(-self._odds[shuffled], kind="stable")]:
            groups[index] = weights.argmin()
            weights[groups[index]] += self._odds[index] / self._odds.max() + 1e-12
        # The likeliest option gets the class that it has had least, so that a bias shows as such.
        classes = self._rng.permutation(len(self._classes))
        order = classes[np.argsort(self._asked[self._odds.argmax(), classes], kind="stable")]
        order[[0, groups[self._odds.argmax()]]] = order[[groups[self._odds.argmax()], 0]]
        self._places = order[groups]
        self._publish("asking")

    def _publish(
        self, state: ChoiceState, option: str | None = None, reason: str | None = None
    ) -> None:
        placed = list(zip(self._options, self._places, strict=True))
        groups = {
            name: [each for each, place in placed if place == index and state == "asking"]
            for index, name in enumerate(self._classes)
        }
        probs = dict(zip(self._options, (self._odds / self._odds.sum()).tolist(), strict=True))
        self.choice = Choice(state, groups, probs, self._trials, option, reason, self._seed)
