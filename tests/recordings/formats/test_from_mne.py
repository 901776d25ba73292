import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from bci_online import InputError, read_recording
from tests.recordings.writers import NAMES, labelled, noise


def test_raw_and_epochs_are_read_as_they_were_when_given():
    raw = mne.io.RawArray(noise().T * 1e-6, mne.create_info(list(NAMES), 100, "eeg"), 300)
    raw.set_annotations(mne.Annotations([1, 2, 3.9], 0, ["left", "right", "left"]))
    recording = read_recording(raw)
    epochs = read_recording(mne.Epochs(raw, tmin=-0.2, tmax=0.79, baseline=None))
    raw.apply_function(lambda values: 0 * values)
    assert labelled(recording) == [(100, "left"), (200, "right"), (390, "left")]
    assert_allclose(recording.read(), noise(), atol=1e-4)
    assert (labelled(epochs), epochs.epoched) == ([(20, "left"), (120, "right")], True)
    assert_allclose(epochs.read(), noise()[80:280], atol=1e-4)
    with pytest.raises(InputError, match="from_array"):
        read_recording(noise())


@pytest.mark.parametrize("type_", ["stim", "eeg"])
def test_codes_that_were_converted_to_volts_are_whole_again(type_):
    info = mne.create_info([*NAMES, "Trigger"], 100, ["eeg"] * 3 + [type_])
    raw = mne.io.RawArray(np.c_[noise(), 3 * (np.arange(400) == 150)].T * 1e-6, info)
    assert labelled(read_recording(raw)) == [(150, "3")]
