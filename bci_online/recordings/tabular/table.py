"""Delimited text, with any usual separator, decimal mark, title, comments or blank rows."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np

from bci_online.arrays import Floats, Ints
from bci_online.errors import InputError
from bci_online.recordings.tabular.lines import (
    BLANK,
    COMMENT,
    SNIFFED_LINES,
    filled_width,
    find_separator,
    mend_nul_lines,
    split_cells,
    split_lines,
    transposed,
    usual_width,
)
from bci_online.recordings.tabular.numbers import NumberStyle, is_missing
from bci_online.recordings.triggers import number_label
from bci_online.recordings.units import microvolts_per
from bci_online.text import read_text

_UNIT = re.compile(r"[(\[].*[)\]]|[muμn]?s|sec|seconds|g|hz|n/?a|a\.?u\.?|none|units?|\W*")
_BATCH_CELLS = 200_000


@dataclass
class Column:
    name: str
    values: Floats
    """NaN where the cell is blank or text."""
    texts: dict[int, str] = field(default_factory=dict)
    unit: str = ""

    def labels(self) -> list[str]:
        """Every cell as text, blank where missing."""
        return [
            self.texts.get(row) or ("" if math.isnan(value) else number_label(value))
            for row, value in enumerate(self.values.tolist())
        ]

    @property
    def is_padding(self) -> bool:
        return not self.name and not self.texts and bool(np.isnan(self.values).all())

    @property
    def is_text(self) -> bool:
        return len(self.texts) > int(np.isfinite(self.values).sum())


@dataclass
class Table:
    columns: list[Column]
    lines: Ints
    """Each row's line number in the file."""
    preamble: list[str]
    has_header: bool
    cut_short: bool
    """An incomplete last line was dropped."""
    warnings: list[str] = field(default_factory=list)

    def drop(self, rows: Ints) -> Ints:
        """Gives each old row's new index, or that of the row which now follows it."""
        before = np.arange(len(self.lines))
        if not len(rows):
            return before
        kept = np.delete(before, rows)
        following: Ints = np.searchsorted(kept, before).clip(max=len(kept) - 1)
        dropped = set(rows.tolist())
        for column in self.columns:
            column.values = column.values[kept]
            texts = column.texts.items()
            column.texts = {int(following[row]): text for row, text in texts if row not in dropped}
        self.lines = self.lines[kept]
        return following


