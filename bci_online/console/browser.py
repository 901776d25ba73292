"""Opening the user's browser, where there is one."""

import os
import sys
import threading
import webbrowser

_LAUNCH_SECONDS = 2.0


def open_browser(url: str) -> bool:
    """Whether a graphical browser was started."""
    # Without a display, Python would fall back to a text browser that takes over the terminal.
    hints = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    if sys.platform not in ("win32", "darwin") and not any(map(os.environ.get, hints)):
        return False
    outcome: list[bool] = []
    launcher = threading.Thread(target=lambda: outcome.append(webbrowser.open(url)), daemon=True)
    launcher.start()
    launcher.join(_LAUNCH_SECONDS)  # some launchers return only when the browser closes
    return outcome != [False]
