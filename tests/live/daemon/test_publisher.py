import numpy as np
import pylsl
import pytest

from bci_online.live.daemon.publisher import LslOutput
from tests.support import unique_name, wait_until


def inlet_of(name):
    return pylsl.StreamInlet(wait_until(lambda: pylsl.resolve_byprop("name", name, timeout=2))[0])


@pytest.mark.slow
def test_an_ordinary_inlet_recovers_after_a_restart(serve, amplifier):
    name = unique_name()
    served = serve("--lsl-out", name)
    amplifier(served.stream).start(np.array([3, 1, 1, 1, 1, 1]))
    inlet = inlet_of(name)
    wait_until(lambda: inlet.pull_sample(0.2)[0])
    served.stop()
    stopped = pylsl.local_clock()
    serve("--lsl-out", name, stream=served.stream)
    wait_until(lambda: (inlet.pull_sample(0.2)[1] or 0) > stopped, "a new decision")


def test_trials_have_a_stream_that_is_not_taken_for_cues():
    name = unique_name()
    output = LslOutput(name, ("left", "right"), cued=True)
    inlet = inlet_of(f"{name}-trials")

    def received():
        output.send_text('trial {"label":"left"}', 12.5)
        return inlet.pull_chunk(0.1, 1)[0]

    assert wait_until(received) == [['{"label":"left"}']]
    assert inlet.info().type() == "Decisions"
