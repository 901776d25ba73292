from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_online.decoding.signal.resampling import Resampler
from tests.decoding.models import noise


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
