"""`--config FILE`: a TOML file whose keys are the command's own flags."""

import argparse
import difflib
import re
import tomllib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from bci_online.errors import InputError
from bci_online.recordings.text import read_text

_TYPOGRAPHY = str.maketrans("“”„‘’\u00a0−", '"""\'\' -')  # noqa: RUF001
_SWITCH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def add_config_option(parser: argparse.ArgumentParser) -> None:
    """Add `--config`. A flag that the file may supply must not be `required`."""
    parser.add_argument(
        "--config", metavar="FILE", help="a TOML file of these options; flags that you type win"
    )
    parse = parser.parse_known_args

    def remember_words(args: Any = None, namespace: Any = None) -> Any:
        # argparse cannot tell a default from the same value typed.
        parser.set_defaults(config_context=(parser, list(args or ())))
        return parse(args, namespace)

    parser.parse_known_args = remember_words  # type: ignore[method-assign]


def apply_config(args: argparse.Namespace, *, ignore: Collection[str] = ()) -> None:
    """Fill `args` from its config file, skipping the keys in `ignore` (another command's)."""
    if args.config is None:
        return
    parser, words = args.config_context
    flags = {
        flag[2:]: action
        for action in parser._actions
        for flag in action.option_strings
        if flag.startswith("--") and flag not in ("--config", "--help")
    }
    typed = {word.partition("=")[0] for word in words}
    for key, value in _settings(_load(args.config), {*flags, *ignore}):
        if key not in flags:
            if key in ignore:
                continue
            close = difflib.get_close_matches(key, flags, n=1)
            hint = f"Did you mean {close[0]}?" if close else f"Known: {', '.join(flags)}."
            raise InputError(f"{args.config}: unknown setting {key!r}. {hint}")
        action = flags[key]
        try:
            if not typed.intersection(action.option_strings):
                _apply(parser, action, args, value)
            elif isinstance(value, dict) and _repeats(action):
                # A typed KEY=VALUE replaces only that key of the table.
                own = getattr(args, action.dest)
                keys = {word.partition("=")[0] for word in words}
                keys |= {word.split("=")[1] for word in words if word.startswith(f"--{key}=")}
                setattr(args, action.dest, [])
                _apply(parser, action, args, {k: v for k, v in value.items() if k not in keys})
                setattr(args, action.dest, [*getattr(args, action.dest), *own])
        except (ValueError, TypeError, argparse.ArgumentTypeError) as error:
            raise InputError(f"{args.config}: {key} = {value!r} is not valid: {error}") from error


def _load(path: str) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        try:
            return tomllib.loads(_repair(text))
        except tomllib.TOMLDecodeError:
            raise InputError(f"{Path(path)} is not valid TOML: {error}.") from error


def _repair(text: str) -> str:
    """Undo what editors and hands do to TOML: a title, curly quotes, `0,5`, `True`, `C:\\data`."""
    lines = text.translate(_TYPOGRAPHY).split("\n")
    first = next((i for i, line in enumerate(lines) if re.match(r"\s*(\[|[\w\"-]+\s*=)", line)), 0)
    if any(re.match(r"\s*[a-z_-]+\s*:", line) for line in lines[:first]):
        first = 0  # a mistyped setting is no title
    repaired = []
    for line in lines[first:]:
        setting = re.fullmatch(r"\s*([\w.-]+)\s*=\s*([^\s\[{].*?)\s*(\s#[^\"']*)?", line)
        if setting and not _is_toml(line):
            value = setting[2].strip()
            if value.count('"') % 2 == 0 and "'" not in value:
                line = f"{setting[1]} = '{value.strip(chr(34))}'"
        repaired.append(line)
    return "\n".join(repaired)


def _is_toml(text: str) -> bool:
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return False
    return True


def _settings(table: dict[str, Any], flags: Collection[str]) -> Iterator[tuple[str, Any]]:
    seen = set()
    for name, value in table.items():
        key = re.sub(r"[\s_]+", "-", name.strip().lstrip("-").casefold())
        if key not in flags and key.removesuffix("s") in flags:
            key = key.removesuffix("s")
        if key in seen:
            raise InputError(f"the config file sets {key} twice.")
        seen.add(key)
        yield key, _flatten(value) if isinstance(value, dict) else value


def _flatten(table: dict[str, Any]) -> dict[str, Any]:
    """TOML nests a dotted key, such as `dsspl.n_iter`."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, dict):
            flat |= {f"{key}.{inner}": item for inner, item in _flatten(value).items()}
        else:
            flat[key] = value
    return flat


def _repeats(action: argparse.Action) -> bool:
    return isinstance(action, argparse._AppendAction)


def _apply(
    parser: argparse.ArgumentParser, action: argparse.Action, args: argparse.Namespace, value: Any
) -> None:
    flag = action.option_strings[0]
    if action.nargs == 0:
        if _word(value).casefold() not in _SWITCH:
            raise ValueError("expected true or false.")
        if _SWITCH[_word(value).casefold()]:
            action(parser, args, [], flag)
        return
    if isinstance(value, dict):
        words = [f"{key}={_word(item)}" for key, item in value.items()]
    else:
        words = [_word(item) for item in (value if isinstance(value, list) else [value])]
    if action.nargs not in (None, "?"):
        words = words[0].split() if len(words) == 1 and isinstance(action.nargs, int) else words
        if isinstance(action.nargs, int) and len(words) != action.nargs:
            raise ValueError(f"expected {action.nargs} values.")
        action(parser, args, [_convert(action, word) for word in words], flag)
    elif _repeats(action):
        for word in words:
            action(parser, args, _convert(action, word), flag)
    elif len(words) > 1 and action.type in (int, float):
        raise ValueError("expected one number.")
    else:
        action(parser, args, _convert(action, ",".join(words)), flag)


def _word(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(_word, value))
    return str(value).lower() if isinstance(value, bool) else str(value).strip()


def _convert(action: argparse.Action, word: str) -> Any:
    if action.type is float and re.fullmatch(r"-?(0,\d+|\d+,(\d{1,2}|\d{4,}))", word):
        word = word.replace(",", ".")  # but not 1,000, which could be either
    value = action.type(word) if callable(action.type) else word
    if action.choices is None or value in action.choices:
        return value
    for choice in action.choices:
        if str(choice).casefold() == word.casefold():
            return choice
    raise ValueError(f"expected one of {', '.join(map(str, action.choices))}.")