def read_table(
    path: Path, encoding: str | None, *, header_with: str | None = None, on_its_side: bool = False
) -> Table:
    """`header_with` is a pattern for a column's name, for tables that may hold only text."""
    warnings: list[str] = []
    lines = split_lines(read_text(path, encoding, warnings, allow_nul=True))
    mend_nul_lines(lines, path.name, warnings)
    if on_its_side:
        lines = transposed(lines)
    ends_whole = not lines[-1].strip()
    filled = [number for number, line in enumerate(lines) if not BLANK.fullmatch(line)]
    body = [number for number in filled if not COMMENT.match(lines[number])]
    sniffed = [lines[number] for number in body[:SNIFFED_LINES]]
    if not sniffed:
        raise InputError(f"{path.name} holds no rows of data.")
    separator = find_separator(sniffed)
    rows = list(split_cells(sniffed, separator))
    style = NumberStyle.of(cell for row in rows[len(rows) // 2 :] for cell in row)
    first = _first_data_row(rows, style, header_with)
    above = [lines[number] for number in filled if first == len(body) or number < body[first]]
    width = usual_width(rows[first:] or rows)
    names, units = _header(above, separator, width)
    width = len(names) or max(map(filled_width, rows[first:]), default=0)

    header_lines = set(above[-2:]) if names else set()  # repeated where files were joined
    body = [number for number in body[first:] if lines[number] not in header_lines]
    while len(body) > 2 and width > 1 and _is_footer(lines[body[-1]], separator):
        body.pop()
    cut_short = False
    if len(body) > 1 and not ends_whole and body[-1] == len(lines) - 1:
        *earlier, last = split_cells([lines[number] for number in body[-20:]], separator)
        if cut_short := len(last) < min(map(len, earlier)):
            body.pop()
    columns = _columns(path, lines, body, separator, width, style)
    blanks = [""] * width
    for column, name, unit in zip(columns, names + blanks, units + blanks, strict=False):
        column.name = name
        column.unit = unit
    return Table(
        columns, np.array(body, dtype=np.int64) + 1, above, bool(names), cut_short, warnings
    )


def _is_footer(line: str, separator: str) -> bool:
    first, *rest = next(split_cells([line], separator))
    is_total = first.strip(" :").casefold() in ("total", "sum", "mean", "average")
    return is_total or (first.strip()[:1].isalpha() and not "".join(rest).strip())


def _first_data_row(rows: Sequence[list[str]], style: NumberStyle, header_with: str | None) -> int:
    if header_with is not None:
        for index, row in enumerate(rows):
            named = any(re.fullmatch(header_with, cell.strip(), re.IGNORECASE) for cell in row)
            if named and filled_width(row) >= min(2, usual_width(rows)):
                return index + 1
    tail = rows[len(rows) // 2 :]
    numeric = [
        index
        for index, cells in enumerate(zip_longest(*tail, fillvalue=""))
        if sum(style.parse(cell) is not None for cell in cells) > len(tail) / 2
    ]
    for index, row in enumerate(rows):
        cells = [row[column] if column < len(row) else "?" for column in numeric]
        found = sum(style.parse(cell) is not None for cell in cells)
        stray = sum(style.parse(cell) is None and not is_missing(cell) for cell in cells)
        follows_header = index > 0 and filled_width(rows[index - 1]) >= filled_width(row)
        # A bad cell in the first row must not make a header of it.
        is_measured = any(
            not cell.strip().isdigit() and style.parse(cell) is not None for cell in cells
        )
        is_lost = len(cells) > 1 and all(cell.strip().casefold() == "nan" for cell in cells)
        if (
            not numeric
            or is_lost
            or found > 3 * stray
            or (follows_header and is_measured and found >= stray)
        ):
            return index + (not follows_header and _counts_columns(row, style))
    return len(rows)


def _counts_columns(row: Sequence[str], style: NumberStyle) -> bool:
    """Whether the row is a header such as 0,1,2,3 or time,1,2,3,label."""
    numbers = {
        at: number for at, cell in enumerate(row) if (number := style.parse(cell)) is not None
    }
    first = next(iter(numbers), 0)
    counted = max(sum(numbers[at] == base + at - first for at in numbers) for base in (0, 1))
    return counted > max(2, 0.8 * len(numbers))


def _header(above: Sequence[str], separator: str, width: int) -> tuple[list[str], list[str]]:
    """The names, and the units if a row of them follows."""
    units: list[str] = []
    for line in reversed(above):
        comment = COMMENT.match(line)
        text = line[comment.end() :] if comment and '"' not in comment[0] else line
        row = [" ".join(cell.split()) for cell in next(split_cells([text], separator))]
        filled = sum(map(bool, row))
        if not units and filled and all(map(_is_unit, row)):
            units = row
        elif len(row) == width if comment else len(row) >= width - 1 and filled > width / 2:
            return (row + [""] * width)[: max(width, filled_width(row))], units
    return [], units


def _is_unit(cell: str) -> bool:
    return bool(microvolts_per(cell) or _UNIT.fullmatch(cell.casefold()))


def _columns(
    path: Path,
    lines: Sequence[str],
    body: Sequence[int],
    separator: str,
    width: int,
    style: NumberStyle,
) -> list[Column]:
    columns = [Column("", np.full(len(body), np.nan)) for _ in range(width)]
    rows = split_cells((lines[number] for number in body), separator)
    size = max(_BATCH_CELLS // max(width, 1), 1)
    for start in range(0, len(body), size):
        batch = list(islice(rows, size))
        for offset, row in enumerate(batch):
            if len(row) > width and filled_width(row) > width:
                raise InputError(
                    f"line {body[start + offset] + 1} of {path.name} has {filled_width(row)} "
                    f"cells where {width} are expected. Check its separators and decimal marks."
                )
        for column, cells in zip(columns, zip_longest(*batch, fillvalue=""), strict=False):
            values, texts = style.parse_all(cells)
            column.values[start : start + len(batch)] = values
            column.texts.update({start + row: text for row, text in texts.items()})
    return columns
