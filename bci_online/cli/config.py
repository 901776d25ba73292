"""`--config FILE`: a TOML file whose keys are the command's own flags.

Each setting is spelt as the words of a command line, for the command's own parser to read.
"""

import argparse
import contextlib
import tomllib
from collections.abc import Callable, Collection, Iterator
from typing import Any

from bci_online.errors import InputError
from bci_online.text import TRUTH_WORDS
from bci_online.toml_text import plain_key, read_toml, suggest_key, with_decimal_point

Configure = Callable[[argparse.ArgumentParser], None]


class _Flags:
    """One command's flags, each stored under its own name."""

    _OPERAND = "-"  # stands for the file that the command requires

    def __init__(self, configure: Configure) -> None:
        self._parser = argparse.ArgumentParser(allow_abbrev=False, exit_on_error=False)
        configure(self._parser)
        self.defaults = {
            name.replace("_", "-"): default
            for name, default in vars(self._parser.parse_args([self._OPERAND])).items()
            if name != "config" and default not in (self._OPERAND, [self._OPERAND])
        }

    def read(self, key: str, value: Any) -> Any:
        if isinstance(self.defaults[key], bool):
            if _word(value).casefold() not in TRUTH_WORDS:
                raise ValueError("expected true or false")
            return TRUTH_WORDS[_word(value).casefold()]
        if isinstance(value, dict):
            if key == "classes":  # kept whole, as a label may hold a comma
                return {label: _word(name) for label, name in value.items()}
            value = [f"{name}={_word(item)}" for name, item in value.items()]
        words = [_word(item) for item in (value if isinstance(value, list) else [value])]
        try:
            return self._parse(key, words)
        except argparse.ArgumentError:
            return self._parse(key, [with_decimal_point(w).casefold() for w in words])

    def _parse(self, key: str, words: list[str]) -> Any:
        """As a repeated flag, else as several values after one flag, else as one value."""
        apart = words[0].split() if len(words) == 1 else words
        for line in [f"--{key}={word}" for word in words], [f"--{key}", *apart]:
            with contextlib.suppress(argparse.ArgumentError):
                parsed, surplus = self._parser.parse_known_args([self._OPERAND, *line])
                value = getattr(parsed, key.replace("-", "_"))
                if isinstance(value, list) and not surplus:
                    return value
        parsed = self._parser.parse_args([self._OPERAND, f"--{key}={','.join(words)}"])
        return getattr(parsed, key.replace("-", "_"))


def add_config_option(parser: argparse.ArgumentParser) -> None:
    """Add `--config`. A flag that the file may supply must not be `required`."""
    parser.add_argument(
        "--config", metavar="FILE", help="a TOML file of these options; flags that you type win"
    )


def settings_of(configure: Configure) -> Collection[str]:
    """The keys that a command takes from a config file."""
    return _Flags(configure).defaults.keys()


def apply_config(args: argparse.Namespace, *, ignore: Collection[str] = ()) -> None:
    """Fill `args` from its config file, skipping the keys in `ignore` (another command's)."""
    if args.config is None:
        return
    flags = _Flags(args.configure)
    typed = {word.partition("=")[0] for word in args.typed}
    table = tomllib.loads(read_toml(args.config, getattr(args, "encoding", None)))
    for key, value in _settings(table, {*flags.defaults, *ignore}):
        if key not in flags.defaults:
            if key in ignore:
                continue
            hint = suggest_key(key, flags.defaults)
            raise InputError(f"{args.config}: unknown setting {key!r}. {hint}")
        name = key.replace("-", "_")
        own = getattr(args, name)
        try:
            if f"--{key}" not in typed:
                setattr(args, name, flags.read(key, value))
            elif isinstance(value, dict) and isinstance(own, list):
                # A typed KEY=VALUE replaces only that key of the table.
                replaced = {word.partition("=")[0] for word in own}
                kept = {inner: item for inner, item in value.items() if inner not in replaced}
                setattr(args, name, [*flags.read(key, kept), *own])
        except (ValueError, argparse.ArgumentError) as error:
            raise InputError(f"{args.config}: {key} = {value!r} is not valid: {error}.") from error


def _settings(table: dict[str, Any], flags: Collection[str]) -> Iterator[tuple[str, Any]]:
    seen = set()
    for name, value in table.items():
        key = plain_key(name)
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


def _word(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(_word, value))
    return str(value).lower() if isinstance(value, bool) else str(value).strip()
