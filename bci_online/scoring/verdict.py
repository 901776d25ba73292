"""What a cross-validated score means for someone about to use the model."""

from typing import Literal

from scipy.special import gammaincinv

from bci_online.scoring.commands import CommandScore
from bci_online.scoring.metrics import LEAST_BLOCKS, Score

Standing = Literal["unknown", "chance", "suspect", "weak", "unsure", "usable"]

_USABLE = 0.7  # below this, two-class control is commonly held to be impractical
_SENTENCES: dict[Standing, str] = {
    "unknown": "No verdict: with labels in so few blocks, drift alone could give this accuracy.",
    "chance": "The model does not beat chance, so do not rely on it. "
    "Check the electrodes and the cues, and record more trials.",
    "suspect": "The model beats chance, but perhaps not by the task itself. "
    "Heed the warnings before any live use.",
    "weak": "The model beats chance, but errs too often for easy control. More trials may help.",
    "unsure": "The model beats chance, but its interval leaves open whether control will be easy. "
    "More trials would tell.",
    "usable": "The model beats chance, and is accurate enough to try live.",
}


def standing(score: Score | None, suspect: bool = False) -> Standing:
    """`suspect` says that the model leans on something other than the task."""
    if score is None or (score.blocks is not None and score.blocks < LEAST_BLOCKS):
        return "unknown"
    if not score.beats_chance:
        return "chance"
    if suspect:
        return "suspect"
    even = 1 / len(score.confusion)
    needed = even + (2 * _USABLE - 1) * (1 - even)  # as far from chance, with any number of classes
    if score.balanced_accuracy < needed:
        return "weak"
    return "usable" if score.balanced_interval[0] >= needed else "unsure"


def verdict(score: Score | None, suspect: bool = False) -> str:
    if score is None:
        return "The model is not cross-validated, so its accuracy is unknown."
    return _SENTENCES[standing(score, suspect)]


def describe_expectation(held_out: CommandScore) -> str:
    """What self-paced control will be like, from the commands that held-out signal gave."""
    hits, wrong = (round(10 * (held_out[key] or 0)) for key in ("hit_rate", "wrong_rate"))
    if not hits:
        return (
            "Self-paced, expect hardly any intention to give its command. Use cued trials, record "
            "more trials with clear rest between them, or accept more with --false-rate."
        )
    line = (
        f"Self-paced, expect about {hits} of 10 intentions to give the right command and {wrong} "
        "a wrong one"
    )
    if not (seconds := held_out["rest_seconds"]):
        return f"{line} (on held-out signal)."
    # The exact 95% interval of a Poisson count (Garwood 1936).
    count = held_out["false_commands"]
    low = 60 * gammaincinv(count, 0.025) / seconds if count else 0.0
    high = 60 * gammaincinv(count + 1, 0.975) / seconds
    return (
        f"{line}, with {low:.1f} to {high:.1f} false commands a minute "
        f"(on held-out signal, with {seconds:.0f} s of rest)."
    )
