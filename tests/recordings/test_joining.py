import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from bci_online import read_recording
from tests.recordings.examples import CLASSES, TRIALS
from tests.recordings.writers import (
    NAMES,
    labelled,
    noise,
)


@pytest.mark.parametrize("name", ["a-epo.fif", "a.set", "a.npz", "a.mat"])
def test_epochs_become_segments_with_their_cue(tmp_path, name):
    path = tmp_path / name
    arrays = {"X": TRIALS, "y": CLASSES, "sfreq": 100, "ch_names": NAMES, "tmin": -0.2}
    events = np.c_[np.arange(6) * 100 + 20, np.zeros(6), [1, 2] * 3].astype(int)
    info = mne.create_info(list(NAMES), 100, "eeg")
    epochs = mne.EpochsArray(TRIALS * 1e-6, info, events, -0.2, {"left": 1, "right": 2})
    {
        ".fif": epochs.save,
        ".set": epochs.export,
        ".npz": lambda path: np.savez(path, **arrays),
        ".mat": lambda path: savemat(path, arrays),
    }[path.suffix](path)
    recording = read_recording(path)
    assert labelled(recording) == [(100 * trial + 20, CLASSES[trial]) for trial in range(6)]
    assert (recording.epoched, len(recording.segments), recording.channels) == (True, 6, NAMES)
    assert_allclose(recording.read(), noise(600), atol=1e-4)
