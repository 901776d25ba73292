import numpy as np
import pytest

from bci_online import read_recording
from tests.recordings.examples import C4, CUES, DATA, PULSES, ROWS, cues, edf, table
from tests.recordings.writers import (
    NAMES,
    write_rows,
)


def test_a_port_caught_while_switching_gives_no_false_class(tmp_path):
    line = np.zeros(len(ROWS))
    line[499:511] = [1, *[3] * 10, 2]
    line[1500] = 1
    assert cues(read_recording(edf(tmp_path, line, "Trigger"))) == [(500, "3"), (1500, "1")]


@pytest.mark.parametrize("height", [5000, -5000])
def test_an_analogue_trigger_gives_its_pulses(tmp_path, height):
    path = edf(tmp_path, height * (ROWS % 1000 // 100 == 5) + C4, "AUX1")
    assert cues(read_recording(path, marker_channel="AUX1")) == [(at, "1") for at, _ in CUES]


def test_zero_is_a_class_in_a_label_column_and_silence_in_a_marker_column(tmp_path):
    rows = np.c_[DATA, np.repeat([0, 1, 0, 2], 50)]
    for name, expected in (("label", "0102"), ("marker", "12")):
        recording = read_recording(write_rows(tmp_path / "a.csv", [*NAMES, name], rows), sfreq=100)
        assert "".join(event.label for event in recording.events) == expected


def test_a_status_word_gives_neither_its_flags_nor_its_resting_level(tmp_path):
    flags = -(2**23) + 2**16 * (3 + 16 * (ROWS > 2000))
    path = table(tmp_path, Trig1=flags + 1 + 256 * PULSES)
    assert cues(read_recording(path, sfreq=250)) == [(at, str(256 * int(n) + 1)) for at, n in CUES]
