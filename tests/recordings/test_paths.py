import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from bci_online import InputError, read_recording
from bci_online.recordings.paths import expand_paths
from bci_online.recordings.reading import read_recordings
from bci_online.training.labels import list_events
from tests.recordings.examples import CLASSES, TRIALS
from tests.recordings.writers import (
    NAMES,
    labelled,
    noise,
    write_brainvision,
    write_edf,
    write_mat,
    write_rows,
)

EXPECTED = [(100 * trial, label) for trial, label in enumerate(CLASSES)]


def test_folders_and_globs_give_recordings_only_in_natural_order(tmp_path):
    folder = tmp_path / "day [1]"
    folder.mkdir()
    runs = [write_edf(folder / name, noise()) for name in ("run1.edf", "run2.EDF", "run10.edf")]
    runs.append(write_brainvision(folder / "run11.vhdr", noise()))
    runs.append(write_rows(folder / "run12.csv", NAMES, noise()))
    write_rows(folder / "run12_events.csv", None, [(n, 1) for n in range(30)])
    (folder / "session.txt").write_text("Participant 4 was tired after run 2.\n")
    (folder / "._run1.edf").write_bytes(b"\0\5")
    assert expand_paths([folder]) == expand_paths([tmp_path]) == runs
    assert expand_paths([folder / "run*", runs[0]]) == runs
    with pytest.raises(InputError, match="no recording matches"):
        expand_paths([folder / "*.gdf"])
    with pytest.raises(InputError, match="holds 5 recordings"):
        read_recording(folder)


def test_derived_files_are_skipped_by_name(tmp_path, caplog):
    run = write_edf(tmp_path / "run1.edf", noise())
    whole = write_mat(tmp_path / "run2.mat", X=TRIALS, y=[1, 2] * 3, fs=100)
    write_mat(tmp_path / "filtered.mat", clean=noise().T)
    write_mat(tmp_path / "resampled.mat", clean=noise().T, fs=50)
    write_rows(tmp_path / "features.csv", ["mu_power", "beta_power"], noise(30, 2))
    mne.io.RawArray(noise().T, mne.create_info(3, 100, "misc")).save(tmp_path / "sources_raw.fif")
    assert expand_paths(tmp_path) == [run, whole]
    for name in ("filtered.mat", "resampled.mat", "features.csv", "sources_raw.fif"):
        assert f"{name} is skipped" in caplog.text
    assert expand_paths(tmp_path / "filtered.mat") == [tmp_path / "filtered.mat"]


def test_a_header_saved_apart_is_no_recording(tmp_path):
    signal = write_mat(tmp_path / "a.mat", s=noise(4000))
    write_mat(tmp_path / "kopf.mat", h={"SampleRate": 100, "Calib": np.eye(4, 3)})
    assert expand_paths(tmp_path) == [signal]


def save_by_class(folder):
    for trial, label in enumerate(CLASSES):
        (folder / label).mkdir(parents=True, exist_ok=True)
        np.save(folder / label / f"{trial}.npy", TRIALS[trial])
    return folder


def test_a_folder_for_each_class_is_one_recording_in_the_order_of_its_trials(tmp_path):
    recording = read_recording(save_by_class(tmp_path), sfreq=100, label_from="folder")
    assert (labelled(recording), recording.epoched, recording.path) == (EXPECTED, True, tmp_path)
    assert_allclose(recording.read(), noise(600), atol=1e-5)
    with pytest.raises(InputError, match="--label-from"):
        read_recording(tmp_path, sfreq=100)
    assert "--label-from" in list_events(read_recordings(tmp_path, sfreq=100))


def test_each_persons_folder_is_a_recording(tmp_path):
    people = [save_by_class(tmp_path / name) for name in ("s1", "s2")]
    recordings = read_recordings(tmp_path, sfreq=100, label_from="folder")
    assert [(each.path, len(each.events)) for each in recordings] == [(at, 6) for at in people]


@pytest.mark.parametrize("name", ["{}_{:02}.csv", "{}{}.csv", "{} ({}).csv"])
def test_the_first_word_of_the_name_whatever_the_order_of_the_columns(tmp_path, name):
    for trial, label in enumerate(CLASSES):
        turn = slice(None, None, -1 if trial % 2 else 1)
        write_rows(tmp_path / name.format(label, trial), NAMES[turn], TRIALS[trial, turn].T)
    recording = read_recording(tmp_path, sfreq=100, label_from="name")
    assert labelled(recording) == EXPECTED
    assert_allclose(recording.read(), noise(600), atol=1e-5)
    write_rows(tmp_path / "left_9.csv", NAMES[:2], noise(100, 2))
    with pytest.raises(InputError, match=r"left_9.csv \(C3, Cz\).*differ"):
        read_recording(tmp_path, sfreq=100, label_from="name")


def test_a_folder_with_a_table_for_each_sensor_is_one_recording(tmp_path):
    for sensor in "EEG", "IMU":
        write_rows(tmp_path / f"{sensor}.csv", [f"{sensor}-ch{n}" for n in "123"], noise())
    write_rows(tmp_path / "signalsInfo.csv", ["signal", "rate", "count"], [("EEG", 128, 3)] * 4)
    assert expand_paths(tmp_path) == [tmp_path / "EEG.csv"]
