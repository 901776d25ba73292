"""What holds for every format: paths, roles, units, sidecars and lazy reading."""

import subprocess
import sys
import tracemalloc

import cloudpickle
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bci_online import InputError, read_recording
from bci_online.recordings.montage import positions
from bci_online.recordings.reading import expand_paths, read_recordings
from bci_online.recordings.roles import role_of
from bci_online.recordings.units import infer_unit, microvolts_per
from tests.recordings.writers import (
    NAMES,
    labelled,
    noise,
    write_brainvision,
    write_edf,
    write_rows,
)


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


def test_each_recording_takes_its_own_events_file(tmp_path):
    runs = [write_edf(tmp_path / f"{name}.edf", noise()) for name in "ab"]
    tables = [write_rows(tmp_path / f"{n}.tsv", ["onset", "label"], [(n, "x")]) for n in (1, 2)]
    assert list(map(labelled, read_recordings(runs, events=tables))) == [[(100, "x")], [(200, "x")]]
    with pytest.raises(InputError, match="once for each recording"):
        read_recordings(runs, events=tables[:1])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.edf", None, "no such file"),
        ("a.edf", b"", "empty"),
        ("a.edf", b"<html>", "does not begin as an EDF"),
        ("a.pdf", b"%PDF", "known format"),
        ("a.csv", bytes(range(256)), "not a text file"),
        ("a.set", b"MATLAB 5.0", "damaged or truncated"),
    ],
)
def test_unreadable_files_name_the_cause(tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_recording(tmp_path / name)


def test_the_user_can_overrule_a_role(tmp_path):
    path = write_edf(
        tmp_path / "a.edf",
        np.c_[noise(), np.repeat([0.0, 3], 200)],
        names=["C3", "Cz", "EOG", "Pad"],
    )
    assert read_recording(path).channels == ("C3", "Cz", "Pad")
    recording = read_recording(path, as_brain=["eog"], as_other=["CZ"], marker_channel="Pad")
    assert (recording.channels, labelled(recording)) == (("C3", "EOG"), [(200, "3")])
    with pytest.raises(InputError, match="'Oz' is not a channel"):
        read_recording(path, as_other=["Oz"])
    with pytest.raises(InputError, match="no EEG or ECoG channel"):
        read_recording(path, as_other=["C3", "Cz", "Pad"])


@pytest.mark.parametrize(
    ("role", "names"),
    [
        ("eeg", "C3..,EEG Fpz-Cz,T3,A1,M2,EXG Channel 0,ch7,12,FCC3h,EEG.AF3,RAW_TP9,G12,Iz"),
        ("ecog", "ECoG 12,ECOG_RIGHT_0,iEEG3"),
        ("trigger", "Status,STI 014,Trig1,TRIGGER,Marker0,event_code,Label,StimulusCode"),
        ("other", "EOG-left,HEOG,EEG EOG1,EKG,EMG chin,AccX,Gyro Y,Battery,PacketCounter,CQ.AF3"),
    ],
)
def test_roles(role, names):
    assert {name: role_of(name) for name in names.split(",")} == dict.fromkeys(
        names.split(","), role
    )


def test_units():
    micro = ["uV", "µV", "\u03bcV", "microvolts", "Microvolt", "muV", "-6", "Âµv", "[uV]"]
    assert {microvolts_per(text) for text in micro} == {1}
    assert [microvolts_per(text) for text in ("V", "0", "mV", "nV", "", "counts")] == [
        1e6,
        1e6,
        1e3,
        1e-3,
        None,
        None,
    ]
    offset = noise() + 4200
    assert [infer_unit(offset * scale) for scale in (1, 1e-3, 1e-6)] == ["µV", "mV", "V"]


def test_bids_sidecars_override_the_raw_file(tmp_path):
    folder = tmp_path / "sub-1" / "ieeg"
    folder.mkdir(parents=True)
    write_edf(folder / "sub-1_task-a_run-1_ieeg.edf", noise(), notes=[(1, "raw")])
    (folder / "sub-1_task-a_channels.tsv").write_text(
        "name\ttype\tunits\tstatus\nC4\tMISC\tn/a\tgood\nC3\tECOG\tµV\tbad\nCz\tECOG\tµV\tgood\n",
        encoding="utf-8-sig",
    )
    header = ["onset", "duration", "trial_type", "value"]
    write_rows(
        tmp_path / "task-a_events.tsv", header, [(2, 0, "left", 1), (3, "n/a", "n/a", 9)], "\t"
    )
    write_rows(folder / "sub-1_task-a_run-2_events.tsv", header, [(1, 0, "other run", 1)], "\t")
    recording = read_recording(tmp_path)
    assert (recording.channels, recording.kind) == (("C3", "Cz"), "ecog")
    assert labelled(recording) == [(200, "left"), (300, "9")]
    assert "marks C3 as bad" in recording.warnings[0]


def test_a_long_edf_is_read_lazily_and_pickles_small(tmp_path, monkeypatch):
    data = np.tile(noise(1000, 32), (300, 1))
    write_edf(tmp_path / "a.edf", data, 1000, [f"E{n}" for n in range(32)])
    monkeypatch.chdir(tmp_path)
    tracemalloc.start()
    recording = read_recording("a.edf")
    for start in range(0, recording.samples, 5000):
        recording.read(start, start + 5000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < data.size * 4 / 2
    packed = cloudpickle.dumps(recording)
    assert len(packed) < 20_000
    monkeypatch.chdir(tmp_path.parent)
    assert_array_equal(
        cloudpickle.loads(packed).read(16_000, 40_000), recording.read()[16_000:40_000]
    )
    assert_allclose(recording.read(16_000, 40_000), data[16_000:40_000], atol=0.01)
    (tmp_path / "a.edf").write_bytes(b"replaced")
    with pytest.raises(InputError, match="changed while in use"):
        recording.read(200_000, 200_001)


def test_what_the_daemon_imports_loads_no_heavy_library():
    code = (
        "import sys, bci_online.cli.config, bci_online.recordings.stream_header, "
        "bci_online.recordings.reading;"
        "print([m for m in ('mne', 'scipy', 'sklearn', 'matplotlib') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_scalp_positions():
    left, vertex, front, unknown = positions(["EEG T3-Ref", "cz", "Fpz.", "ch1"])
    assert_allclose([left, vertex, front], [(-0.8, 0), (0, 0), (0, 0.8)], atol=0.01)
    assert unknown is None
