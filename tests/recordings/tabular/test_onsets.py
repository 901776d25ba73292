from datetime import UTC, datetime, timedelta

import mne
import numpy as np
import pytest

from bci_online import InputError, read_recording
from tests.recordings.examples import (
    ROWS,
    UNIX,
    cues,
    table,
    with_events,
)
from tests.recordings.writers import NAMES, labelled, noise, write_edf, write_rows

EXPECTED = [(50, "1"), (250, "2")]
START = datetime(2024, 1, 1, 10, tzinfo=UTC)


@pytest.mark.parametrize(
    "name",
    [
        *("a-eve.txt", "a-eve.fif", "list.txt", "named.csv", "headed.csv"),
        *("a.npy", "a.csv", "a.txt", "a-annot.fif"),
    ],
)
@pytest.mark.parametrize("start", [START, None])
def test_mnes_own_lists_fit_a_cropped_recording(tmp_path, name, start):
    raw = mne.io.RawArray(noise().T * 1e-6, mne.create_info(list(NAMES), 100, "eeg"), 320)
    raw.set_meas_date(start).save(tmp_path / "a_raw.fif")
    events, _ = mne.events_from_annotations(
        raw.set_annotations(mne.Annotations([0.5, 2.5], 0, ["1", "2"]))
    )
    path = tmp_path / name
    if name == "a.csv":  # as MNE writes it, through pandas
        times = [(start or datetime(1970, 1, 1)) + timedelta(seconds=at) for at in (3.7, 5.7)]
        rows = [(at.replace(tzinfo=None), 0, code) for at, code in zip(times, "12", strict=True)]
        write_rows(path, ["onset", "duration", "description"], rows)
    elif name in ("a.txt", "a-annot.fif"):
        raw.annotations.save(path)
    elif name == "headed.csv":
        write_rows(path, ["sample", "zero", "event_id"], events)
    elif name == "named.csv":
        write_rows(path, ["label", "previous", "sample"], events[:, ::-1])
    else:
        (np.save if name == "a.npy" else mne.write_events)(path, events)
    assert labelled(read_recording(tmp_path / "a_raw.fif", events=path)) == EXPECTED


def test_dates_count_from_the_start_in_the_header(tmp_path):
    path = write_edf(tmp_path / "a.edf", noise())
    path.write_bytes(path.read_bytes().replace(b"01.01.8500.00.00", b"01.01.2410.00.00"))
    for hour in (10, 11):
        rows = [(f"2024-01-01 {hour}:00:0{at}", code) for at, code in ((0.5, 1), (2.5, 2))]
        write_rows(tmp_path / f"{hour}.csv", ["onset", "description"], rows)
    assert labelled(read_recording(path, events=tmp_path / "10.csv")) == EXPECTED
    rows = [("02/01/2024 10:00:00.5", 1), ("02/01/2024 10:00:02.5", 2)]
    local = write_rows(tmp_path / "local.csv", ["onset", "description"], rows)
    assert labelled(read_recording(path, events=local)) == EXPECTED
    with pytest.raises(InputError, match="time zone"):
        read_recording(path, events=tmp_path / "11.csv")


@pytest.mark.parametrize(
    "text",
    [
        "latency,type\n3.001,a\n6.001,b\n",
        "latency,type\n3,a\n6,b\n",
        f"latency,type,marker_value,timestamp\n3,a,10,{UNIX}\n6,b,20,{UNIX + 3}\n",
        "latency,type\n751.2,a\n1500.9,b\n",
    ],
)
def test_a_latency_is_seconds_or_samples(tmp_path, text):
    assert cues(with_events(tmp_path, text)) == [(750, "a"), (1500, "b")]


def test_columns_of_one_name_are_on_one_clock(tmp_path):
    events = write_rows(tmp_path / "e.csv", ["TimeStamp", "Code"], [(5, "a"), (8, "b")])
    recording = read_recording(table(tmp_path, TimeStamp=2 + ROWS / 250), events=events, unit="uV")
    assert (cues(recording), recording.warnings) == ([(750, "a"), (1500, "b")], ())


def test_samples_for_a_cropped_recording_say_where_they_count_from(tmp_path):
    raw = mne.io.RawArray(noise().T * 1e-6, mne.create_info(list(NAMES), 100, "eeg"), 320)
    recording = read_recording(
        raw, events=write_rows(tmp_path / "e.csv", ["sample", "label"], EXPECTED)
    )
    assert labelled(recording) == EXPECTED
    assert "first_samp, 320" in recording.warnings[0]


def test_a_choice_between_two_onsets_is_told(tmp_path):
    recording = with_events(tmp_path, "fixation_onset,cue_onset,label\n1,2,a\n5,6,b\n")
    assert any("fixation_onset is taken" in warning for warning in recording.warnings)


@pytest.mark.parametrize(
    ("first", "column", "onset", "as_other", "row", "warning"),
    [
        (301, "Latency", 1301, (), 1000, "hold its values"),
        (301, "Latency", 1301, "Sample", 1300, None),
        (301, "sample", 1301, (), 1301, "name it counter"),
        (301, "counter", 1301, (), 1000, None),
        (9000, "sample", 10_000, (), 1000, "hold its values"),
        (9000, "sample", 1000, (), 1000, None),
    ],
)
def test_events_on_a_devices_counter(tmp_path, first, column, onset, as_other, row, warning):
    (tmp_path / "e.csv").write_text(f"{column},Event\n{onset},1\n{onset + 500},2\n")
    path = table(tmp_path, Sample=first + ROWS)
    recording = read_recording(path, sfreq=250, events=tmp_path / "e.csv", as_other=as_other)
    assert cues(recording) == [(row, "1"), (row + 500, "2")]
    assert ((warning or "counter") in str(recording.warnings)) == bool(warning)
