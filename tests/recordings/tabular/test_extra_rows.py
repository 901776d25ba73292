import numpy as np
import pytest
from numpy.testing import assert_allclose

from bci_online import read_recording
from tests.recordings.examples import UNIX
from tests.recordings.writers import NAMES, labelled, noise, spans, write_rows

DATA = noise(1000)


def saved(folder, times, samples, marker=0):
    rows = np.c_[times, DATA[samples], np.zeros(len(samples)) + marker]
    return write_rows(folder / "a.csv", ["time", *NAMES, "marker"], rows)


@pytest.mark.parametrize("sfreq", [None, 250])
def test_rows_that_were_polled_faster_than_they_came_count_once(tmp_path, sfreq):
    polls = np.arange(3200)
    path = saved(tmp_path, UNIX + polls / 800, polls * 250 // 800, 7 * (polls == 1602))
    recording = read_recording(path, sfreq=sfreq)
    assert (recording.sfreq, spans(recording)) == (250, [(0, 1000)])
    assert labelled(recording) == [(500, "7")]
    assert_allclose(recording.read(), DATA, atol=1e-4)


def test_windows_that_overlap_are_one_signal(tmp_path):
    samples = np.concatenate([np.arange(start, start + 250) for start in range(0, 751, 50)])
    recording = read_recording(saved(tmp_path, UNIX + samples / 250, samples))
    assert (recording.sfreq, spans(recording)) == (250, [(0, 1000)])
    assert_allclose(recording.read(), DATA, atol=1e-4)


@pytest.mark.parametrize("sfreq", [None, 250])
def test_samples_that_a_device_held_to_keep_its_rate_stay(tmp_path, sfreq):
    rows = np.arange(1000)
    recording = read_recording(saved(tmp_path, rows / 250, rows - (rows % 9 == 8)), sfreq=sfreq)
    assert (recording.sfreq, spans(recording)) == (250, [(0, 1000)])
