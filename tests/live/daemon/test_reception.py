"""Sources that send in long chunks, late, at a wrong rate or with odd stamps."""

import numpy as np
import pytest

from tests.live.rig import SFREQ

LEFT = np.array([3, 1, 1, 1, 1, 1])


def one_by_one(outlet, chunk, stamp):
    for sample in chunk:
        outlet.push_sample(sample)


def late(outlet, chunk, stamp):
    outlet.push_chunk(chunk, stamp - 3)


def twice(outlet, chunk, stamp):
    outlet.push_chunk(np.repeat(chunk, 2, axis=0), stamp)


def in_ms(outlet, chunk, stamp):
    if len(chunk):
        outlet.push_chunk(chunk, (1e3 * (stamp - np.arange(len(chunk))[::-1] / SFREQ)).tolist())


@pytest.mark.parametrize(("seconds", "push"), [(1, None), (2, None), (1, one_by_one)])
def test_long_chunks_lose_no_decision_and_are_no_stall(seconds, push, bench):
    served = bench.serve()
    bench.amplifier(served.stream).start(LEFT, every=seconds, push=push)
    learned = served.warning("sends chunks of")
    status = served.digested(learned["samples"] + 10 * SFREQ)
    assert status["chunk"] == served.decisions[-1]["chunk"] == pytest.approx(seconds, abs=0.011)
    assert served.decisions[-1]["quality"] == "ok"
    assert status["dropped"]["stale"] == learned["dropped"]["stale"]
    assert status["dropped"]["gaps"] == 0
    assert "stalled" not in {status["state"] for status in served.statuses}
    assert [command["label"] for command in served.commands] == ["left"]


@pytest.mark.slow
def test_the_length_of_chunks_shows_through_lsl(serve, amplifier):
    served = serve()
    amplifier(served.stream).start(every=1)
    assert served.warning("sends chunks of")["chunk"] == pytest.approx(1, abs=0.3)
    served.decision()


def test_late_signal_drives_nothing(bench):
    served = bench.serve()
    source = bench.amplifier(served.stream).start(LEFT, push=late)
    assert not served.warning("late by its stamps")["healthy"]
    served.status(where=lambda status: status["dropped"]["stale"] > 500)
    assert served.decisions == served.commands == []

    source.garble(None)
    served.decision()
    served.status(where=lambda status: status["healthy"])


def test_stamps_can_be_ignored(bench):
    served = bench.serve("--ignore-stamps")
    bench.amplifier(served.stream).start(LEFT, push=late)
    decision = served.decision()
    assert decision["sent"] - decision["time"] < 0.05
    assert served.status()["healthy"]


def test_every_sample_sent_twice_stops_the_decisions(bench):
    served = bench.serve()
    source = bench.amplifier(served.stream).start(push=twice)
    first = served.warning("decisions are withheld, as the measured rate")
    status = served.status(where=lambda status: status["dropped"]["rate"] > 250)
    assert status["decisions"] == first["decisions"]
    assert not status["healthy"]

    source.garble(None)
    assert served.decision(lambda decision: True)["quality"] == "gap"
    served.decision()


def test_any_rate_can_be_allowed(bench):
    served = bench.serve("--any-rate")
    bench.amplifier(served.stream).start(push=twice)
    assert served.warning("the measured rate")["healthy"]
    served.decision()


def test_stamps_in_ms_are_converted(bench):
    served = bench.serve()
    bench.amplifier(served.stream).start(push=in_ms)
    assert served.decision()["time"] == pytest.approx(bench.now, abs=0.05)
    assert served.warning("milliseconds")["dropped"]["gaps"] == 0
