"""What a cross-validated score means for someone about to use the model."""

from typing import Literal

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
