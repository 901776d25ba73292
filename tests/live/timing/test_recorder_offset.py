import numpy as np
import pytest

from bci_online.live.timing.recorder_offset import RecordedClock


@pytest.mark.parametrize(("pace", "late", "offset"), [(0.98, 0, 2), (1.02, 0, -2), (1, 3, 0)])
def test_a_drifting_signal_is_followed_and_a_late_one_is_not(pace, late, offset):
    clock = RecordedClock(created=1000)
    for tick, seconds in enumerate(np.arange(0, 100.01, 0.05).tolist()):
        clock.observe([1000 + pace * seconds], 1000 + seconds + late)
        if tick % 100 == 0:
            found = clock.signal_offset(0.0)
    assert found == pytest.approx(offset, abs=0.1)


@pytest.mark.parametrize(("delay", "offset"), [(0.01, 0), (1.51, 1.5), (20, 0)])
def test_a_marker_takes_the_offset_of_the_clock_that_stamped_it(delay, offset):
    clock = RecordedClock(created=0)
    clock.observe([1000 - delay], 1000)
    assert clock.marker_offset(0.0, [1.5]) == offset


def test_a_marker_on_the_signals_foreign_clock_is_not_moved_by_the_amplifiers_latency():
    signal, marker = RecordedClock(created=0), RecordedClock(created=0)
    signal.observe([1.8e9], 1000.3)
    marker.observe([1.8e9], 1000.0)
    offset = signal.signal_offset(0.0)
    assert marker.marker_offset(0.0, [offset]) == offset
