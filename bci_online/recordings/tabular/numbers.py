"""Numbers as spreadsheets in any locale write them."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np

from bci_online.arrays import Floats

_MISSING = {"", "nan", "-nan", "n/a", "na", "#n/a", "null", "none", "-", "inf", "-inf", "<na>"}
# The typesetter's minus, and the full-width forms that East Asian keyboards type.
_PLAIN = {0x2212: "-"} | {ord(plain) + 0xFEE0: plain for plain in "+,-.0123456789"}
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '\u00a0\u202f\u2019])\d{3}(?:\1\d{3})*(?:([.,])\d+)?")


def is_missing(cell: str) -> bool:
    return cell.strip().casefold() in _MISSING


@dataclass(frozen=True)
class NumberStyle:
    thousands: str = ""
    """The point or comma that the file is seen to group digits with."""

    @classmethod
    def of(cls, cells: Iterable[str]) -> Self:
        for cell in cells:
            match = _GROUPED.fullmatch(cell.strip())
            if match and match[1] in ".," and match[2] not in (None, match[1]):
                return cls(match[1])
        return cls()

    def parse(self, cell: str) -> float | None:
        text = cell.strip().translate(_PLAIN)
        if match := _GROUPED.fullmatch(text):
            mark, decimal = match.groups()
            if mark == self.thousands or mark not in ".," or decimal not in (None, mark):
                text = text.replace(mark, "")
        text = text.replace(",", ".")
        return float(text) if _NUMBER.fullmatch(text) else None

    def parse_all(self, cells: Sequence[str]) -> tuple[Floats, dict[int, str]]:
        """The cells' values, NaN for those that are no number, and the text among the latter."""
        joined = "\n".join(cells)
        if not self.thousands and "_" not in joined:  # Python reads 1_2 as 12
            with suppress(ValueError):
                return np.array(joined.replace(",", ".").split("\n"), dtype=np.float64), {}
        parsed = {cell: self.parse(cell) for cell in set(cells)}
        # `None` can be a class, whereas the other spellings of a missing value cannot.
        texts = {
            cell: cell.strip()
            for cell, value in parsed.items()
            if value is None and (not is_missing(cell) or cell.strip().casefold() == "none")
        }
        values = np.array([parsed[cell] for cell in cells], dtype=np.float64)
        return values, {row: texts[cell] for row, cell in enumerate(cells) if cell in texts}
