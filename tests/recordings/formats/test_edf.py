import re

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from bci_online import InputError, read_recording
from tests.recordings import writers
from tests.recordings.examples import (
    CUES,
    PULSES,
    counts,
    cues,
    edf,
    few,
    seeds,
)
from tests.recordings.writers import (
    NAMES,
    labelled,
    noise,
    write_edf,
)


@few
@given(
    seed=seeds,
    suffix=st.sampled_from([".edf", ".bdf"]),
    unit=st.sampled_from([("uV", 1), ("mV", 1e3), ("V", 1e6)]),
    cues=st.dictionaries(st.integers(0, 399), st.sampled_from(["T1", "Füße", "a b"]), max_size=5),
    span=st.tuples(st.integers(0, 400), st.integers(0, 400)),
)
def test_edf_agrees_with_edfio(folder, seed, suffix, unit, cues, span):
    notes = [(sample / 100, label) for sample, label in cues.items()]
    data = noise(seed=seed) / unit[1]
    path = writers.write_edf(folder / f"a{suffix}", data, notes=notes, unit=unit[0])
    reader = edfio.read_bdf if suffix == ".bdf" else edfio.read_edf
    expected = np.array([each.data for each in reader(path.read_bytes()).signals]).T * unit[1]
    recording = read_recording(path)
    assert_allclose(recording.read(*span), expected[slice(*span)], atol=1e-4)
    assert labelled(recording) == sorted(cues.items())
    assert (recording.channels, recording.sfreq, recording.warnings) == (NAMES, 100, ())


@few
@given(
    pauses=st.lists(st.sampled_from([0, 0, 0.25, 3]), min_size=3, max_size=3),
    first=st.sampled_from([0, 0.5]),
)
def test_cues_after_a_gap_stay_aligned(folder, pauses, first):
    onsets = first + np.arange(4) + np.cumsum([0, *pauses])
    notes = [(onset + 0.5, f"cue{index}") for index, onset in enumerate(onsets)]
    recording = read_recording(writers.write_edf_plus_d(folder / "d.edf", counts(), onsets, notes))
    assert labelled(recording) == [(100 * index + 50, f"cue{index}") for index in range(4)]
    assert len(recording.segments) == 1 + np.count_nonzero(pauses)
    assert_allclose(recording.times([0, 100, 200, 300]), onsets - first)
    assert_array_equal(recording.read(), counts())


def test_a_cue_in_a_gap_is_reported_and_not_moved(tmp_path):
    path = writers.write_edf_plus_d(tmp_path / "d.edf", counts(), [0, 1, 9, 10], [(5, "lost")])
    recording = read_recording(path)
    assert recording.events == ()
    assert "1 × lost" in recording.warnings[0]


def test_mixed_rates_are_not_silently_resampled(tmp_path):
    slow = edfio.EdfSignal(np.arange(40.0), 10, label="O1", physical_dimension="uV")
    line = np.zeros(1600)
    line[803] = 7
    fast = edfio.EdfSignal(line, 400, label="Trigger")
    path = writers.write_edf(tmp_path / "m.edf", noise(), extra=[slow, fast])
    recording = read_recording(path)
    assert (recording.channels, recording.sfreq) == (NAMES, 100)
    assert "O1 (10 Hz)" in recording.warnings[0]
    assert labelled(recording) == [(200, "7")]
    held = read_recording(path, as_brain=["O1"]).read(95, 125)[:, 3]
    assert_allclose(held, np.arange(95, 125) // 10, atol=0.01)


@pytest.mark.parametrize("rest", [0, 0xFF00])
def test_bdf_status_ignores_device_flags_and_need_not_return_to_zero(tmp_path, rest):
    status = np.repeat([0, 1, 2, 1], 100) + rest + np.repeat([0x180000, -0x680000], [150, 250])
    limits = (-(2**23), 2**23 - 1)
    line = edfio.BdfSignal(status.astype(float), 100, label="Status", physical_range=limits)
    recording = read_recording(writers.write_edf(tmp_path / "s.bdf", noise(), extra=[line]))
    assert labelled(recording) == [(100, "1"), (200, "2"), (300, "1")]
    assert recording.other_channels == ("Status",)


def test_edf_of_annotations_only_is_refused(tmp_path):
    edfio.Edf([], annotations=[edfio.EdfAnnotation(0, 30, "Sleep")]).write(tmp_path / "h.edf")
    with pytest.raises(InputError, match="annotations only"):
        read_recording(tmp_path / "h.edf")


def test_edf_that_its_recorder_never_closed_is_read(tmp_path):
    content = bytearray(writers.write_edf(tmp_path / "a.edf", noise()).read_bytes())
    content[236:244] = b"-1      "
    (tmp_path / "a.edf").write_bytes(content[:-10])
    recording = read_recording(tmp_path / "a.edf")
    assert recording.samples == 300
    assert "did not close" in recording.warnings[0]


def test_trigger_codes_survive_coarse_scaling(tmp_path):
    path = edf(tmp_path, PULSES, "Trigger", physical_range=(-8000, 8000))
    assert cues(read_recording(path)) == CUES


def test_a_date_in_place_of_the_version(tmp_path):
    path = write_edf(tmp_path / "a.edf", noise())
    path.write_bytes(b"20200101" + path.read_bytes()[8:])
    assert_allclose(read_recording(path).read(), noise(), atol=0.01)


def test_a_records_onset_that_lacks_its_nul_moves_no_cue(tmp_path):
    path = writers.write_edf_plus_d(tmp_path / "a.edf", writers.noise(), range(4), [(1.75, "left")])
    ended = path.read_bytes()
    path.write_bytes(re.sub(rb"\x14\x14\0(\+[^\0]+)", b"\x14\x14\\1\0", ended))
    assert path.read_bytes() != ended
    assert writers.labelled(read_recording(path)) == [(175, "left")]
