"""What choices a person can expect, by drawing their held-out trials.

It assumes that they always imagine the class that holds their option, and that their trials are as
good in a choice as when cued, and independent of each other.
"""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import TypedDict

import numpy as np

from bci_online.decoding.commands.choice import ERROR_RATE, MOST_TRIALS, Chooser
from bci_online.decoding.decision import Trial

_DRAWS = 400  # choices; drawing then adds an error of 0.025 at most to a share


class ChoiceScore(TypedDict):
    options: int
    right: float
    wrong: float
    undecided: float
    out_of_trials: float
    """The part of `undecided` in which there were no more trials to draw."""
    trials: float
    """The mean in a choice."""
    seconds: float
    """The same, with the time between the trials."""


def score_choices(
    trials: Mapping[str, Sequence[Trial]],
    count: int,
    pause: float,
    *,
    error_rate: float = ERROR_RATE,
    draws: int = _DRAWS,
) -> ChoiceScore:
    """Among `count` options. `trials` has those of each class, and `pause` comes before each."""
    options = [str(number) for number in range(count)]
    rng = np.random.default_rng(0)
    outcomes, lengths, seconds = [], [], []
    for draw in range(draws):
        wanted = options[draw % count]
        unused = {name: list(rng.permutation(len(pool))) for name, pool in trials.items()}
        chooser = Chooser(options, list(trials), error_rate, MOST_TRIALS, draw)
        seconds.append(0.0)
        while chooser.choice.state == "asking":
            [name] = (name for name, group in chooser.choice.groups.items() if wanted in group)
            if not unused[name]:
                break
            trial = trials[name][unused[name].pop()]
            chooser.hear(trial)
            seconds[-1] += pause + trial.seconds
        choice = chooser.choice
        chosen = "right" if choice.option == wanted else "wrong"
        outcomes.append(chosen if choice.state == "chosen" else choice.state)
        lengths.append(choice.trials)
    return ChoiceScore(
        options=count,
        right=outcomes.count("right") / draws,
        wrong=outcomes.count("wrong") / draws,
        undecided=(outcomes.count("undecided") + outcomes.count("asking")) / draws,
        out_of_trials=outcomes.count("asking") / draws,
        trials=fmean(lengths),
        seconds=fmean(seconds),
    )
