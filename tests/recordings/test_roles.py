import numpy as np
import pytest

from bci_online import InputError, read_recording
from bci_online.recordings.roles import Channel, lay_out, role_of
from bci_online.recordings.stream_header import parse_header
from tests.recordings.writers import (
    NAMES,
    labelled,
    noise,
    stream_xml,
    write_edf,
    write_rows,
)


@pytest.mark.parametrize(
    "names", ["X Y Z", "ax ay az", "x_dir y_dir z_dir", "Alpha_TP9 POW.AF3.Theta", "IEOG Photic"]
)
def test_sensors_and_band_powers_are_not_brain_signal(names):
    layout = lay_out([Channel(name) for name in ("Cz", "Fz", *names.split())])
    assert layout.brain_names == ("Cz", "Fz")


def test_a_foreign_unit_among_volts_is_not_brain_signal():
    channels = [Channel("a", unit="uV"), Channel("b", unit="uV"), Channel("c", unit="cmH2O")]
    assert lay_out([*channels, Channel("d")]).brain_names == ("a", "b", "d")


def test_the_user_can_overrule_a_role(tmp_path):
    path = write_edf(
        tmp_path / "a.edf",
        np.c_[noise(), np.repeat([0.0, 3], 200)],
        names=["C3", "Cz", "EOG", "Pad"],
    )
    assert read_recording(path, as_brain="Pad").channels == ("C3", "Cz", "Pad")
    recording = read_recording(path, as_brain=["eog"], as_other=["CZ"], marker_channel="Pad")
    assert (recording.channels, labelled(recording)) == (("C3", "EOG"), [(200, "3")])
    with pytest.raises(InputError, match="'Oz' is not a channel"):
        read_recording(path, as_other=["Oz"])
    with pytest.raises(InputError, match="no EEG or ECoG channel"):
        read_recording(path, as_other=["C3", "Cz", "Pad"])


@pytest.mark.parametrize(
    ("role", "names"),
    [
        ("eeg", "C3..,EEG Fpz-Cz,T3,A1,M2,EXG Channel 0,ch7,12,FCC3h,EEG.AF3,RAW_TP9,G12,Iz"),
        ("ecog", "ECoG 12,ECOG_RIGHT_0,iEEG3"),
        ("trigger", "Status,STI 014,Trig1,TRIGGER,Marker0,event_code,Label,StimulusCode"),
        ("other", "EOG-left,HEOG,EEG EOG1,EKG,EMG chin,AccX,Gyro Y,Battery,PacketCounter,CQ.AF3"),
    ],
)
def test_roles(role, names):
    assert {name: role_of(name) for name in names.split(",")} == dict.fromkeys(
        names.split(","), role
    )


@pytest.mark.parametrize(
    ("labels", "brain"),
    [
        ("Trig1,A1,A2,B32,EX1,AUX1", "A1,A2,B32"),
        ("Timestamp,Counter,Interpolate,AF3,T7,HardwareMarker,Markers", "AF3,T7"),
        ("Fp1,AUX_1,ACC_X,SampleCounter,Markers", "Fp1"),
        ("EEG 1,Battery Level,Counter,Link Quality,Validation Indicator", "EEG 1"),
        ("TP9,AF7,Right AUX", "TP9,AF7"),
        ("EXG1,EXG2,Accel0", "EXG1,EXG2"),
        (",,", "ch1,ch2,ch3"),
    ],
)
def test_amplifiers_that_call_every_channel_eeg(labels, brain):
    channels = [{"label": name, "type": "EEG", "unit": "uV"} for name in labels.split(",")]
    header = parse_header(stream_xml(count=len(channels), channels=channels))
    assert lay_out(header.channels).brain_names == tuple(brain.split(","))


def test_unlabelled_channels_take_the_users_names(tmp_path):
    path = write_rows(tmp_path / "a.csv", None, np.c_[np.arange(400) / 100, noise()])
    recording = read_recording(path, channel_names="C3,EOG,C4")
    assert (recording.channels, recording.given_names) == (("C3", "C4"), ("C3", "EOG", "C4"))
    recording = read_recording(path, channel_names=["C3", "C4"], as_other=["ch1"])
    assert recording.given_names == ("ch1", "C3", "C4")
    for names, message in (("C3", "1 names, but there are 3"), ("C3,c3,C4", "repeats c3")):
        with pytest.raises(InputError, match=message):
            read_recording(path, channel_names=names)
    named = read_recording(write_edf(tmp_path / "a.edf", noise()), channel_names="O1,Oz,O2")
    assert (named.channels, named.given_names) == (NAMES, ())
    assert "--channel-names is ignored" in named.warnings[0]
