"""Simulated signal, written by PyNWB."""

import sys
from datetime import UTC, datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bci_online import InputError, read_recording
from tests.recordings.writers import NAMES, labelled, noise, spans

COUNTS = noise().round().astype(np.int16)

pytestmark = pytest.mark.slow


def write_nwb(path, series, trials, names=None):
    import pynwb
    from pynwb.ecephys import ElectricalSeries

    file = pynwb.NWBFile("simulated", "a", datetime(2024, 1, 1, tzinfo=UTC))
    group = file.create_electrode_group("grid", "grid", "cortex", file.create_device("amplifier"))
    for name in names or ["cortex"] * 3:
        file.add_electrode(group=group, location=name)
    for name, fields in series.items():
        region = file.create_electrode_table_region([0, 1, 2], "all")
        file.add_acquisition(ElectricalSeries(name=name, data=COUNTS, electrodes=region, **fields))
    for name in trials:
        file.add_trial_column(name, name)
    for row, start in enumerate([10.5, 11.0, 11.5, 15.5] if trials else []):
        file.add_trial(start, start + 0.4, **{name: cells[row] for name, cells in trials.items()})
    with pynwb.NWBHDF5IO(path, "w") as opened:
        opened.write(file)
    return path


def test_a_series_is_scaled_and_its_trials_are_timed_from_its_start(tmp_path):
    fields = {"conversion": 1e-6, "channel_conversion": [1.0, 2.0, 0.5], "offset": 1e-5}
    series = {
        "ElectricalSeries": {"rate": 50.0, "starting_time": 10.0, **fields},
        "EMG": {"rate": 50.0},
    }
    write_nwb(tmp_path / "a.nwb", series, {"condition": ["left", "right"] * 2})
    recording = read_recording(tmp_path)
    assert (recording.kind, recording.sfreq, recording.simulated) == ("ecog", 50, True)
    assert labelled(recording) == [(25, "left"), (50, "right"), (75, "left"), (275, "right")]
    assert recording.events[0].duration == pytest.approx(0.4)
    assert_allclose(recording.read(), COUNTS * [1, 2, 0.5] + 10, atol=1e-3)


def test_stamps_give_the_gaps_and_the_user_chooses_where_the_file_cannot(tmp_path):
    stamps = 10 + np.arange(400) / 100 + 3 * (np.arange(400) >= 200)
    series = {"raw": {"timestamps": stamps}, "filtered": {"rate": 100.0}}
    trials = {"hand": ["l", "r", "l", "r"], "hit": [1, 1, 0, 0]}
    path = write_nwb(tmp_path / "a.nwb", series, trials, NAMES)
    with pytest.raises(InputError, match="among: acquisition/filtered, acquisition/raw"):
        read_recording(path)
    unlabelled = read_recording(path, signal_stream="raw")
    assert not unlabelled.events
    assert "--label-variable, among: hand, hit" in str(unlabelled.warnings)
    recording = read_recording(path, signal_stream="raw", label_variable="hand")
    assert (recording.kind, recording.channels, recording.sfreq) == ("eeg", NAMES, 100)
    assert spans(recording) == [(0, 200), (200, 400)]
    assert labelled(recording) == [(50, "l"), (100, "r"), (150, "l"), (250, "r")]


def test_without_the_library_the_error_names_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pynwb", None)
    (tmp_path / "a.nwb").write_bytes(b"\x89HDF")
    with pytest.raises(InputError, match="pip install pynwb"):
        read_recording(tmp_path / "a.nwb")
