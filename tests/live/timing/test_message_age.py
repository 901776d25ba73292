import numpy as np
import pytest

from bci_online.live.timing.message_age import Freshness


def ages(transit, ahead=lambda sent: 0.0, seconds=20):
    """Of messages sent 25 times a second, by the second in which they were sent."""
    freshness, found = Freshness(), []
    for sent in np.arange(seconds * 25) / 25:
        delay = transit(sent) - ahead(sent)
        found.append(freshness.age(delay, sent, 777 + sent + transit(sent)))
    return np.reshape(found, (seconds, 25))


def test_clocks_in_step_need_no_time_to_be_measured():
    assert ages(lambda sent: 0.001).max() < 0.01


@pytest.mark.parametrize("step", [5, -5])
def test_a_clock_that_is_reset_is_followed(step):
    found = ages(lambda sent: 0.001, lambda sent: step * (sent >= 10))
    assert found[10].min() > 4
    assert found[12:].max() < 0.01


@pytest.mark.parametrize("transit", [lambda sent: 3.0 * (sent >= 5), lambda sent: 0.08 * sent])
def test_a_link_that_becomes_slow_is_never_forgiven(transit):
    assert ages(transit)[10:].min() > 0.5


def test_a_backlog_at_the_start_is_not_taken_for_an_offset():
    found = ages(lambda sent: max(6 - 0.5 * sent, 0))
    assert found[:10].min() > 0.5
    assert found[13:].max() < 0.01


def test_a_restarted_machine_is_measured_afresh():
    freshness = Freshness()
    freshness.age(0.0, sent=9000, now=100)
    freshness.restart()
    found = [freshness.age(50.0, sent, 200 + sent) for sent in np.arange(0, 2, 0.1)]
    assert (found[0], found[-1]) == (50, 0)
