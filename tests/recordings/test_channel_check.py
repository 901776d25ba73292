import numpy as np
import pytest
from numpy.testing import assert_allclose

from bci_online import Decoder, evaluate, read_recording, train
from bci_online.live.daemon.stream_decoder import StreamDecoder
from bci_online.recordings.playback import decode_recording
from bci_online.recordings.stream_header import parse_header
from tests.recordings import writers
from tests.recordings.examples import C3, C4, C5, PULSES, ROWS, table
from tests.recordings.writers import noise

EIGHT = tuple(f"ch{number}" for number in range(1, 9))
CAP = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
CUES = [(at, "ab"[at // 400 % 2]) for at in range(0, 4800, 400)]
QUICK = {"method": "csp", "calibration_folds": 0, "trial": (0.5, 3.5)}


def accelerometer():
    return [0.03, 0.97, -0.24] + noise(5000, seed=1) / 5000


def unicorn(dead=0):
    """Simulated: EEG, accelerometer, gyroscope, battery, counter and validity."""
    eeg = noise(5000, 8)
    for at, label in CUES:
        eeg[at : at + 400, 6 + (label == "b")] *= 3
    eeg[:, :dead] = 0
    still = np.ones(5000)
    return np.c_[eeg + 2e4, accelerometer(), noise(5000, seed=2) / 100, 80 * still, ROWS, still]


def as_xdf(folder, data):
    markers = writers.marker_stream([(50 + at / 100, label) for at, label in CUES])
    return writers.write_xdf(folder / "a.xdf", writers.signal_stream(data, channels=()), markers)


def as_array(folder, *columns, **keywords):
    np.save(folder / "a.npy", np.column_stack(columns))
    return read_recording(folder / "a.npy", sfreq=250, **keywords)


def test_sensors_and_a_counter_are_left_out_and_have_no_say_in_the_unit(tmp_path):
    data = unicorn(dead=5)
    recording = read_recording(as_xdf(tmp_path, data))
    assert (recording.channels, len(recording.other_channels)) == (EIGHT, 9)
    assert_allclose(recording.read(), data[:, :8], atol=0.01)
    assert "ch9, ch10, ch11 (an accelerometer)" in str(recording.warnings)
    assert read_recording(tmp_path, as_brain="ch12").channels == (*EIGHT, "ch12")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("reading", "channels"),
    [
        ({}, EIGHT),
        ({"channel_names": CAP}, CAP),
        ({"as_brain": [f"ch{number}" for number in range(9, 18)]}, None),  # as 0.2.0 read it
    ],
)
def test_a_model_decodes_the_file_and_the_stream_alike(tmp_path, reading, channels):
    data = unicorn(dead=5 if channels else 0).astype(np.float32)
    path = as_xdf(tmp_path, data)
    model = train(path, "a,b", **QUICK, **reading)
    assert model.channels == (channels or tuple(f"ch{number}" for number in range(1, 18)))
    filed = [
        each.probs["a"] for each in decode_recording(model, read_recording(path)) if each.probs
    ]
    header = parse_header(writers.stream_xml(count=17))
    stream, live = StreamDecoder(header, Decoder(model), None), []
    for rows in np.split(ROWS, 250):
        live += stream.push(data[rows], (rows / 100).tolist(), is_sound=True)
        stream.prepare()
    assert len(filed) > 500
    assert_allclose([each.probs["a"] for each in live if each.probs], filed, atol=1e-3)
    assert evaluate(path, model=model)["results"][0]["accuracy"] > 0.9


@pytest.mark.parametrize(
    ("column", "reason"),
    [
        (ROWS % 256, "it counts up"),
        (101 + ROWS // 2 % 100, "it counts up"),
        (ROWS // 8, "it counts up"),
        (PULSES, "it holds codes"),
    ],
)
def test_what_no_electrode_could_give_is_left_out(tmp_path, column, reason):
    recording = as_array(tmp_path, C3, column, C4)
    assert recording.channels == ("ch1", "ch3")
    assert f"no brain signal: ch2 ({reason})" in str(recording.warnings)
    assert ("ch3 (it comes after ch2)" in str(recording.warnings)) == (reason == "it counts up")


def test_electrodes_stay_though_dead_or_beside_loose_ones(tmp_path):
    mains = 5000 * np.sin(2 * np.pi * ROWS / 5)
    railed = np.where(ROWS % 1000 < 20, C5, 187500)
    recording = as_array(tmp_path, ROWS % 256, 0 * C3, mains + C3, mains + C4, C5, railed)
    assert recording.channels == ("ch2", "ch3", "ch4", "ch5", "ch6")
    in_millivolts = [0, 1, 0] + noise(5000, seed=1) / 1000  # offsets that add up to 1
    assert len(as_array(tmp_path, C3 / 1000, in_millivolts).channels) == 4


def test_a_flag_that_never_changes_is_no_electrode(tmp_path):
    recording = read_recording(table(tmp_path, flags=0 * ROWS, Cz=0 * ROWS), sfreq=250)
    assert recording.channels == ("C3", "C4", "Cz")


@pytest.mark.parametrize(
    ("column", "reason"),
    [(C5 / 50, "far fainter"), (5000 * np.sin(ROWS / 150) + C5, "its spectrum is no brain's")],
)
def test_a_channel_unlike_the_others_is_kept_with_a_warning(tmp_path, column, reason):
    recording = as_array(tmp_path, noise(5000), column)
    assert len(recording.channels) == 4
    assert f"may be none: ch4 ({reason}" in str(recording.warnings)


def test_doubtful_names_are_listed_until_the_user_decides(tmp_path):
    path = table(tmp_path, time=ROWS / 250, A1=C4, A3=C3, akku=C5)
    assert "may be none: akku (no electrode's name)." in str(read_recording(path).warnings)
    assert "akku" not in str(read_recording(path, as_brain=["akku"]).warnings)


@pytest.mark.parametrize("lead", [accelerometer(), 1e4 + ROWS // 8 / 31.25], ids=["motion", "time"])
def test_electrodes_stay_where_sensors_and_a_counter_come_first(tmp_path, lead):
    stream = as_xdf(tmp_path, np.column_stack([lead, ROWS % 256, noise(5000, 8)]))
    assert_allclose(read_recording(stream).read(), noise(5000, 8), atol=1e-3)


def test_a_second_amplifier_after_the_firsts_counter_stays(tmp_path):
    assert len(as_array(tmp_path, noise(5000), ROWS, 20 * noise(5000, seed=1)).channels) == 6


@pytest.mark.parametrize("faint", [1023 - (ROWS % 97 == 0), (C3 / C3.std() / 5).round()])
def test_an_electrode_whose_last_bit_flickers_holds_no_codes(tmp_path, faint):
    assert len(as_array(tmp_path, (512 + noise(5000)).round(), faint).channels) == 4
