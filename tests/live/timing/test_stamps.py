import numpy as np
import pytest

from bci_online.live.timing.stamps import StampUnit

SFREQ = 250.0
TRUE = 5000 + np.arange(1000) / SFREQ


def converted(stamps, size=10):
    unit = StampUnit(SFREQ)
    return np.concatenate([unit.to_seconds(part.tolist()) for part in stamps.reshape(-1, size)])


@pytest.mark.parametrize("per_second", [1, 1e3, 1e6, 1e9])
def test_stamps_in_any_unit_become_seconds(per_second):
    assert converted(TRUE * per_second) == pytest.approx(TRUE, abs=1e-9)


@pytest.mark.parametrize("chunk", [5, 50, 250])
def test_ms_are_seen_where_only_each_chunks_end_is_stamped(chunk):
    ends = 1e3 * TRUE.reshape(-1, chunk)[:, -1:]
    stamps = (ends - np.arange(chunk)[::-1] / SFREQ).ravel()  # as liblsl fills them in
    assert converted(stamps, size=5)[3 * chunk - 1 :: chunk] == pytest.approx(
        ends.ravel()[2:] / 1e3
    )


def test_a_leap_of_the_clock_is_no_unit():
    stamps = TRUE.copy()
    stamps[500:] += 2000  # just as far as ms would have gone
    stamps[700:] += 4
    assert np.array_equal(converted(stamps), stamps)
