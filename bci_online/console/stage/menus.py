"""What a participant can choose among: yes and no, a study's menus, and the letters."""

from collections.abc import Mapping, Sequence

import msgspec

from bci_online.decoding.commands.choice import ERROR_RATE, MOST_TRIALS, check_choice
from bci_online.errors import InputError, require

LETTERS = "letters"
"""The name of the menu that spells."""


class MenuOption(msgspec.Struct, frozen=True):
    """One that neither sends nor opens is only said."""

    label: str
    send: str = ""
    """The command for the device."""
    open: str = ""
    """The name of a menu."""

    @property
    def name(self) -> str:
        """As the daemon knows it, which fires an option under its own name."""
        return self.send or self.label


class Menu(msgspec.Struct, frozen=True):
    name: str
    options: tuple[MenuOption, ...] = ()


def yes_or_no(words: Mapping[str, str]) -> tuple[MenuOption, ...]:
    return MenuOption(words["yes"]), MenuOption(words["no"])


def options_by_menu(
    menus: Sequence[Menu], words: Mapping[str, str]
) -> dict[str, tuple[MenuOption, ...]]:
    """Spaces part the alphabet, so that a letter may be several characters."""
    letters = (*words["alphabet"].split(), words["space"], words["delete"])
    return {menu.name: menu.options for menu in menus} | {LETTERS: tuple(map(MenuOption, letters))}


def check_menus(menus: Sequence[Menu], words: Mapping[str, str]) -> None:
    back = MenuOption(words["back"])
    known = options_by_menu(menus, words)
    _check_options("words.yes and words.no", yes_or_no(words))
    require(len(words["alphabet"].split()) > 1, "words.alphabet: put spaces between the letters.")
    _check_options("words.alphabet, space, delete and back", (*known[LETTERS], back))
    taken = {LETTERS}
    for place, menu in enumerate(menus, 1):
        key = f"menus[{place}]"
        require(bool(menu.name), f"{key}.name: a menu needs a name.")
        require(menu.name.casefold() not in taken, f"{key}.name: there is a menu {menu.name}.")
        taken.add(menu.name.casefold())
        require(len(menu.options) > 1, f"{key}.options: a menu needs two options or more.")
        _check_options(f"{key}.options, with {back.label} added", (*menu.options, back))
        for number, option in enumerate(menu.options, 1):
            require(
                not option.open or option.open in known,
                f"{key}.options[{number}].open: there is no menu {option.open!r}, "
                f"only {', '.join(known)}.",
            )


def _check_options(key: str, options: Sequence[MenuOption]) -> None:
    try:
        check_choice([option.label for option in options], ERROR_RATE, MOST_TRIALS)
        check_choice([option.name for option in options], ERROR_RATE, MOST_TRIALS)
    except InputError as error:
        raise InputError(f"{key}: {error}") from error
