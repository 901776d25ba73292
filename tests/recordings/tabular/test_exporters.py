import numpy as np
import pytest
from numpy.testing import assert_allclose

from bci_online import InputError, read_recording
from tests.recordings.examples import (
    C3,
    DATA,
    UNIX,
    table,
)
from tests.recordings.writers import (
    NAMES,
    labelled,
    noise,
    write_rows,
)


@pytest.mark.parametrize(
    ("text", "rate"), [("1,000", 1000), ("2.048", 2048), ("1 024", 1024), ("250.000", 250)]
)
def test_the_rate_and_unit_above_the_header(tmp_path, text, rate):
    recording = read_recording(table(tmp_path, f"Sample rate: {text} Hz\nUnit: nV\n"))
    assert recording.sfreq == rate
    assert_allclose(recording.read()[:, 0], C3 / 1000, rtol=1e-6)


@pytest.mark.parametrize("has_header", [False, True])
def test_openbci_gui(tmp_path, has_header):
    index = np.arange(600)
    stamps = (1e3 * UNIX + index // 60 * 240).astype(int)
    rows = [
        (n % 256, *row, 0.1, 0.2, 0.9, stamps[n], "12:00:53.329")
        for n, row in enumerate(noise(600))
    ]
    header = ["Sample Index", *(f"EXG Channel {n}" for n in range(3))]
    header += [*(f"Accel Channel {n}" for n in range(3)), "Timestamp", "Timestamp (Formatted)"]
    path = write_rows(tmp_path / "a.txt", header if has_header else None, rows, ", ")
    title = "%OpenBCI Raw EEG Data\n%Number of channels = 3\n%Sample Rate = 250.0 Hz\n"
    path.write_text(title + path.read_text())
    recording = read_recording(path)
    assert_allclose(recording.read(), noise(600), atol=1e-5)
    assert (recording.sfreq, recording.events, recording.warnings) == (250, (), ())


@pytest.mark.parametrize(
    ("width", "channels", "step", "sfreq"), [(24, 8, 1, 250), (32, 16, 2, 125), (15, 4, 1, 200)]
)
def test_brainflow(tmp_path, width, channels, step, sfreq):
    rows = np.zeros((400, width))
    rows[:, 0], rows[:, -2] = np.arange(400) * step % 256, UNIX + np.arange(400) / sfreq
    rows[:, 1 : channels + 1], rows[70, -1] = noise(400, channels), 3
    recording = read_recording(write_rows(tmp_path / "a.csv", None, rows, "\t"))
    assert_allclose(recording.read(), noise(400, channels), atol=1e-5)
    assert (recording.sfreq, labelled(recording), recording.warnings) == (sfreq, [(70, "3")], ())


def test_muselsl_stamps_that_step_back_are_no_gaps(tmp_path):
    stamps = UNIX + np.arange(1200) / 256 + np.repeat(noise(100, 1) / 2000, 12)
    rows = np.c_[stamps.round(3), noise(1200, 5), np.arange(1200) % 700 == 0]
    header = ["timestamps", "TP9", "AF7", "AF8", "TP10", "Right AUX", "Marker0"]
    recording = read_recording(write_rows(tmp_path / "a.csv", header, rows))
    assert (recording.sfreq, recording.channels, recording.warnings) == (
        256,
        tuple(header[1:5]),
        (),
    )
    assert labelled(recording) == [(0, "1"), (700, "1")]


def test_openvibe_events_joined_by_colons(tmp_path):
    rows = [[n / 100, n // 32, *DATA[n], "", "", ""] for n in range(200)]
    rows[31][-3:] = "769:33025", "0.25:0.301", "0:0"
    header = ["Time:100Hz", "Epoch", *NAMES, "Event Id", "Event Date", "Event Duration"]
    recording = read_recording(write_rows(tmp_path / "a.csv", header, rows))
    assert (recording.channels, labelled(recording)) == (NAMES, [(25, "769"), (30, "33025")])


def test_unicorn_warns_of_the_rate_that_it_assumes(tmp_path):
    header = [
        *(f"EEG {n}" for n in range(1, 9)),
        "Battery Level",
        "Counter",
        "Validation Indicator",
    ]
    rows = np.c_[noise(200, 8), np.full(200, 93.3), 5000 + np.arange(200), np.ones(200)]
    path = write_rows(tmp_path / "a.csv", header, rows)
    recording = read_recording(path)
    assert (len(recording.channels), recording.sfreq) == (8, 250)
    assert "--sfreq" in recording.warnings[0]
    assert read_recording(path, sfreq=125).sfreq == 125


@pytest.mark.parametrize("form", ["index and header", "index", "header", "npy"])
@pytest.mark.parametrize("width", [24, 12])
def test_brainflow_through_pandas_or_numpy(tmp_path, form, width):
    rows = noise(400, width)
    rows[:, 0], rows[:, -2] = np.arange(400) % 256, UNIX + np.arange(400) / 250
    rows[:, -1] = 3 * (np.arange(400) == 70)
    index = [np.arange(400)] if "index" in form else []
    header = [""] * len(index) + list(range(width)) if "header" in form else None
    write_rows(tmp_path / "a.csv", header, np.column_stack([*index, rows]))
    np.save(tmp_path / "a.npy", rows.T)
    recording = read_recording(tmp_path / ("a.npy" if form == "npy" else "a.csv"))
    assert_allclose(recording.read(), rows[:, 1:9], atol=1e-5)
    assert (recording.sfreq, labelled(recording)) == (250, [(70, "3")])


def test_mind_monitors_event_rows_are_no_samples(tmp_path):
    raw = ["RAW_TP9", "RAW_AF7", "RAW_AF8", "RAW_TP10"]
    header = ["TimeStamp", "Alpha_TP9", *raw, "Mellow", "HeadBandOn", "Elements"]
    rows = [
        [f"2024-01-01 10:00:{at / 256:06.3f}", 0.3, *values, 1]
        for at, values in enumerate(800 + noise(1200, 5))
    ]
    for at, text in ((700, "/Marker/2"), (700, "/muse/elements/blink"), (150, "/Marker/1")):
        rows.insert(at, [rows[at][0], *[""] * 7, text])
    path = write_rows(tmp_path / "a.csv", header, rows)
    recording = read_recording(path)
    assert (list(recording.channels), recording.sfreq, recording.warnings) == (raw, 256, ())
    assert_allclose(recording.read(), 800 + noise(1200, 5)[:, :4], atol=1e-4)
    assert labelled(recording) == [
        (150, "/Marker/1"),
        (700, "/muse/elements/blink"),
        (700, "/Marker/2"),
    ]
    assert labelled(read_recording(path, marker_channel="Elements"))[0] == (150, "/Marker/1")
    with pytest.raises(InputError, match="recording interval"):
        read_recording(write_rows(path, header, rows[::64]))


@pytest.mark.parametrize(("count", "sensors"), [(8, 3), (20, 0), (3, 3)])
def test_neuroelectrics(tmp_path, count, sensors):
    data = (1000 * noise(400, count + sensors)).round()
    rows = np.c_[data, 2 * (np.arange(400) == 70), 1000 * UNIX + 2 * np.arange(400)].astype(int)
    if count == 3:
        lines = [f"\tChannel {number}: {name}\n" for number, name in enumerate(NAMES, 1)]
        (tmp_path / "a.info").write_text("EEG montage:\n" + "".join(lines))
    recording = read_recording(write_rows(tmp_path / "a.easy", None, rows, "\t"))
    assert_allclose(recording.read(), data[:, :count] / 1000, atol=1e-4)
    assert (recording.sfreq, labelled(recording), recording.warnings) == (500, [(70, "2")], ())
    assert recording.channels[0] == ("C3" if count == 3 else "ch1")


@pytest.mark.parametrize(
    "header",
    [
        range(1, 25),
        np.arange(24.0),
        [f"Column{number}" for number in range(24)],
        [*range(24), "label"],
        [*range(5), "five", *range(6, 24)],
        [*range(5), 55, *range(6, 22), "timestamp", "marker"],
    ],
)
def test_brainflow_under_other_numbers_or_before_labels(tmp_path, header):
    rows = noise(400, len(header))
    rows[:, 0] = np.arange(400) % 256
    rows[:, 22] = UNIX + np.arange(400) / 250
    rows[:, 23:] = 0
    recording = read_recording(write_rows(tmp_path / "a.csv", list(header), rows))
    assert_allclose(recording.read(), rows[:, 1:9], atol=1e-5)


def test_without_a_packet_counter_a_table_is_not_brainflows(tmp_path):
    rows = np.c_[noise(400, 22), UNIX + np.arange(400) / 250, np.repeat([0, 1], 200)]
    recording = read_recording(write_rows(tmp_path / "a.csv", None, rows))
    assert_allclose(recording.read(), noise(400, 22), atol=1e-5)


def test_emotivs_marker_type_is_no_event_and_its_motion_no_signal(tmp_path):
    marked = np.arange(400) == 70
    header = ["EEG.AF3", "EEG.T7", "MOT.Q0", "MarkerType", "MarkerValueInt"]
    path = write_rows(tmp_path / "a.csv", header, np.c_[noise(), marked, 22 * marked])
    recording = read_recording(path, sfreq=128)
    assert (list(recording.channels), labelled(recording)) == (header[:2], [(70, "22")])


def test_emotivs_title_gives_the_rate_and_the_names(tmp_path):
    title = ["title:a", " sampling:128", " labels:COUNTER AF3 T7 T8 GYROX", " units:emotiv"]
    rows = np.c_[np.arange(200) % 129, DATA + 4200, 1650 + DATA[:, 0] // 9]
    recording = read_recording(write_rows(tmp_path / "a.csv", title, rows))
    assert (recording.sfreq, recording.channels) == (128, ("AF3", "T7", "T8"))
