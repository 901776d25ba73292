"""The keyboard and the mouse, seen by a window on a virtual screen."""

import os
import shutil
import subprocess

import pytest

from tests.support import run_command, wait_until

pytestmark = pytest.mark.skipif(not shutil.which("Xvfb"), reason="needs Xvfb")


class Window:
    def __init__(self, name):
        from Xlib import X, display

        self.environment = os.environ | {"DISPLAY": name}
        self.display, self._events = display.Display(name), []
        mask = X.KeyPressMask | X.KeyReleaseMask | X.ButtonPressMask
        self._kinds = {X.KeyPress: "down", X.KeyRelease: "up", X.ButtonPress: "click"}
        self.window = self.display.screen().root.create_window(
            0, 0, 2000, 2000, 0, X.CopyFromParent, event_mask=mask
        )
        self.window.map()
        self.window.set_input_focus(X.RevertToParent, X.CurrentTime)
        self.display.change_keyboard_control(auto_repeat_mode=X.AutoRepeatModeOff)
        self.display.sync()

    def events(self):
        while self.display.pending_events():
            event = self.display.next_event()
            if kind := self._kinds.get(event.type):
                key = chr(self.display.keycode_to_keysym(event.detail, 0))
                self._events.append((kind, event.detail if kind == "click" else key))
        return self._events

    def is_down(self, keysym):
        """As a game sees it, which polls the keyboard."""
        code = self.display.keysym_to_keycode(keysym)
        return bool(self.display.query_keymap()[code // 8] >> code % 8 & 1)

    def pointer(self):
        place = self.window.query_pointer()
        return place.root_x, place.root_y


@pytest.fixture
def window(cleanup, tmp_path):
    (authority := tmp_path / "authority").touch()
    cleanup.enter_context(pytest.MonkeyPatch.context()).setenv("XAUTHORITY", str(authority))
    words = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "2000x2000x8"]
    screen = cleanup.enter_context(subprocess.Popen(words, stdout=subprocess.PIPE, text=True))
    cleanup.callback(screen.terminate)
    window = Window(f":{screen.stdout.readline().strip()}")
    cleanup.callback(window.display.close)
    return window


def test_a_command_taps_its_key(window, bridge, publisher):
    bridge("keys", "left=a,right=space", env=window.environment)
    publisher.send("decision")
    for label in "left", "unmapped", "right":
        publisher.send("command", label=label)
    wait_until(lambda: len(window.events()) >= 4)
    assert window.events() == [("down", "a"), ("up", "a"), ("down", " "), ("up", " ")]


@pytest.mark.parametrize("end", ["withheld", "exit"])
def test_a_held_key_is_released(window, bridge, publisher, end):
    process = bridge("keys", "left=a", "--hold", "inf", env=window.environment)
    publisher.send("decision")
    publisher.send("command", label="left")
    assert wait_until(window.events) == [("down", "a")]
    if end == "exit":
        process.terminate()
    else:
        publisher.send("decision", quality="gap")
    wait_until(lambda: window.events() == [("down", "a"), ("up", "a")])


def test_letters_are_really_down_and_a_new_bridge_releases_them(window, bridge, publisher):
    words, shift = ("keys", "left=a,right=D", "--hold", "inf"), 0xFFE1
    process = bridge(*words, env=window.environment)
    publisher.send("decision")
    publisher.send("command", label="left")
    wait_until(lambda: window.is_down(ord("a")), "a")
    assert not window.is_down(shift)
    publisher.send("command", label="right")
    wait_until(lambda: window.is_down(ord("d")) and window.is_down(shift), "D")
    assert not window.is_down(ord("a"))
    process.kill()
    process.wait()
    assert window.is_down(ord("d"))
    bridge(*words, env=window.environment)
    wait_until(lambda: not (window.is_down(ord("d")) or window.is_down(shift)), "the release")


def test_the_pointer_follows_clicks_and_stops(window, bridge, publisher):
    process = bridge("mouse", "--map", "feet=click", "--pixels", "50", env=window.environment)
    x, y = window.pointer()
    publisher.send("decision", velocity=[1, 1])
    wait_until(lambda: window.pointer()[0] > x + 10 and window.pointer()[1] < y - 10)
    publisher.send("command", label="feet")
    assert wait_until(window.events) == [("click", 1)]
    publisher.send("status", state="stalled")
    process.said("told to stop")
    stopped_at = window.pointer()
    publisher.send("status", state="stalled", model="b", hop=5000)
    process.said("longer --timeout")
    assert window.pointer() == stopped_at


def test_a_wrong_key_and_a_missing_screen_are_named(window, publisher):
    words = ["bridge", "keys", "left=spacebar", "--from", publisher.endpoint]
    done = run_command(*words, env=window.environment)
    assert (done.returncode, "'spacebar' is not a key" in done.stderr) == (2, True)
    done = run_command(*words, env=os.environ | {"DISPLAY": ""})
    assert (done.returncode, "no desktop" in done.stderr) == (2, True)
