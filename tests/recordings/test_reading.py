import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from bci_online import InputError, read_recording
from bci_online.recordings.reading import read_recordings
from tests.recordings import writers
from tests.recordings.examples import counts, few
from tests.recordings.writers import (
    labelled,
    noise,
    write_edf,
    write_rows,
)

CUE = np.repeat([0, 1], 200)
SAMPLES = {
    "edf": lambda at: writers.write_edf(at / "t.edf", noise(), notes=[(1, "a")]),
    "bdf": lambda at: writers.write_edf(at / "t.bdf", noise()),
    "gdf": lambda at: writers.write_gdf(at / "t.gdf", counts(), events=[(5, 769)]),
    "eeg": lambda at: writers.write_brainvision(at / "t.vhdr", counts()).with_suffix(".eeg"),
    "vhdr": lambda at: writers.write_brainvision(at / "t.vhdr", counts()),
    "ascii": lambda at: writers.write_brainvision(
        at / "t.vhdr", counts(), form="ASCII"
    ).with_suffix(".eeg"),
    "dat": lambda at: writers.write_bci2000(at / "b.dat", counts(), CUE),
    "xdf": lambda at: writers.write_xdf(at / "t.xdf", writers.signal_stream(noise())),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", SAMPLES)
@few
@given(share=st.floats(0.02, 0.97), allow=st.booleans())
def test_a_truncated_file_is_named_so_and_never_misread(folder, kind, share, allow):
    path = SAMPLES[kind](folder)
    whole, content = read_recording(path).read(), path.read_bytes()
    size = int(len(content) * share)
    # Nothing can tell that a BCI2000 file was cut exactly between two samples.
    size += kind == "dat" and (len(content) - size) % 9 == 0
    size -= 4 * (kind == "vhdr")  # its last unit is the default, and no loss
    path.write_bytes(content[:size])
    try:
        recording = read_recording(path, allow_truncated=allow)
    except InputError as error:
        message = str(error)
    else:
        message = " ".join(recording.warnings)
        assert allow or kind == "xdf"
        assert_array_equal(recording.read(), whole[: recording.samples])
    assert "truncated" in message


@pytest.mark.slow
@pytest.mark.parametrize("kind", SAMPLES)
@few
@given(damage=st.dictionaries(st.integers(0, 1300), st.integers(0, 255), min_size=1, max_size=8))
def test_a_damaged_file_is_read_or_refused(folder, kind, damage):
    path = SAMPLES[kind](folder)
    content = bytearray(path.read_bytes())
    for index, byte in damage.items():
        content[index % len(content)] = byte
    path.write_bytes(content)
    try:
        recording = read_recording(path)
    except InputError:
        return
    assert recording.read().shape == (recording.samples, len(recording.channels))
    assert all(0 <= event.sample < recording.samples for event in recording.events)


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


def test_what_the_daemon_imports_loads_no_heavy_library():
    code = (
        "import sys, bci_online.cli.config, bci_online.recordings.stream_header, "
        "bci_online.recordings.reading;"
        "print([m for m in ('mne', 'scipy', 'sklearn', 'matplotlib') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
