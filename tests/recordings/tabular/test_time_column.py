import numpy as np
import pytest
from numpy.testing import assert_allclose

from bci_online import InputError, read_recording
from tests.recordings.examples import (
    DATA,
    ROWS,
    UNIX,
    table,
)
from tests.recordings.writers import (
    NAMES,
    labelled,
    noise,
    spans,
    write_rows,
)


def test_a_clock_of_whole_seconds_gives_the_rate_and_only_real_gaps(tmp_path):
    seconds = 1_700_000_000 + (ROWS + 90 + 1300 * (ROWS >= 3000)) // 250
    recording = read_recording(table(tmp_path, timestamp=seconds))
    assert recording.sfreq == 250
    assert_allclose(recording.segments, [(0, 3000, 0), (3000, 5000, 17.2)], atol=1e-3)


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("time", np.arange(2000) / 256),
        ("Temps (ms)", np.arange(2000) / 0.256),
        ("t", (np.arange(2000) / 256).round(3)),
        ("time", (np.arange(2000) / 0.256).round()),
        ("Timestamp", UNIX + np.arange(2000) // 12 * 12 / 256),
        ("timestamp", 1e3 * UNIX + np.arange(2000) / 0.2559),
        ("time", [f"2024-03-01 10:00:{row / 256:09.6f}" for row in range(2000)]),
    ],
)
def test_the_rate_comes_from_any_time_column(tmp_path, header, times):
    rows = [(time, *row) for time, row in zip(times, noise(2000), strict=True)]
    recording = read_recording(write_rows(tmp_path / "a.csv", [header, *NAMES], rows))
    assert (recording.sfreq, spans(recording), recording.channels) == (256, [(0, 2000)], NAMES)


@pytest.mark.parametrize("clock", ["time", "Counter"])
def test_lost_rows_are_a_gap_and_events_after_it_stay_aligned(tmp_path, clock):
    index = np.r_[0:100, 105:205]
    rows = np.c_[index / 100 if clock == "time" else index, DATA]
    events = write_rows(tmp_path / "e.csv", ["onset", "label"], [(1.55, "left")])
    path = write_rows(tmp_path / "a.csv", [clock, *NAMES], rows)
    recording = read_recording(path, sfreq=100, events=events)
    assert (spans(recording), labelled(recording)) == ([(0, 100), (100, 200)], [(150, "left")])


def test_row_numbers_hold_no_rate(tmp_path):
    path = table(tmp_path, timestamp=ROWS + 1)
    with pytest.raises(InputError, match="--sfreq"):
        read_recording(path)
    assert spans(read_recording(path, sfreq=256)) == [(0, 5000)]


def test_a_first_stamp_of_zero_adds_no_years(tmp_path):
    recording = read_recording(table(tmp_path, timestamp=(UNIX + ROWS / 250) * (ROWS > 1)))
    assert (recording.sfreq, spans(recording)) == (250, [(0, 5000)])


@pytest.mark.parametrize("name", ["time", "Counter"])
def test_a_gap_keeps_its_length(tmp_path, name):
    count = ROWS + 4 * (ROWS >= 3000)
    path = table(tmp_path, **{name: count / 250 if name == "time" else count})
    assert read_recording(path, sfreq=250).gap_steps == pytest.approx({3000: 0.02})
