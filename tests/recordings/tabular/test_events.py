import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_online import InputError, read_recording
from bci_online.decoding.markers import loose_label
from tests.recordings.examples import DATA, UNIX, cues, savers, with_events
from tests.recordings.writers import (
    NAMES,
    labelled,
    noise,
    write_edf,
    write_rows,
)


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
        ("sample;label\n1.024;a\n1.664;b\n2.304;a\n", "thousands separators"),
        ("1,2.5,a\n2,6.5,b\n3,10.5,a\n", "Add a header"),
        ("1,2.5\n2,6.5\n1,10.5\n", "Add a header"),
    ],
)
def test_onsets_in_doubt_are_refused(tmp_path, text, remedy):
    with pytest.raises(InputError, match=remedy):
        with_events(tmp_path, text)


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


def test_full_width_typing_is_understood(tmp_path):
    wide = {code: code + 0xFEE0 for code in range(33, 127)}
    row = ",".join(cell.translate(wide) for cell in ("1.6", "left"))
    [event] = with_events(tmp_path, f"onset,label\n{row}\n").events
    assert (event.sample, loose_label(event.label)) == (400, "left")


def test_a_header_without_events_draws_a_warning(tmp_path):
    assert "e.csv lists no event" in str(with_events(tmp_path, "onset,label\n").warnings)
