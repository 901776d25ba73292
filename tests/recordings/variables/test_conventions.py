import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from bci_online import InputError, read_recording
from tests.recordings.examples import (
    CLASSES,
    TRIALS,
)
from tests.recordings.writers import (
    NAMES,
    cells,
    labelled,
    noise,
    spans,
    structs,
    write_mat,
)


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
    with pytest.raises(InputError, match=r"no variable is a signal.*It holds foo"):
        read_recording(tmp_path / "a.mat")


POSITIONS = np.array([51, 151, 251, 351])
CUES = [(50, "left"), (150, "right"), (250, "left"), (350, "right")]
EPOCH_CUES = [(100 * trial + 20, label) for trial, label in enumerate(CLASSES)]
versions = pytest.mark.parametrize("version", [5, 7.3])


def test_a_converted_berlin_file_is_not_scaled_again(tmp_path):
    marks = {"pos": POSITIONS, "y": [-1, 1, -1, 1]}
    info = {"fs": 100, "clab": cells(*NAMES), "classes": cells("left", "right")}
    for data, unit in ((noise(), None), (noise().round(), "uV")):
        path = write_mat(tmp_path / "a.mat", cnt=data, mrk=marks, nfo=info)
        recording = read_recording(path, unit=unit)
        assert_allclose(recording.read(), data, atol=1e-5)
        assert labelled(recording) == CUES


@versions
@pytest.mark.parametrize("onsets", [{"pos": POSITIONS}, {"time": 10 * POSITIONS}])
def test_the_berlin_toolbox(tmp_path, version, onsets):
    signal = {"x": noise(), "fs": 100, "clab": cells(*NAMES)}
    marks = {**onsets, "y": np.tile(np.eye(2), 2), "className": cells("left", "right")}
    recording = read_recording(write_mat(tmp_path / "a.mat", version, cnt=signal, mrk=marks))
    assert (recording.channels, labelled(recording)) == (NAMES, CUES)
    runs = write_mat(
        tmp_path / "b.mat", version, cnt=cells(signal, signal), mrk=cells(marks, marks)
    )
    assert labelled(read_recording(runs))[4:] == [(400 + at, name) for at, name in CUES]


@pytest.mark.parametrize("apart", [False, True])
def test_biosigs_table_of_events(tmp_path, apart):
    events = {"POS": POSITIONS, "TYP": [769, 770, 769, 770], "DUR": [50] * 4}
    header = {"SampleRate": 100, "Label": cells(*NAMES), "EVENT": events, "Calib": np.eye(4, 3)}
    if apart:
        beside = write_mat(tmp_path / "kopf", h=header)
        recording = read_recording(write_mat(tmp_path / "a.mat", s=noise()), events=beside)
    else:
        recording = read_recording(write_mat(tmp_path / "a.mat", s=noise(), HDR=header))
    assert recording.events[:2] == ((50, "769", 0.5), (150, "770", 0.5))
    assert (recording.channels, recording.sfreq) == (NAMES, 100)


@versions
def test_gtec(tmp_path, version):
    struct = {
        "data": TRIALS.transpose(0, 2, 1),
        "samplingfrequency": 100,
        "pretrigger": 20,
        "channelname": cells(*NAMES),
        "attribute": np.array([[0, 0, 0, 0, 0, 1], [1, 0] * 3, [0, 1] * 3]),
        "attributename": cells("ARTIFACT", "left", "right"),
    }
    recording = read_recording(write_mat(tmp_path / "a.mat", version, P_C_S=struct))
    assert sorted(labelled(recording)) == sorted([*EPOCH_CUES, (520, "ARTIFACT")])
    assert_allclose(recording.read(), noise(600), atol=1e-5)
    assert "1 trial(s) marked ARTIFACT" in recording.warnings[0]


@versions
def test_fieldtrip_trials_of_unequal_length_after_resampling(tmp_path, version):
    trials = [TRIALS[0], TRIALS[1][:, :80], TRIALS[2]]  # as many as there are channels
    data = {
        "label": cells(*NAMES),
        "trial": cells(*trials),
        "time": cells(*(np.arange(each.shape[1]) / 100 - 0.2 for each in trials)),
        "trialinfo": np.array([[7, 0.4], [8, 0.5], [7, 0.3]]),
        "hdr": {"Fs": 500},
    }
    recording = read_recording(write_mat(tmp_path / "a.mat", version, clean=data))
    assert (recording.channels, recording.sfreq, recording.epoched) == (NAMES, 100, True)
    assert labelled(recording) == [(20, "7"), (120, "8"), (200, "7")]
    assert_allclose(recording.read(), np.hstack(trials).T, atol=1e-5)


@versions
def test_fieldtrip_continuous(tmp_path, version):
    events = structs(*({"type": "cue", "sample": at + 1001, "value": name} for at, name in CUES))
    data = {
        "label": cells(*NAMES),
        "fsample": 100,
        "trial": cells(noise().T),
        "time": cells(np.arange(400) / 100),
        "sampleinfo": [1001, 1400],
        "cfg": {"event": events},
    }
    recording = read_recording(write_mat(tmp_path / "a.mat", version, data=data))
    assert (recording.channels, recording.epoched, labelled(recording)) == (NAMES, False, CUES)


@versions
@pytest.mark.parametrize("container", [cells, structs])
def test_bnci_runs_become_segments(tmp_path, version, container):
    run = {"X": noise(), "trial": POSITIONS, "y": [1, 2] * 2, "fs": 100}
    run["classes"] = cells("left", "right")
    baseline = run | {"X": noise(200), "trial": [], "y": []}
    path = write_mat(tmp_path / "a.mat", version, data=container(baseline, run, run))
    recording = read_recording(path)
    assert spans(recording) == [(0, 200), (200, 600), (600, 1000)]
    assert labelled(recording) == [(start + at, name) for start in (200, 600) for at, name in CUES]
    assert labelled(read_recording(path, variable="data{3}.X")) == CUES


@pytest.mark.parametrize("epoched", [False, True])
def test_an_eeglab_struct_saved_as_mat(tmp_path, epoched):
    struct = {
        "data": TRIALS.transpose(1, 2, 0) if epoched else noise(600).T,
        "nbchan": 3,
        "pnts": 100 if epoched else 600,
        "srate": 100,
        "xmin": -0.2,
        "chanlocs": structs(*({"labels": name, "type": "EEG"} for name in NAMES)),
        "event": structs(*({"type": name, "latency": at + 1} for at, name in EPOCH_CUES)),
    }
    recording = read_recording(write_mat(tmp_path / "a.mat", EEG=struct))
    assert (recording.channels, recording.epoched) == (NAMES, epoched)
    assert labelled(recording) == EPOCH_CUES
    assert_allclose(recording.read(), noise(600), atol=1e-5)


@pytest.mark.parametrize("apart", [False, True])
def test_biosigs_trials_begin_at_their_cues_whatever_the_header_is_called(tmp_path, apart):
    events = {"POS": np.r_[POSITIONS - 30, POSITIONS], "TYP": [768] * 4 + [769, 770] * 2}
    header = {"SampleRate": 100, "Label": cells(*NAMES), "EVENT": events}
    header |= {"TRIG": POSITIONS - 30, "Classlabel": [1, 2] * 2}
    path = write_mat(tmp_path / "a.mat", s=noise(), **({} if apart else {"h": header}))
    beside = write_mat(tmp_path / "h.mat", **header) if apart else None
    recording = read_recording(path, events=beside)
    assert (recording.channels, labelled(recording)[:2]) == (NAMES, [(50, "769"), (150, "770")])
