import struct
import sys

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from bci_online import InputError, read_recording
from bci_online.recordings.formats import vendors
from tests.recordings.writers import NAMES, labelled, noise, spans


def test_egi_simple_binary(tmp_path):
    line = np.arange(400) == 150
    head = struct.pack(">i6hi5hih", 4, 2024, 1, 1, 10, 0, 0, 0, 100, 3, 1, 0, 0, 400, 1)
    (tmp_path / "a.raw").write_bytes(head + b"left" + np.c_[noise(), line].astype(">f4").tobytes())
    (tmp_path / "photo.raw").write_bytes(b"II*\0" * 100)
    recording = read_recording(tmp_path)
    assert (recording.sfreq, labelled(recording)) == (100, [(150, "left")])
    assert_allclose(recording.read(), noise(), atol=1e-4)


@pytest.mark.parametrize("dtype", ["<i2", "<i4"])
@pytest.mark.parametrize("declared", [400, 0])
def test_neuroscan_whatever_its_header_counts(tmp_path, dtype, declared):
    counts = (10 * noise()).round().astype(dtype)
    head = bytearray(900 + 75 * 3)
    struct.pack_into("<H4xH", head, 370, 3, 100)
    struct.pack_into("<i", head, 864, declared)
    struct.pack_into("<i", head, 886, len(head) + counts.nbytes)
    for index, name in enumerate(NAMES):
        struct.pack_into("<19s2f32xf8xf", head, 900 + 75 * index, name.encode(), index, 1, 20.48, 1)
    cue = struct.pack("<Hbcl", 7, 0, b"\0", len(head) + counts[:151].nbytes)
    (tmp_path / "a.cnt").write_bytes(head + counts.tobytes() + struct.pack("<Bll", 1, 8, 0) + cue)
    recording = read_recording(tmp_path / "a.cnt")
    assert (recording.channels, labelled(recording)) == (NAMES, [(150, "7")])
    assert_allclose(recording.read(), counts / 10, atol=1e-3)


def test_nicolet_with_its_header_beside_it(tmp_path):
    noise().round().astype("<i2").tofile(tmp_path / "a.data")
    (tmp_path / "a.head").write_text(
        "start_ts=2024-01-01 10:00:00.000\nnum_samples=400\nsample_freq=100\n"
        "conversion_factor=0.5\nnum_channels=3\nelec_names=[C3,Cz,C4]\n"
    )
    recording = read_recording(tmp_path / "a.data")
    assert recording.channels == NAMES
    assert_allclose(recording.read(), noise().round() / 2, atol=1e-4)


@pytest.mark.parametrize(("name", "package"), [("a.cnt", "antio"), ("a.cdt", "curryreader")])
def test_a_missing_package_is_named(tmp_path, monkeypatch, name, package):
    monkeypatch.setitem(sys.modules, package, None)
    (tmp_path / name).write_bytes(b"RIFF" + bytes(100))
    with pytest.raises(InputError, match=f"pip install {package}"):
        read_recording(tmp_path / name)


def test_ant_restarts_and_disconnections_are_gaps(tmp_path, monkeypatch):
    """Nothing writes ANT's own file, so its reader is replaced by what it gives."""
    raw = mne.io.RawArray(noise().T * 1e-6, mne.create_info(list(NAMES), 100, "eeg"))
    raw.set_annotations(mne.Annotations([0.5], 0.01, "BAD_disconnection"))
    monkeypatch.setattr(vendors, "_open", lambda *_: raw)
    (tmp_path / "a.cnt").write_bytes(b"RIFF")
    listing = "NumberSegments=      3\r\n4.5e+004 8.7e-001 120\r\n4.5e+004 7.2e-003 80\r\n"
    (tmp_path / "a.seg").write_text(listing)
    assert spans(read_recording(tmp_path)) == [(0, 50), (50, 200), (200, 320), (320, 400)]
    (tmp_path / "a.seg").write_text(listing.replace("120", "1200"))
    with pytest.raises(InputError, match=r"a\.seg lists 1280 samples"):
        read_recording(tmp_path)
