from contextlib import closing
from dataclasses import replace

from bci_online.live.cue_listener import CueListener
from bci_online.live.discovery import find_streams
from bci_online.live.outlets import text_outlet
from tests.support import unique_name, wait_until


def test_a_namesake_on_another_machine_is_not_ours():
    outlet = text_outlet(name := unique_name("cues"))
    with closing(CueListener(name)) as listener:
        (stream,) = wait_until(lambda: [s for s in find_streams() if s.header.name == name])
        wait_until(lambda: listener.is_connected and outlet.have_consumers(), "the cues")
        assert listener.may_be_ours(stream)
        assert not listener.may_be_ours(replace(stream, host="next-door"))
