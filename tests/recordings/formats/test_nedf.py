import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from bci_online import InputError, read_recording
from tests.recordings.writers import NAMES, labelled, noise

STEPS = (1000 * noise(5003)).astype(">i4")
MICROVOLTS = STEPS * 0.4e6 / (2**23 - 1)


def write_nedf(path, axes=3, currents=0):
    montage = "".join(f"<Channel{n}>{name}</Channel{n}>" for n, name in enumerate(NAMES, 1))
    head = (
        f"<nedf><NEDFversion>1.4</NEDFversion>{'<STIMSettings/>' if currents else ''}"
        f"<NumberOfChannelsOfAccelerometer>{axes}</NumberOfChannelsOfAccelerometer><EEGSettings>"
        "<TotalNumberOfChannels>3</TotalNumberOfChannels><EEGSamplingRate>500</EEGSamplingRate>"
        f"<NumberOfRecordsOfEEG>5003</NumberOfRecordsOfEEG><EEGMontage>{montage}</EEGMontage>"
        "</EEGSettings></nedf>"
    )
    rows = np.zeros(5003, [("eeg", "u1", (3, 3)), ("stim", "u1", (currents, 9)), ("code", ">i4")])
    rows["eeg"] = STEPS.view("u1").reshape(-1, 3, 4)[..., 1:]
    rows["code"][150] = 1
    blocks = (bytes(2 * axes) + rows[at : at + 5].tobytes() for at in range(0, 5003, 5))
    path.write_bytes(head.encode().ljust(10240, b"\0") + b"".join(blocks))
    return path


@pytest.mark.parametrize(("axes", "currents"), [(3, 0), (0, 0), (3, 2)])
def test_any_stretch_is_read_and_a_trigger_keeps_its_code(tmp_path, axes, currents):
    recording = read_recording(write_nedf(tmp_path / "a.nedf", axes, currents))
    assert (recording.channels, labelled(recording)) == (NAMES, [(150, "1")])
    assert_allclose(recording.read(), MICROVOLTS, rtol=1e-5)
    assert_allclose(recording.read(4, 516), MICROVOLTS[4:516], rtol=1e-5)


@pytest.mark.parametrize("currents", [0, 2])
def test_mne_reads_the_same(tmp_path, currents):
    path = write_nedf(tmp_path / "a.nedf", currents=currents)
    theirs = read_recording(mne.io.read_raw_nedf(path, preload=True, verbose="error"))
    assert_allclose(read_recording(path).read(), theirs.read(), rtol=1e-5)


def test_a_file_that_is_cut_short_is_read_only_on_request(tmp_path):
    path = write_nedf(tmp_path / "a.nedf")
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="5001 of its 5003"):
        read_recording(path)
    assert_allclose(read_recording(path, allow_truncated=True).read(), MICROVOLTS[:5001], rtol=1e-5)
