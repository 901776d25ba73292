import pytest

from bci_online.live.timing.pace import ChunkMeter, RateMeter


def deliver(meter, *bursts):
    """Each burst is seconds of signal at 100 Hz, and the seconds that it took to arrive."""
    for signal, wall in bursts:
        meter.note_samples(1, 0.0)
        meter.note_samples(round(100 * signal) - 1, wall)
        meter.note_silence(0.1)
    return meter.seconds


def test_the_chunk_length_is_learned_from_the_first_chunk_and_forgotten():
    meter = ChunkMeter(100)
    assert deliver(meter, (1, 0.1)) == 1
    assert deliver(meter, (2.1, 0.1), (2.1, 0.1)) == 2
    meter.note_samples(300, 0.0)
    assert meter.seconds == 0


def test_hold_ups_and_dropouts_are_not_chunks():
    assert deliver(ChunkMeter(100), (60, 60), (1.5, 0)) == 0
    assert deliver(ChunkMeter(100), *[(1, 1)] * 5) == 0


@pytest.mark.parametrize(
    ("rate", "is_wrong"), [(50, True), (90, False), (115, False), (200, True), (2000, False)]
)
def test_only_a_gross_error_of_rate_counts(rate, is_wrong):
    meter = RateMeter(100)
    for tick in range(6):
        meter.note(tick / 2, rate * tick // 2)
    assert meter.rate == pytest.approx(rate, abs=1)
    assert (meter.wrong_rate is not None) == is_wrong


def test_a_backlog_that_arrives_is_no_error_of_rate():
    meter = RateMeter(100)
    for tick in range(20):
        meter.note(tick / 2, 50 * tick + (100 if tick > 8 else 0))
        assert meter.wrong_rate is None
