"""Ordinary files that invite a silent misreading."""

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose

from bci_online import InputError, read_recording
from bci_online.recordings.montage import positions
from bci_online.recordings.roles import Channel, lay_out
from tests.recordings.writers import write_rows

ROWS = np.arange(5000)
C3, C4, C5 = np.random.default_rng(0).normal(0, 20, (3, len(ROWS))).round(2)
PULSES = np.where(ROWS % 1000 == 500, 1 + ROWS // 1000 % 2, 0)
CUES = [(500, "1"), (1500, "2"), (2500, "1"), (3500, "2"), (4500, "1")]


def table(folder, title="", **columns):
    columns = {"C3": C3, "C4": C4} | columns
    path = write_rows(folder / "a.csv", list(columns), list(zip(*columns.values(), strict=True)))
    path.write_text(title + path.read_text())
    return path


def edf(folder, values, label, **keywords):
    signals = [
        edfio.EdfSignal(C3, 250, label="C3", physical_dimension="uV"),
        edfio.EdfSignal(values.astype(float), 250, label=label, **keywords),
    ]
    edfio.Edf(signals).write(folder / "a.edf")
    return folder / "a.edf"


def cues(recording):
    return [event[:2] for event in recording.events]


def with_events(folder, text):
    (folder / "e.csv").write_text(text)
    return read_recording(table(folder, time=ROWS / 250), events=folder / "e.csv")


def test_a_clock_of_whole_seconds_gives_the_rate_and_only_real_gaps(tmp_path):
    seconds = 1_700_000_000 + (ROWS + 90 + 1300 * (ROWS >= 3000)) // 250
    recording = read_recording(table(tmp_path, timestamp=seconds))
    assert recording.sfreq == 250
    assert_allclose(recording.segments, [(0, 3000, 0), (3000, 5000, 17.2)], atol=1e-3)


@pytest.mark.parametrize(
    ("columns", "delay"),
    [({"trial": ROWS // 1000}, 0), ({"time": (ROWS % 1000 - 125) / 250}, 125)],
)
def test_trials_of_one_class_in_a_row_each_give_an_event(tmp_path, columns, delay):
    path = table(tmp_path, label=np.repeat(list("aabba"), 1000), **columns)
    expected = [(1000 * trial + delay, label) for trial, label in enumerate("aabba")]
    assert cues(read_recording(path, sfreq=250)) == expected


def test_a_trial_number_adds_no_event_to_labels_that_change_within_trials(tmp_path):
    path = table(tmp_path, trial=ROWS // 1000, label=np.repeat(["rest", "a"], 2500))
    assert cues(read_recording(path, sfreq=250)) == [(0, "rest"), (2500, "a")]


def test_an_empty_marker_column_does_not_hide_the_labels(tmp_path):
    path = table(tmp_path, marker=0 * ROWS, task=np.repeat(["a", "b"], 2500))
    assert cues(read_recording(path, sfreq=250)) == [(0, "a"), (2500, "b")]


@pytest.mark.parametrize(
    ("text", "rate"), [("1,000", 1000), ("2.048", 2048), ("1 024", 1024), ("250.000", 250)]
)
def test_the_rate_and_unit_above_the_header(tmp_path, text, rate):
    recording = read_recording(table(tmp_path, f"Sample rate: {text} Hz\nUnit: nV\n"))
    assert recording.sfreq == rate
    assert_allclose(recording.read()[:, 0], C3 / 1000, rtol=1e-6)


def test_a_table_on_its_side_is_refused(tmp_path):
    np.savetxt(tmp_path / "a.csv", [C3[:900], C4[:900], C5[:900]], delimiter=",")
    with pytest.raises(InputError, match="a row for each sample"):
        read_recording(tmp_path / "a.csv", sfreq=250)


@pytest.mark.parametrize(
    "names", ["X Y Z", "ax ay az", "x_dir y_dir z_dir", "Alpha_TP9 POW.AF3.Theta", "IEOG Photic"]
)
def test_sensors_and_band_powers_are_not_brain_signal(names):
    layout = lay_out([Channel(name) for name in ("Cz", "Fz", *names.split())])
    assert layout.brain_names == ("Cz", "Fz")


def test_a_foreign_unit_among_volts_is_not_brain_signal():
    channels = [Channel("a", unit="uV"), Channel("b", unit="uV"), Channel("c", unit="cmH2O")]
    assert lay_out([*channels, Channel("d")]).brain_names == ("a", "b", "d")


def test_doubtful_channels_are_named_until_the_user_decides(tmp_path):
    path = table(tmp_path, time=ROWS / 250, M1=C4, akku=C5)
    assert "may be none: akku (no electrode's name)." in str(read_recording(path).warnings)
    assert "akku" not in str(read_recording(path, as_brain=["akku"]).warnings)
    np.save(tmp_path / "a.npy", np.c_[ROWS % 256, C3, C4, PULSES])
    warnings = str(read_recording(tmp_path / "a.npy", sfreq=250).warnings)
    assert "ch1 (it counts up), ch4 (it holds codes)" in warnings


def test_older_electrode_names_are_known(tmp_path):
    path = table(tmp_path, time=ROWS / 250, CFC7=C5, OPO1=C5)
    assert "may be none" not in str(read_recording(path).warnings)
    older = positions(["FAF1", "CFC7", "CCP8", "PCP3", "OPO2"])
    assert None not in older
    assert older == positions(["AFF1", "FTT7", "TTP8", "CPP3", "POO2"])


def test_trigger_codes_survive_coarse_scaling(tmp_path):
    path = edf(tmp_path, PULSES, "Trigger", physical_range=(-8000, 8000))
    assert cues(read_recording(path)) == CUES


def test_a_port_caught_while_switching_gives_no_false_class(tmp_path):
    line = np.zeros(len(ROWS))
    line[499:511] = [1, *[3] * 10, 2]
    line[1500] = 1
    assert cues(read_recording(edf(tmp_path, line, "Trigger"))) == [(500, "3"), (1500, "1")]


@pytest.mark.parametrize("height", [5000, -5000])
def test_an_analogue_trigger_gives_its_pulses(tmp_path, height):
    path = edf(tmp_path, height * (ROWS % 1000 // 100 == 5) + C4, "AUX1")
    assert cues(read_recording(path, marker_channel="AUX1")) == [(at, "1") for at, _ in CUES]


@pytest.mark.parametrize(
    "text",
    [
        "trial,reaction_time,cue_time,label\n1,0.4,3,a\n2,0.5,6,b\n",
        "onset (min),label\n0.05,a\n0.1,b\n",
        "onset,event_number,event_name\n3,1,a\n6,2,b\n",
        "number\tlatency\ttype\n1\t751\ta\n2\t1501\tb\n",
    ],
)
def test_the_right_columns_of_an_events_file_are_taken(tmp_path, text):
    assert cues(with_events(tmp_path, text)) == [(750, "a"), (1500, "b")]


def test_a_list_of_starts_and_ends_gives_durations(tmp_path):
    assert with_events(tmp_path, "3\t5\ta\n6\t7.5\tb\n").events == ((750, "a", 2), (1500, "b", 1.5))


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("onset,label\n10,a\n4000,b\n8000,a\n", "onset_ms or sample"),
        ("1,2.5,a\n2,6.5,b\n3,10.5,a\n", "Add a header"),
        ("1,2.5\n2,6.5\n1,10.5\n", "Add a header"),
    ],
)
def test_onsets_in_doubt_are_refused(tmp_path, text, remedy):
    with pytest.raises(InputError, match=remedy):
        with_events(tmp_path, text)


def test_arrays_with_trials_last_and_a_time_axis(tmp_path):
    trials = np.stack([C3, C4]).reshape(2, 10, 500).transpose(1, 0, 2)
    times = 4 * (np.arange(500) - 125)
    np.savez(tmp_path / "a.npz", X=trials.transpose(1, 2, 0), y=[0, 1] * 5, fs=250, times=times)
    recording = read_recording(tmp_path / "a.npz")
    assert_allclose(recording.read(), np.c_[C3, C4], rtol=1e-6)
    assert cues(recording)[:2] == [(125, "0"), (625, "1")]


def test_a_continuous_array_with_a_label_for_each_sample(tmp_path):
    np.savez(tmp_path / "a.npz", X=np.c_[C3, C4], y=ROWS // 2000, sfreq=250)
    assert cues(read_recording(tmp_path / "a.npz")) == [(0, "0"), (2000, "1"), (4000, "2")]
