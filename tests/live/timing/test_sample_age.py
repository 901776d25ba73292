import math

import pytest

from bci_online.decoding.defaults import STALE_SECONDS
from bci_online.live.timing.sample_age import StreamClock

HOP = 0.04


class Link:
    """Feeds a clock as a daemon would, in simulated time."""

    def __init__(self, origin=0.0, running_for=0.0):
        self.now, self.stamp = 1000.0, 1000.0 + origin
        self.clock = StreamClock(self.now, self.now - running_for)
        self.clock.correct(0.0)

    def hops(self, count, wall=HOP, stamped=HOP):
        """Whether each was stale."""
        stale = []
        for _ in range(count):
            self.now += wall
            self.stamp += stamped
            self.clock.observe(self.stamp, self.now, wall, self.now)
            stale.append(self.clock.age > STALE_SECONDS)
        return stale

    def silence(self, seconds):
        for _ in range(round(10 * seconds)):
            self.now += 0.1
            self.clock.observe(None, self.now, 0.1, self.now)


@pytest.mark.parametrize("origin", [0, -0.8, -1000, 1.7e9])
@pytest.mark.parametrize("pace", [1, 0.98, 1.02, 20])
def test_a_punctual_stream_is_never_stale_on_any_clock(origin, pace):
    link = Link(origin)
    assert not any(link.hops(5000, wall=HOP / pace))
    assert link.clock.is_foreign == (abs(origin) > 30)


def test_foreign_stamps_are_moved_to_our_clock():
    link = Link(1.7e9)
    link.hops(100)
    assert link.stamp + link.clock.offset == pytest.approx(link.now, abs=1e-3)


@pytest.mark.parametrize("origin", [0, 1.7e9])
def test_what_the_network_held_back_is_stale(origin):
    link = Link(origin)
    link.hops(100)
    link.silence(3)
    stale = link.hops(75, wall=1e-4)
    assert all(stale[:60])
    assert not any(stale[-10:] + link.hops(10))


def test_a_long_backlog_stays_stale_though_it_arrives_slowly():
    link = Link()
    link.hops(100)
    link.silence(60)
    assert all(link.hops(1900, wall=0.01))


def test_after_our_own_pause_nothing_is_fresh_until_the_queue_is_empty():
    link = Link()
    link.now += 5  # before any sample has shown what the usual delay is
    assert all(link.hops(100, wall=1e-4))
    assert link.clock.age == math.inf
    link.hops(25, wall=1e-4)
    assert not any(link.hops(10))


def test_a_foreign_clock_that_stood_still_is_trusted_again():
    link = Link(1.7e9)
    link.hops(100)
    link.silence(10)
    stale = link.hops(100)
    assert stale[0]
    assert not any(stale[round(2.5 / HOP) :])


@pytest.mark.parametrize(("origin", "step"), [(0, -0.3), (0, -5000), (1.7e9, -2), (-5000, 5000)])
def test_a_clock_that_is_set_loses_nothing(origin, step):
    link = Link(origin)
    link.hops(100)
    link.stamp += step
    assert not any(link.hops(100))


@pytest.mark.parametrize("running_for", [0, 100, 10_000])
def test_signal_that_is_late_from_the_start_is_never_forgiven(running_for):
    link = Link(-3, running_for)
    assert all(link.hops(20_000))
    assert link.clock.lateness == pytest.approx(3, abs=0.1)


def test_signal_that_becomes_late_is_stale_until_it_has_caught_up():
    link = Link()
    link.hops(100)
    link.silence(3)
    assert all(link.hops(5000))
    link.hops(75, wall=1e-4)
    assert not any(link.hops(100))
    assert link.clock.lateness < 0.1


@pytest.mark.parametrize("origin", [0, 1.7e9])
def test_signal_that_falls_ever_further_behind_is_stale_before_it_is_a_second_late(origin):
    link = Link(origin)
    link.hops(100)
    stale = link.hops(3000, stamped=0.92 * HOP)
    assert all(stale[round(0.9 / 0.08 / HOP) :] + link.hops(1000))


@pytest.mark.parametrize("running_for", [200, 1450, 3600])
def test_a_slow_crystal_that_has_long_been_counting_is_told_from_lateness(running_for):
    link = Link(-0.02 * running_for, running_for)
    stale = link.hops(5000, stamped=0.98 * HOP)  # from 29 s behind, it crosses 30 s
    assert not any(stale[round(8 / HOP) :])


@pytest.mark.parametrize("pace", [0.98, 1.02])
def test_counted_stamps_are_moved_to_the_true_time(pace):
    link = Link()
    link.hops(5000, stamped=pace * HOP)
    assert link.stamp + link.clock.offset == pytest.approx(link.now, abs=0.1)


def test_a_slow_crystal_is_trusted_again_after_a_long_hold_up():
    link = Link()
    link.hops(500, stamped=0.98 * HOP)
    link.silence(60)
    link.hops(round(60 * 0.98 / HOP), wall=1e-6)
    assert not any(link.hops(1000, stamped=0.98 * HOP)[round(8 / HOP) :])


def test_an_ordinary_lag_does_not_stretch_the_limit():
    link = Link(-0.08)
    link.hops(100)
    assert link.hops(1, wall=HOP + 0.45) == [True]
