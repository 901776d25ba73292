"""Whose stream the daemon takes when its own fails."""

from dataclasses import replace

import pylsl

from bci_online.live.discovery import find_streams
from bci_online.live.finder import OnlyNeighbours, Predecessor, Succession
from tests.support import unique_name, wait_until


def test_a_stream_that_ran_beside_ours_is_never_taken(bench):
    served = bench.serve()
    ours = bench.amplifier(served.stream).start()
    run = served.decision()["run"]
    twin = bench.amplifier(served.stream, source_id=ours.source_id).start()
    other = bench.amplifier(served.stream).start()
    born = bench.now
    served.decision(lambda decision: decision["time"] > born + 0.8)

    ours.stop()
    status = served.status("stalled", lambda status: "ran beside ours" in status["detail"])
    assert (status["run"], status["healthy"]) == (run, False)
    ours.close()
    served.status("stalled", lambda s: "lost" in s["detail"] and "ran beside" in s["detail"])
    assert not twin.outlet.have_consumers()
    assert not other.outlet.have_consumers()

    other.close()
    restarted = bench.amplifier(served.stream, source_id=other.source_id).start()
    back = bench.amplifier(served.stream, source_id=ours.source_id).start()
    assert served.decision()["run"] != run
    assert back.outlet.have_consumers()
    assert not restarted.outlet.have_consumers()
    assert not twin.outlet.have_consumers()


def test_a_successor_must_come_from_the_first_host_which_may_have_restarted(amplifier):
    name, before = unique_name(), pylsl.local_clock()
    amplifier(name)
    (new,) = wait_until(lambda: [s for s in find_streams() if s.header.name == name])
    lost = Predecessor(
        replace(new, uid="lost"), before, has_sent=True, correction=0.0, is_open=False
    )
    assert Succession().choose([new], lost) == new
    assert isinstance(Succession().choose([replace(new, host="next-door")], lost), OnlyNeighbours)
    assert Succession().choose([new], replace(lost, correction=-1e6)) == new


def test_going_back_to_a_dead_outlet_does_not_make_its_successor_a_neighbour(amplifier):
    name, before = unique_name(), pylsl.local_clock()
    amplifier(name)
    (new,) = wait_until(lambda: [s for s in find_streams() if s.header.name == name])
    dead = Predecessor(replace(new, uid="dead"), before, True, 0.0, is_open=True)
    succession = Succession()
    assert succession.choose([dead.stream], dead) is None
    reopened = replace(dead, heard_at=before + 10, has_sent=False)
    assert succession.choose([dead.stream, new], reopened) == new
