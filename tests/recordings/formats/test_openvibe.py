"""OpenViBE's three files, written here from its description of them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bci_online import InputError, read_recording
from bci_online.decoding.markers import loose_label
from tests.recordings.writers import NAMES, labelled, noise, spans, write_mat, write_rows

DATA = noise(400)
TIMES = 2 + np.arange(400) / 100 + 3 * (np.arange(400) >= 200)
STIMULATIONS = [(2.5, 769), (7.25, 770)]
SIGNAL, CODES = 0x5BA36127195FEAE1, 0x6F752DD0082A321E


def node(identifier, *content):
    def coded(number):
        width = number.bit_length() // 7 + 1
        return (number | 1 << 7 * width).to_bytes(width)

    parts = (each.to_bytes(8).lstrip(b"\0") if isinstance(each, int) else each for each in content)
    return coded(identifier) + coded(len(body := b"".join(parts))) + body


def chunk(index, seconds, content):
    return node(
        0x2E60AD1887A29BDF,
        node(0x30A56D8AB9C12238, index),
        node(0x093E6A0AC5A9467B, int(seconds * 2**32)),
        node(0x8D4B0BE87051265C, content),
    )


def signal_chunks(index, data):
    def axis(size, labels):
        named = (node(0x00153E40190227E0, label.encode()) for label in labels)
        return node(0x0000E3C03A7D5141, node(0x001302F736D8438A, size), *named)

    rate = node(0x007855DE3748D375, node(0x00141C430C37006B, 100))
    shape = node(0x0072F5607ED2CBED, axis(3, NAMES), axis(20, []))
    yield chunk(index, 0, node(0x002B395F108ADFAE, shape, rate))
    for at in range(0, 400, 20):
        values = node(0x00B18C10427D098C, data[at : at + 20].T.astype("<f8").tobytes())
        yield chunk(index, TIMES[at], node(0x00CF210102375310, node(0x0012066308FBC165, values)))


def write_ov(path, *signals):
    types = (node(0x732EC1D1FE904087, each) for each in [CODES] + [SIGNAL] * len(signals))
    parts = [node(0x0A45DFA3, node(0x0282, b"OpenViBE_Stream_File"))]
    parts.append(node(0xF59505AB3684C8D8, *types))
    for date, code in STIMULATIONS:
        fields = node(0x006FA5DB4BAC31E9, code), node(0x00B866D814DA5374, int(date * 2**32))
        one = node(0x0016EAC629FBCAA1, *fields, node(0x14EE055F87FBCC9C, 0))
        parts.append(chunk(0, 0, node(0x00CF210102375310, node(0x006DEABE7FC05A20, one))))
    for index, data in enumerate(signals, 1):
        parts += signal_chunks(index, data)
    path.write_bytes(b"".join(parts))
    return path


def write_csv(path, times=TIMES, stimulations=((50, 2.5, 769), (225, 7.25, 770))):
    cells = {row: (code, date, 0) for row, date, code in stimulations}
    rows = [
        (f"{time:.5f}", row // 200, *DATA[row], *cells.get(row, ("", "", "")))
        for row, time in enumerate(times)
    ]
    header = ["Time:100Hz", "Epoch", *NAMES, "Event Id", "Event Date", "Event Duration"]
    return write_rows(path, header, rows)


def write_converted(path):
    stims = np.array([(*each, 0) for each in STIMULATIONS])
    names = np.array(NAMES, dtype=object)
    return write_mat(
        path, samples=DATA, sampleTime=TIMES, samplingFreq=100, channelNames=names, stims=stims
    )


@pytest.mark.parametrize(
    ("name", "write"),
    [("a.ov", lambda path: write_ov(path, DATA)), ("a.csv", write_csv), ("a.mat", write_converted)],
)
def test_each_file_gives_the_same_signal_gap_and_cues(tmp_path, name, write):
    write(tmp_path / name)
    recording = read_recording(tmp_path)
    assert (recording.channels, recording.sfreq) == (NAMES, 100)
    assert_allclose(recording.segments, [(0, 200, 0), (200, 400, 5)], atol=1e-6)
    assert labelled(recording) == [(50, "769"), (225, "770")]
    assert_allclose(recording.read(), DATA, atol=1e-4)


@pytest.mark.parametrize("second", [1.0, 30.0], ids=["overlapping", "far apart"])
@pytest.mark.parametrize("as_other", [(), "Time:100Hz"])
def test_a_cue_stays_in_its_own_epoch(tmp_path, second, as_other):
    times = np.r_[np.arange(200) / 100, second + np.arange(200) / 100]
    path = write_csv(tmp_path / "a.csv", times, [(0, 0, 769), (200, second, 770)])
    recording = read_recording(path, as_other=as_other)
    assert labelled(recording) == [(0, "769"), (200, "770")]
    assert as_other or spans(recording) == [(0, 200), (200, 400)]


def test_an_epoch_that_begins_after_its_cue_keeps_it(tmp_path):
    codes = [(0, 1.5, 769), (200, 6.5, 770)]
    recording = read_recording(write_csv(tmp_path / "a.csv", TIMES, codes))
    assert labelled(recording) == [(0, "769"), (200, "770")]
    assert "epochs begin 0.5 s after code 770" in str(recording.warnings)


def test_one_of_several_signals_is_chosen_by_its_number(tmp_path):
    path = write_ov(tmp_path / "a.ov", DATA, -DATA)
    with pytest.raises(InputError, match=r"--signal-stream, among: 2 \(3 channels, 100 Hz\), 3"):
        read_recording(path)
    assert_allclose(read_recording(path, signal_stream="3").read(), -DATA, atol=1e-4)


def test_a_file_that_is_cut_short_is_read_only_on_request(tmp_path):
    path = write_ov(tmp_path / "a.ov", DATA)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="--allow-truncated"):
        read_recording(path)
    assert_allclose(read_recording(path, allow_truncated=True).read(), DATA[:380], atol=1e-4)
    path.write_bytes(b"another program's" * 9)
    with pytest.raises(InputError, match="Generic Stream Writer"):
        read_recording(path)


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("OVTK_GDF_Left", "769"),
        ("OVTK_GDF_Cue_Unknown_Undefined", "783"),
        ("OVTK_GDF_Arm_Right_Movement", "1098"),
        ("ovtk_stimulationid_VisualStimulationStop", "32780"),
        ("OVTK_StimulationId_NonTarget", "33286"),
        ("OVTK_StimulationId_Label_0A", "33034"),
    ],
)
def test_a_stimulation_may_be_given_by_its_name(name, code):
    assert loose_label(name) == loose_label(code) != loose_label("left")
