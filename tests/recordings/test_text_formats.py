"""Text exports and events files."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from bci_online import InputError, read_recording
from tests.recordings.writers import NAMES, labelled, noise, spans, write_edf, write_rows

DATA = noise(200)
STATES = np.repeat(["Rest", "Left hand", "Rest", "Füße"], 50)
CHANGES = [(0, "Rest"), (50, "Left hand"), (100, "Rest"), (150, "Füße")]
UNIX = 1.7e9


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("text")


@st.composite
def savers(draw):
    """Ways in which people and spreadsheets save one table."""
    separator = draw(st.sampled_from([",", ", ", ";", "\t", "|"]))
    decimal, quote = draw(st.sampled_from(".,")), draw(st.sampled_from(["", '"']))
    quote = '"' if decimal in separator else quote
    title = draw(st.sampled_from(["", "Session 3, März 2024", "# by hand", f"sep={separator}"]))
    blank = draw(st.sampled_from([None, "", separator * 2]))
    case = draw(st.sampled_from([str, str.upper, str.lower]))
    end = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))
    trailing, last = draw(st.sampled_from(["", separator])), draw(st.sampled_from(["", end]))

    def save(path, header, rows):
        cells = [
            [c if isinstance(c, str) else str(c).replace(".", decimal) for c in r] for r in rows
        ]
        table = [list(map(case, header)), *cells] if header else cells
        lines = [
            separator.join(f"{quote}{cell}{quote}" for cell in row) + trailing for row in table
        ]
        if blank is not None:
            lines = [blank, *lines[:2], blank, *lines[2:], blank]
        path.write_bytes((end.join([title] * bool(title) + lines) + last).encode(encoding))
        return path

    return save


@settings(max_examples=80)
@given(save=savers())
def test_any_way_of_saving_a_table_reads_alike(folder, save):
    rows = [(4 * row, *DATA[row], str(STATES[row])) for row in range(200)]
    recording = read_recording(
        save(folder / "a.csv", ["Time (ms)", *NAMES, "Label"], rows), unit="uV"
    )
    assert_allclose(recording.read(), DATA, atol=1e-5)
    assert [name.upper() for name in recording.channels] == ["C3", "CZ", "C4"]
    assert (recording.sfreq, labelled(recording), recording.warnings) == (250, CHANGES, ())


@settings(max_examples=80)
@given(save=savers(), header=st.sampled_from([None, ("onset", "label"), ("Time (s)", "Event")]))
def test_any_way_of_saving_events_reads_alike(folder, save, header):
    path = write_edf(folder / "a.edf", noise(), notes=[(1, "replaced")])
    table = save(folder / "events.csv", header, [(0.5, "left hand"), (1.25, "Füße"), (3.0, "2")])
    assert labelled(read_recording(path, events=table)) == [
        (50, "left hand"),
        (125, "Füße"),
        (300, "2"),
    ]


@settings(max_examples=40)
@given(share=st.floats(0, 1))
def test_a_cut_table_gives_its_whole_rows_or_a_refusal(folder, share):
    path = write_rows(folder / "cut.csv", ["time", *NAMES], np.c_[np.arange(200) / 250, DATA])
    content = path.read_bytes()
    path.write_bytes(content[: int(share * len(content))])
    try:
        recording = read_recording(path)
    except InputError:
        assert share < 0.02
        return
    # Nothing can tell that the very last number lost digits.
    assert_allclose(
        recording.read().ravel()[:-1], DATA[: recording.samples].ravel()[:-1], atol=1e-5
    )


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("time", np.arange(2000) / 256),
        ("Temps (ms)", np.arange(2000) / 0.256),
        ("t", (np.arange(2000) / 256).round(3)),
        ("time", (np.arange(2000) / 0.256).round()),
        ("Timestamp", UNIX + np.arange(2000) // 12 * 12 / 256),
        ("timestamp", 1e3 * UNIX + np.arange(2000) / 0.2559),
        ("time", [f"2024-03-01 10:00:{row / 256:09.6f}" for row in range(2000)]),
    ],
)
def test_the_rate_comes_from_any_time_column(tmp_path, header, times):
    rows = [(time, *row) for time, row in zip(times, noise(2000), strict=True)]
    recording = read_recording(write_rows(tmp_path / "a.csv", [header, *NAMES], rows))
    assert (recording.sfreq, spans(recording), recording.channels) == (256, [(0, 2000)], NAMES)


@pytest.mark.parametrize("clock", ["time", "Counter"])
def test_lost_rows_are_a_gap_and_events_after_it_stay_aligned(tmp_path, clock):
    index = np.r_[0:100, 105:205]
    rows = np.c_[index / 100 if clock == "time" else index, DATA]
    events = write_rows(tmp_path / "e.csv", ["onset", "label"], [(1.55, "left")])
    path = write_rows(tmp_path / "a.csv", [clock, *NAMES], rows)
    recording = read_recording(path, sfreq=100, events=events)
    assert (spans(recording), labelled(recording)) == ([(0, 100), (100, 200)], [(150, "left")])


def test_a_missing_rate_or_unit_names_its_flag(tmp_path):
    path = write_rows(tmp_path / "a.csv", NAMES, DATA * 1e-6)
    with pytest.raises(InputError, match="--sfreq"):
        read_recording(path)
    recording = read_recording(path, sfreq=100)
    assert "V was inferred from the amplitude. Set it with --unit" in recording.warnings[0]
    assert_allclose(recording.read(), DATA, atol=1e-4)
    assert_allclose(read_recording(path, sfreq=100, unit="mV").read(), DATA / 1e3, atol=1e-7)


def test_columns_without_names_are_told_by_what_they_hold(tmp_path):
    marker = np.zeros(200)
    marker[[20, 120]] = 1, 2
    rows = np.c_[np.arange(200), np.arange(200) / 250, DATA, marker]
    recording = read_recording(write_rows(tmp_path / "a.txt", None, rows, " "))
    assert (recording.channels, recording.sfreq) == (("ch1", "ch2", "ch3"), 250)
    assert labelled(recording) == [(20, "1"), (120, "2")]


def test_zero_is_a_class_in_a_label_column_and_silence_in_a_marker_column(tmp_path):
    rows = np.c_[DATA, np.repeat([0, 1, 0, 2], 50)]
    for name, expected in (("label", "0102"), ("marker", "12")):
        recording = read_recording(write_rows(tmp_path / "a.csv", [*NAMES, name], rows), sfreq=100)
        assert "".join(event.label for event in recording.events) == expected


@pytest.mark.parametrize(
    ("row", "message"),
    [(["1", "oops", "3"], "line 9 has 'oops' in column Cz"), ([1, 2, 3, 4], "line 9 .* 4 cells")],
)
def test_a_bad_row_is_named(tmp_path, row, message):
    path = write_rows(tmp_path / "a.csv", NAMES, [*DATA[:7], row, *DATA[7:]])
    with pytest.raises(InputError, match=message):
        read_recording(path, sfreq=100)


def test_a_blank_cell_is_a_missing_sample(tmp_path):
    path = write_rows(tmp_path / "a.csv", NAMES, [*DATA[:7], [1, "", "NaN"], *DATA[7:]])
    assert np.argwhere(np.isnan(read_recording(path, sfreq=100).read())).tolist() == [
        [7, 1],
        [7, 2],
    ]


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


@pytest.mark.parametrize(
    "text",
    [
        "onset_ms,label\n1500,left\n",
        "sample,label\n150,left\n",
        "label,duration,onset\nleft,4,1.5\n",
        "onset\tduration\ttrial_type\tvalue\tsample\n1.5\tn/a\tleft\t1\t7\n",
        "1.5 4 left\n",
        "time,event\n00:00:01.5,left\n",
        f"timestamp,marker\n{UNIX + 1.5},left\n",
    ],
)
def test_events_files_of_every_layout(tmp_path, text):
    path = write_rows(
        tmp_path / "a.csv", ["time", *NAMES], np.c_[UNIX + np.arange(200) / 100, DATA]
    )
    (tmp_path / "e.txt").write_text(text)
    assert labelled(read_recording(path, events=tmp_path / "e.txt")) == [(150, "left")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("onset,label\n1500,left\n2500,right\n", "Onsets must be seconds"),
        ("onset,label\n1,left\nsoon,right\n", "line 3 .* 'soon'"),
        ("left\nright\n", "needs two columns"),
        ("100 0 1\n200 0 2\n", "seconds or samples"),
        ("a,b,c\n1,2,3\n", "needs the columns onset"),
    ],
)
def test_unusable_events_are_refused(tmp_path, text, message):
    (tmp_path / "e.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        read_recording(write_edf(tmp_path / "a.edf", noise()), events=tmp_path / "e.txt")


def test_a_spreadsheet_with_units_thousands_remarks_and_a_footer(tmp_path):
    def german(value):
        return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))

    rows = [(4 * n, *map(german, DATA[n] + 4200), STATES[n], '"seen,\nok"') for n in range(200)]
    rows = [("ms", "mV", "mV", "mV", "-", "-"), *rows, ("End of export",)]
    recording = read_recording(
        write_rows(tmp_path / "a.csv", ["Zeit", *NAMES, "Label", "Notiz"], rows, ";")
    )
    assert_allclose(recording.read(), (DATA + 4200) * 1e3, rtol=1e-6)
    assert (recording.sfreq, recording.channels, labelled(recording)) == (250, NAMES, CHANGES)


def test_a_bad_first_row_is_not_taken_for_the_header(tmp_path):
    path = write_rows(tmp_path / "a.csv", NAMES, [["#DIV/0!", 1.5, 2.5], *DATA])
    with pytest.raises(InputError, match="line 2 has '#DIV/0!' in column C3"):
        read_recording(path, sfreq=100)
