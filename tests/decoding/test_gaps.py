import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_online.decoding.gaps import GapDetector

SFREQ = 250
EVEN = np.arange(20 * SFREQ) / SFREQ
RNG = np.random.default_rng(0)
INTACT = {
    "even": EVEN + 1234.5,
    "unix time": EVEN + 1.7e9,
    "drifting": EVEN * 500 / 499.8,
    "rounded to milliseconds": np.round(EVEN * 1.013, 3),
    "jittered": EVEN + RNG.uniform(0, 0.03, len(EVEN)),
    "jittered by the chunk": EVEN + RNG.exponential(0.005, len(EVEN) // 10).repeat(10),
    "stamped on arrival in bursts": EVEN[74::75].repeat(75),
    "stepping back": EVEN - 2.0 * (EVEN > 5),
}


@pytest.mark.parametrize("kind", INTACT)
def test_untidy_stamps_are_no_gap(kind):
    assert GapDetector(SFREQ).push(INTACT[kind].tolist()) == []


@pytest.mark.parametrize("kind", [kind for kind in INTACT if kind != "stepping back"])
def test_lost_samples_are_found_among_untidy_stamps(kind):
    stamps = np.delete(INTACT[kind], slice(3000, 3075))
    assert GapDetector(SFREQ).push(stamps.tolist()) == [3000]


def test_even_stamps_reveal_a_single_lost_sample_each_time():
    assert GapDetector(SFREQ).push(np.delete(EVEN, [1000, 1010]).tolist()) == [1000, 1009]


def test_a_clock_reset_is_a_gap():
    assert GapDetector(SFREQ).push((EVEN - 5000 * (EVEN >= 4)).tolist()) == [1000]


def test_a_fast_replay_has_only_its_own_gaps():
    assert GapDetector(SFREQ).push((EVEN / 20 + 0.8 * (EVEN >= 1)).tolist()) == [250]


@given(cut=st.integers(0, 4900))
def test_chunking_changes_nothing(cut):
    stamps = np.delete(INTACT["jittered"], slice(3000, 3075)).tolist()
    detector = GapDetector(SFREQ)
    assert detector.push(stamps[:cut]) + [cut + gap for gap in detector.push(stamps[cut:])] == [
        3000
    ]
