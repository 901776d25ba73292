"""FIF, EEGLAB, MATLAB and NumPy. The competition files follow the published descriptions."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from bci_online import InputError, read_recording
from tests.recordings.writers import NAMES, labelled, noise, spans

TRIALS = noise(600).reshape(6, 100, 3).transpose(0, 2, 1)
CLASSES = ["left", "right"] * 3


@pytest.fixture(autouse=True)
def quiet_mne():
    with mne.use_log_level("error"):
        yield


def test_fif_keeps_cues_aligned_when_cropped_and_joined(tmp_path):
    info = mne.create_info([*NAMES, "X", "STI 014"], 100, ["ecog"] * 3 + ["eog", "stim"])
    info["description"] = "simulated"
    line = np.zeros(400)
    line[120:125] = 4
    raw = mne.io.RawArray(np.c_[noise(400, 4) * 1e-6, line].T, info, first_samp=777)
    raw.set_annotations(mne.Annotations([2.5], [0], ["left"]))
    mne.concatenate_raws([raw, raw.copy()]).save(tmp_path / "a_raw.fif")
    recording = read_recording(tmp_path / "a_raw.fif")
    cues = [event for event in labelled(recording) if "boundary" not in event[1]]
    assert cues == [(120, "4"), (250, "left"), (520, "4"), (650, "left")]
    assert spans(recording) == [(0, 400), (400, 800)]
    assert (recording.channels, recording.kind, recording.simulated) == (NAMES, "ecog", True)
    assert_allclose(recording.read(400), noise(400, 4)[:, :3], atol=1e-4)


@pytest.mark.parametrize("share", [0.01, 0.5, 0.9])
def test_a_truncated_fif_is_named_so(tmp_path, share, capsys):
    path = tmp_path / "a_raw.fif"
    mne.io.RawArray(noise(2000).T * 1e-6, mne.create_info(list(NAMES), 100, "eeg")).save(path)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match="truncated"):
        read_recording(path)
    if share > 0.1:
        recording = read_recording(path, allow_truncated=True)
        assert_allclose(recording.read(), noise(2000)[: recording.samples], atol=1e-4)
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("separate", [False, True])
def test_an_eeglab_boundary_is_a_gap(tmp_path, separate):
    fields = [("type", object), ("latency", object), ("duration", object)]
    eeg = {
        "data": "a.fdt" if separate else noise().T,
        "nbchan": 3.0,
        "pnts": 400.0,
        "trials": 1.0,
        "srate": 100.0,
        "xmin": 0.0,
        "chanlocs": np.array([(name,) for name in NAMES], [("labels", object)]),
        "event": np.array([("boundary", 201.5, 50.0), ("left", 251.0, 0.0)], fields),
    }
    savemat(tmp_path / "a.set", {"EEG": eeg}, appendmat=False)
    noise().astype("<f4").tofile(tmp_path / "a.fdt")
    recording = read_recording(tmp_path / "a.set")
    assert (spans(recording), labelled(recording)[1]) == ([(0, 201), (201, 400)], (250, "left"))
    assert_allclose(recording.read(), noise(), atol=1e-4)
    assert_allclose(read_recording(tmp_path / "a.set", unit="mV").read(), 1e3 * noise(), atol=0.01)
    if separate:
        noise(300).astype("<f4").tofile(tmp_path / "a.fdt")
        with pytest.raises(InputError, match="truncated"):
            read_recording(tmp_path / "a.set")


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


def test_a_bare_array_takes_its_rate_and_labels_from_flags(tmp_path):
    np.save(tmp_path / "x.npy", TRIALS)
    np.save(tmp_path / "y.npy", [0, 1] * 3)
    with pytest.raises(InputError, match="--sfreq"):
        read_recording(tmp_path / "x.npy")
    recording = read_recording(tmp_path / "x.npy", sfreq=100, events=tmp_path / "y.npy")
    assert labelled(recording) == [(100 * trial, str(trial % 2)) for trial in range(6)]


def test_pickles_are_never_opened(tmp_path):
    np.savez(tmp_path / "a.npz", X=TRIALS, y=np.array([{"a": 1}] * 6), sfreq=100)
    with pytest.raises(InputError, match="pickled"):
        read_recording(tmp_path / "a.npz")


def test_competition_iii_iva(tmp_path):
    counts = (noise() * 10).astype(np.int16)
    names = np.array(["right", "foot"], object)
    marks = {"pos": [11, 101, 201], "y": [1, 2, np.nan], "className": names}
    info = {"fs": 100, "clab": np.array(NAMES, object)}
    savemat(tmp_path / "aa.mat", {"cnt": counts, "mrk": marks, "nfo": info})
    savemat(tmp_path / "true_labels_aa.mat", {"true_y": [1, 2, 2], "test_idx": [3]})
    recording = read_recording(tmp_path)
    assert_allclose(recording.read(), counts / 10, atol=1e-5)
    assert (recording.channels, labelled(recording)) == (NAMES, [(10, "right"), (100, "foot")])
    assert "1 of 3 trials are withheld" in recording.warnings[0]
    completed = read_recording(tmp_path / "aa.mat", events=tmp_path / "true_labels_aa.mat")
    assert (labelled(completed)[2], completed.warnings) == ((200, "foot"), ())


def test_competition_iii_iiia(tmp_path):
    data = noise(6000)
    data[1990:2000] = np.nan
    header = {"SampleRate": 250, "TRIG": [1, 2001, 4001], "Classlabel": [1, np.nan, 4]}
    savemat(tmp_path / "k3b.mat", {"s": data, "HDR": header})
    recording = read_recording(tmp_path / "k3b.mat")
    assert_allclose(recording.read(), data, atol=1e-5)
    assert labelled(recording) == [(750, "769"), (4750, "772")]


def test_competition_iv_4_has_an_event_for_each_bout_of_flexions(tmp_path):
    order = [0, 3, 1, 4, 2, 0]
    glove = noise(26_000, 5) / 2000 - 0.4
    flexions = 2 * (1 - np.cos(np.arange(2000) / 500 * 2 * np.pi))
    for bout, finger in enumerate(order):
        span = slice(1000 + 4000 * bout, 3000 + 4000 * bout)
        glove[span, finger] += flexions
        glove[span, (finger + 1) % 5] += 0.3 * flexions  # its neighbour moves along
    savemat(tmp_path / "sub1.mat", {"train_data": noise(26_000), "train_dg": glove})
    recording = read_recording(tmp_path / "sub1.mat")
    samples, labels = zip(*labelled(recording), strict=True)
    assert labels == ("thumb", "ring", "index", "little", "middle", "thumb")
    assert_allclose(samples, 1000 + 4000 * np.arange(6), atol=100)
    assert (recording.sfreq, recording.kind) == (1000, "ecog")


def test_an_unknown_matlab_layout_lists_its_variables(tmp_path):
    savemat(tmp_path / "a.mat", {"foo": 1})
    with pytest.raises(InputError, match=r"\(foo\).*cnt"):
        read_recording(tmp_path / "a.mat")
