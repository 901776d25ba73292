from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_online import InputError
from bci_online.decoding.channels import match_channels, numbered_names
from bci_online.decoding.feed import Feed
from bci_online.decoding.resampling import Resampler
from tests.decoding.models import CHANNELS, noise, power_model


def test_channels_match_in_any_order_and_spelling():
    match = match_channels(["C3..", "T7", "Fp1", "Cz"], ["EEG FP1-Ref", "cz ", "x", "T3", "c3"])
    assert (match.picks, match.by_position) == ((4, 3, 0, 1), False)


def test_an_exact_name_wins_over_another_spelling():
    assert match_channels(["T7", "T3"], ["T3", "T7"]).picks == (1, 0)


def test_unlabelled_channels_match_by_position():
    assert match_channels(["C3", "C4"], numbered_names(2)).by_position
    assert match_channels(numbered_names(2), ["C3", "C4"]).picks == (0, 1)


def test_an_optional_channel_may_be_absent():
    assert match_channels(["C3", "C4"], ["C4"], optional=["C3"]).picks == (-1, 0)


@pytest.mark.parametrize(
    ("wanted", "available", "cause"),
    [
        (["C3", "C4"], ["C3", "Cz"], "missing channels: C4"),
        (["C3"], ["c3", "C3."], "ambiguous"),
        (["T3", "T7"], ["T7", "Cz"], "ambiguous"),
        (["C3", "C4"], numbered_names(3), "there are 3 where 2 are needed"),
        (["C3", "C4"], ["C3-Cz", "C4-Cz"], "missing channels"),
    ],
)
def test_a_mismatch_is_named(wanted, available, cause):
    with pytest.raises(InputError, match=cause):
        match_channels(wanted, available)


def test_columns_are_picked_and_scaled():
    signal = noise(10)
    raw = np.column_stack([np.arange(10), signal[:, ::-1] / np.arange(1, 7)])
    feed = Feed(power_model(), CHANNELS[::-1], 100, columns=range(1, 7), scales=range(1, 7))
    np.testing.assert_allclose(feed.convert(raw, range(10))[0], signal)


def test_too_low_a_rate_is_refused():
    with pytest.raises(InputError, match="50 Hz, is lower than the model's 100 Hz"):
        Feed(power_model(), CHANNELS, 50)


@pytest.mark.parametrize("sfreq", [125, 256, 500, 2048])
def test_resampling_keeps_the_band_and_the_offset_and_stops_aliases(sfreq):
    seconds = np.arange(4 * sfreq) / sfreq
    alias = np.sin(2 * np.pi * 80 * seconds) if sfreq > 160 else 0
    signal = 4000 + np.sin(2 * np.pi * 30 * seconds) + alias
    output, due, _ = Resampler(sfreq / 100).push(signal[:, np.newaxis], [])
    assert len(output) == 400
    assert (np.array(due) <= np.arange(400) * sfreq / 100 + 1e-9).all()
    expected = 4000 + np.sin(2 * np.pi * 30 * (np.arange(400) - 10) / 100)
    np.testing.assert_allclose(output[25:, 0], expected[25:], atol=2e-3, rtol=0)


@settings(max_examples=30)
@given(cuts=st.lists(st.integers(0, 900), max_size=40), ratio=st.sampled_from([1.6, 2.0, 3.125]))
def test_resampling_does_not_depend_on_chunking(cuts, ratio):
    signal, gap = noise(900), 401
    signal[100, 0] = np.nan
    whole, whole_due, whole_gaps = Resampler(ratio).push(signal, [gap])
    resampler, outputs, due, gaps = Resampler(ratio), [], [], []
    for start, stop in pairwise([0, *sorted(cuts), 900]):
        values, at, moved = resampler.push(
            signal[start:stop], [gap - start] * (start <= gap < stop)
        )
        gaps += [len(due) + index for index in moved]
        due += [start + index for index in at]
        outputs.append(values)
    assert (due, gaps) == (whole_due, whole_gaps)
    assert len(gaps) == 1
    np.testing.assert_allclose(np.concatenate(outputs), whole, atol=1e-12)


def test_needed_is_exactly_what_the_next_outputs_lack():
    resampler = Resampler(500 / 160)
    for _ in range(50):
        assert len(resampler.push(noise(resampler.needed(6) - 1), [])[0]) == 5
        assert len(resampler.push(noise(1), [])[0]) == 1
