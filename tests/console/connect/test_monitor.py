import threading
from itertools import cycle

import numpy as np
import pylsl

from tests.console.rig import open_tab, running_console
from tests.recordings.test_channel_check import EIGHT, unicorn
from tests.support import unique_name


def test_unlabelled_sensors_are_not_shown_as_electrodes(tmp_path):
    name = unique_name()
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "EEG", 17, 250, "float32", name))
    done = threading.Event()

    def send():
        chunks = cycle(np.split(unicorn().astype(np.float32), 200))
        while not done.wait(0.1):
            outlet.push_chunk(next(chunks))

    threading.Thread(target=send, daemon=True).start()
    try:
        with running_console(tmp_path) as console, open_tab(console) as tab:
            tab.connect(name)
            tab.until("stream", lambda view: view["channels"] == list(EIGHT))
            quality = tab.until("quality", lambda found: found and len(found["states"]) == 8)
    finally:
        done.set()
    assert "Not shown, as counters or sensors: ch9," in quality["warnings"][-1]
