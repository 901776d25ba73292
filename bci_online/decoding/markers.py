"""What markers mean, in a file and live alike."""

import re
from decimal import Decimal

REACTION_SECONDS = 0.25  # nobody follows a cue sooner: it is about a simple visual reaction's time

_NUMBER = re.compile(r"(?:stimulus/)?s?([+-]?\d+(?:[.,]\d*)?(?:e[+-]?\d{1,3})?)")


def loose_label(label: str) -> str | Decimal:
    """What is left of a label without its case, padding and number spelling."""
    text = re.sub(r"[\s\0]", "", label).casefold()
    number = _NUMBER.fullmatch(text)
    return Decimal(number[1].replace(",", ".")) if number else text
