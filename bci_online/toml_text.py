"""TOML as people type it and editors save it."""

import difflib
import re
import tomllib
from collections.abc import Collection
from pathlib import Path

from bci_online.errors import InputError
from bci_online.files import PathLike
from bci_online.text import read_text

_TYPOGRAPHY = str.maketrans("“”„‘’\u00a0−", '"""\'\' -')  # noqa: RUF001
_DECIMAL_COMMA = re.compile(r"^(-?\d+),(?!(?<!\b0,)\d{3}$)(\d+)$")  # 1,000 could be either


def read_toml(
    path: PathLike, encoding: str | None = None, warnings: list[str] | None = None
) -> str:
    """The file's text, mended where it must be to make it valid. Every line keeps its number."""
    text = read_text(path, encoding, warnings)
    if not _is_toml(text):
        text = _repair(text)
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        last_line = f"line {text.rstrip().count(chr(10)) + 1}, the last"
        cause = str(error).replace("end of document", last_line)
        raise InputError(f"{Path(path)} is not valid TOML: {cause}.") from error
    return text


def plain_key(key: str) -> str:
    """Case does not matter in a key, and a space or an underscore is a dash."""
    return re.sub(r"[\s_]+", "-", key.strip().lstrip("-").casefold())


def with_decimal_point(word: str) -> str:
    return _DECIMAL_COMMA.sub(r"\1.\2", word)


def suggest_key(key: str, known: Collection[str]) -> str:
    close = difflib.get_close_matches(key, known, n=1)
    return f"Did you mean {close[0]}?" if close else f"Known: {', '.join(known)}."


def _repair(text: str) -> str:
    """Undo what editors and hands do to TOML: a title, curly quotes, `0,5`, `True`, `C:\\data`."""
    text = re.sub(r"(?m)^```\w* *$", "", text)  # pasted from a manual, with its fence
    lines = [line if _is_toml(line) else line.translate(_TYPOGRAPHY) for line in text.split("\n")]
    first = next((i for i, line in enumerate(lines) if re.match(r"\s*(\[|[\w\"-]+\s*=)", line)), 0)
    if any(re.match(r"\s*[a-z_-]+\s*:", line) for line in lines[:first]):
        first = 0  # a mistyped setting is no title
    repaired = [line if _is_toml(line) else f"# {line}" for line in lines[:first]]
    for line in lines[first:]:
        setting = re.fullmatch(r"\s*([\w.-]+)\s*=\s*([^\s\[{].*?)\s*(\s#[^\"']*)?", line)
        if setting and not _is_toml(line):
            value = setting[2].strip()
            if value.count('"') % 2 == 0 and "'" not in value:
                line = f"{setting[1]} = '{value.strip(chr(34))}'{setting[3] or ''}"
        repaired.append(line)
    return "\n".join(repaired)


def _is_toml(text: str) -> bool:
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return False
    return True
