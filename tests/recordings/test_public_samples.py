"""Other people's files, against reference counts and against MNE."""

import csv

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from bci_online import InputError, read_recording
from bci_online.recordings.reading import open_recording

TEXT_FOLDERS = ("brainflow", "openbci", "openvibe", "unicorn")


@pytest.mark.slow
def test_every_sample_agrees_with_its_reference(real_data):
    with (real_data / "formats" / "MANIFEST.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert len(rows) > 30
    for row in rows:
        name, path = row["file"], real_data / "formats" / row["file"]
        if row["n_samples"] == "0":
            with pytest.raises(InputError, match="annotations only"):
                read_recording(path)
            continue
        recording = open_recording(path)
        channels = len(recording.channels)
        if name.startswith("muselsl"):
            channels += recording.other_channels.count("Right AUX")
        elif not name.startswith(TEXT_FOLDERS):
            channels += len(recording.other_channels)
        # XDF rows list each stream.
        streams = zip(
            *(row[key].split("|") for key in ("n_channels", "sfreq", "n_samples")), strict=True
        )
        assert (str(channels), f"{recording.sfreq:g}", str(recording.samples)) in streams, name
        # This Status line never returns to 0, and the reference counts only its rises.
        events = 81 if "Newtest17" in name else int(row["n_events"])
        assert len(recording.events) == events, name
        assert np.isfinite(recording.read()).all(), name


@pytest.mark.parametrize(
    "name",
    [
        "physionet/S007/S007R04.edf",
        "graz/left_right.gdf",
        "formats/gdf/neurofeedback.gdf",
        "formats/bdf/test.bdf",
        "formats/brainvision/test_old_layout_latin1_software_filter.vhdr",
        "formats/brainvision/bv_export_bv_txt_txt_multi.vhdr",
    ],
)
def test_samples_and_cues_equal_mne(real_data, name):
    recording = read_recording(real_data / name)
    raw = mne.io.read_raw(real_data / name, preload=True, verbose="error")
    scale = 1 if name.startswith("graz") else 1e6  # MNE takes this file's µV for volts
    assert_allclose(
        recording.read(), raw.get_data(list(recording.channels)).T * scale, rtol=1e-6, atol=1e-4
    )
    if len(raw.annotations):
        expected = raw.time_as_index(raw.annotations.onset, use_rounding=True)
        assert [event.sample for event in recording.events] == expected.tolist()


@pytest.mark.slow
def test_the_exports_of_one_recording_give_the_same_samples(real_data):
    first, *others = (
        read_recording(path) for path in real_data.glob("formats/brainvision/bv_*.vhdr")
    )
    assert len(others) == 2
    for other in others:
        assert_allclose(other.read(), first.read(), atol=1e-3)
        assert other.events == first.events
    old, new = (read_recording(path).read() for path in real_data.glob("formats/openbci/*.txt"))
    assert_allclose(old, new)


def test_gaps_that_mne_joins_are_kept(real_data):
    recording = read_recording(real_data / "formats/edf/edfPlusD.edf")
    assert [segment.onset for segment in recording.segments] == [0, 2, 4, 12, 15, 19]
