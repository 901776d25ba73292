import threading

from bci_online.live import discovery
from tests.support import wait_until


def test_a_rest_during_closing_does_not_hang_it(monkeypatch):
    """The daemon rests once it has attached a stream, which can be just as it is stopped."""
    monkeypatch.setattr(discovery, "find_streams", list)
    attaching = threading.Event()

    def attach(_):
        attaching.set()
        follower._hurry.wait(60)  # the last that `close` sets
        follower.rest()

    follower = discovery.Follower(attach)
    follower.search()
    assert attaching.wait(60)
    closing = threading.Thread(target=follower.close, daemon=True)
    closing.start()
    wait_until(lambda: not closing.is_alive(), "the follower's end")
