"""The keyboard and the mouse, through pynput, which needs an extra and a screen."""

from collections.abc import Mapping
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from bci_online.bridges.device import Device
from bci_online.errors import InputError

_CLICKS = {"click": "left", "right-click": "right", "middle-click": "middle"}
_LAST_LATIN_1 = 0xFF  # up to here, a character's code is its X11 keysym
_SHIFT_MASK = 1  # X11's


def _load_pynput(part: str) -> ModuleType:
    if find_spec("pynput") is None:
        raise InputError("the keys and mouse bridges need pynput: pip install '.[desktop]'.")
    try:
        return import_module(f"pynput.{part}")
    except ImportError as error:
        raise InputError(
            "there is no desktop to send input to. On Linux, DISPLAY must name an X server."
        ) from error


class KeysDevice(Device):
    """A key is down for `hold` seconds, or until the next command."""

    def __init__(self, keys: Mapping[str, str], hold: float) -> None:
        keyboard = _load_pynput("keyboard")
        named = keyboard.Key.__members__
        for key in keys.values():
            if len(key) != 1 and key.lower() not in named:
                raise InputError(
                    f"{key!r} is not a key. Give one character, or one of {', '.join(named)}."
                )
        self._keyboard = keyboard.Controller()
        self._chords = {
            label: [named[key.lower()]] if len(key) > 1 else self._chord(key, keyboard)
            for label, key in keys.items()
        }
        self._hold = hold
        # A bridge that was killed may have left any of them down, so the first stop releases all.
        self._down = [key for chord in self._chords.values() for key in chord]
        self._seconds_left = 0.0

    def command(self, label: str) -> None:
        self.stop()
        self._down = list(self._chords.get(label, ()))
        self._seconds_left = self._hold
        for key in self._down:
            self._keyboard.press(key)

    def refusal(self, option: str) -> str | None:
        return None if option in self._chords else "no key is mapped to it"

    def steer(self, velocity: tuple[float, float], seconds: float) -> None:
        self._seconds_left -= seconds
        if self._seconds_left <= 0:
            self.stop()

    def stop(self) -> None:
        while self._down:
            self._keyboard.release(self._down.pop())

    def _chord(self, character: str, keyboard: ModuleType) -> list[Any]:
        """On X11, pynput really presses only a key that is given by its keysym.

        For a character it sends the window an event, which a game that polls the keyboard misses.
        """
        layout = getattr(self._keyboard, "keyboard_mapping", {})  # X11's alone
        keysym = ord(character)
        _, modifiers = layout.get(keysym, (None, None))
        if keysym > _LAST_LATIN_1 or modifiers not in (0, _SHIFT_MASK):
            return [character]
        key = keyboard.KeyCode.from_vk(keysym)
        return [keyboard.Key.shift, key] if modifiers else [key]


class MouseDevice(Device):
    def __init__(self, clicks: Mapping[str, str], pixels_per_second: float) -> None:
        for click in clicks.values():
            if click not in _CLICKS:
                raise InputError(f"the mouse can {', '.join(_CLICKS)}, not {click!r}.")
        mouse = _load_pynput("mouse")
        self._buttons = {label: mouse.Button[_CLICKS[click]] for label, click in clicks.items()}
        self._mouse = mouse.Controller()
        self._speed = pixels_per_second
        self._x = self._y = 0.0  # the fractions of a pixel that are yet to be moved

    def command(self, label: str) -> None:
        if label in self._buttons:
            self._mouse.click(self._buttons[label])

    def refusal(self, option: str) -> str | None:
        return None if option in self._buttons else "no click is mapped to it"

    def steer(self, velocity: tuple[float, float], seconds: float) -> None:
        self._x += velocity[0] * self._speed * seconds
        self._y -= velocity[1] * self._speed * seconds  # a screen counts downwards
        right, down = int(self._x), int(self._y)
        if right or down:
            self._mouse.move(right, down)
            self._x -= right
            self._y -= down
