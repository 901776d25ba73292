import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_online.decoding.signal.gaps import GapDetector, shortest_visible_gap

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


@pytest.mark.parametrize("burst", [SFREQ, 2 * SFREQ])
def test_long_chunks_sent_sample_by_sample_are_no_gap_but_a_lost_one_is(burst):
    stamps = EVEN[burst - 1 :: burst].repeat(burst) + np.arange(len(EVEN)) % burst * 1e-5
    assert GapDetector(SFREQ).push(stamps.tolist()) == []
    lost = np.delete(stamps, slice(3000, 3000 + burst))
    assert GapDetector(SFREQ).push(lost.tolist()) == [3000]


def test_even_stamps_reveal_a_single_lost_sample_each_time():
    assert GapDetector(SFREQ).push(np.delete(EVEN, [1000, 1010]).tolist()) == [1000, 1009]


def test_a_clock_reset_is_a_gap():
    assert GapDetector(SFREQ).push((EVEN - 5000 * (EVEN >= 4)).tolist()) == [1000]


def test_a_fast_replay_has_only_its_own_gaps():
    for at in 10, 250, 450, 1000:
        skip = shortest_visible_gap(at, SFREQ, 1 / SFREQ / 20)
        stamps = EVEN / 20 + skip * (np.arange(len(EVEN)) >= at)
        assert GapDetector(SFREQ, bridge=True).push(stamps.tolist()) == [at]


def test_short_gaps_are_bridged_and_counted_but_not_long_or_frequent_ones():
    detector = GapDetector(SFREQ, bridge=True)
    stamps = np.delete(EVEN, [1000, 1001, *range(2000, 2005), *range(3000, 3006)])
    assert (detector.push(stamps.tolist()), detector.bridged) == ([2993], 2)
    stamps = np.delete(EVEN, range(1000, 5000, 5))
    assert len(GapDetector(SFREQ, bridge=True).push(stamps.tolist())) > 500


@pytest.mark.parametrize("kind", INTACT)
def test_whole_hops_are_judged_as_single_stamps_are(kind):
    stamps = np.delete(INTACT[kind], [1010, *range(3000, 3075)])
    stamps[2010] += 1
    by_hop, by_stamp = GapDetector(SFREQ), GapDetector(SFREQ)
    for hop in stamps[:4800].reshape(-1, 20).tolist():
        assert by_hop.push(hop) == [at for at, stamp in enumerate(hop) if by_stamp.push([stamp])]
        assert vars(by_hop) == pytest.approx(vars(by_stamp), abs=1e-4)


@given(cut=st.integers(0, 4900))
def test_chunking_changes_nothing(cut):
    stamps = np.delete(INTACT["jittered"], slice(3000, 3075)).tolist()
    detector = GapDetector(SFREQ)
    assert detector.push(stamps[:cut]) + [cut + gap for gap in detector.push(stamps[cut:])] == [
        3000
    ]
