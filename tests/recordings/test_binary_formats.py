"""EDF, BDF, GDF, BrainVision and BCI2000: the parsers written here."""

import edfio
import mne
import numpy as np
import pybv
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from bci_online import InputError, read_recording
from tests.recordings import writers
from tests.recordings.writers import NAMES, labelled, noise, spans

seeds = st.integers(0, 999)
few = settings(max_examples=25)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("formats")


def counts(samples=400, seed=0):
    return noise(samples, seed=seed).round()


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


@few
@given(
    seed=seeds,
    version=st.sampled_from([1.25, 2.1, 2.51]),
    per_record=st.sampled_from([1, 10, 400]),
    cues=st.none() | st.dictionaries(st.integers(0, 399), st.integers(769, 772), max_size=5),
)
def test_gdf_round_trip(folder, seed, version, per_record, cues):
    events = None if cues is None else sorted(cues.items())
    data = counts(seed=seed)
    path = writers.write_gdf(folder / "a.gdf", data, 100, events, version, per_record)
    recording = read_recording(path)
    assert_allclose(recording.read(), data / 10, atol=1e-5)
    assert labelled(recording) == [(sample, str(code)) for sample, code in events or []]
    assert (recording.channels, recording.sfreq, recording.warnings) == (NAMES, 100, ())


def test_gdf_runs_are_segments_and_withheld_labels_can_be_supplied(tmp_path):
    path = writers.write_gdf(
        tmp_path / "a.gdf", counts(), events=[(50, 769), (200, 32766), (250, 783)]
    )
    (tmp_path / "true.txt").write_text("1\n4\n")
    recording = read_recording(path, events=tmp_path / "true.txt")
    assert labelled(recording) == [(50, "769"), (250, "772")]
    assert spans(recording) == [(0, 200), (200, 400)]


@few
@given(
    seed=seeds,
    form=st.sampled_from(["INT_16", "INT_32", "IEEE_FLOAT_32", "ASCII"]),
    vectorized=st.booleans(),
    decimal=st.sampled_from(".,"),
    cue=st.integers(0, 399),
)
def test_every_brainvision_export_gives_the_same_samples(
    folder, seed, form, vectorized, decimal, cue
):
    data, markers = counts(seed=seed), [(cue, "Stimulus", "S  2")]
    path = writers.write_brainvision(folder / "a.vhdr", data, markers, form, vectorized, decimal)
    recording = read_recording(path)
    assert_array_equal(recording.read(), data / 2)
    assert labelled(recording) == [(cue, "S  2")]


def test_brainvision_agrees_with_mne_even_when_renamed(tmp_path):
    pybv.write_brainvision(
        data=noise().T * 1e-6,
        sfreq=100,
        ch_names=list(NAMES),
        fname_base="old",
        folder_out=tmp_path,
        events=np.array([[120, 2]]),
    )
    expected = mne.io.read_raw_brainvision(tmp_path / "old.vhdr", verbose="error").get_data()
    for path in list(tmp_path.iterdir()):
        path.rename(path.with_name(f"new{path.suffix.upper()}"))
    recording = read_recording(tmp_path / "new.EEG")
    assert_allclose(recording.read(), expected.T * 1e6, atol=1e-4)
    assert labelled(recording) == [(120, "S  2")]


def test_a_brainvision_pause_is_a_gap(tmp_path):
    path = writers.write_brainvision(tmp_path / "a.vhdr", counts(), [(150, "New Segment", "")])
    assert spans(read_recording(path)) == [(0, 150), (150, 400)]
    path.with_suffix(".eeg").unlink()
    with pytest.raises(InputError, match=r"data file, a\.eeg, is not in the same folder"):
        read_recording(path)


@few
@given(
    seed=seeds,
    form=st.sampled_from(["int16", "int32", "float32"]),
    bit=st.integers(1, 7),
    code=st.integers(1, 2**16 - 1),
)
def test_bci2000_applies_gain_and_offset(folder, seed, form, bit, code):
    data, codes = counts(seed=seed), np.repeat([0, code, 0, 1], 100)
    recording = read_recording(writers.write_bci2000(folder / "a.dat", data, codes, form, bit))
    assert_allclose(recording.read(), (data - 10) / 2, atol=1e-5)
    assert labelled(recording) == [(100, str(code)), (300, "1")]
    assert (recording.channels, recording.sfreq) == (NAMES, 100)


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
