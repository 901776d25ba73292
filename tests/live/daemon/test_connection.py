"""Imitations of real amplifiers' streams, all carrying the same simulated signal."""

import time
from dataclasses import replace

import numpy as np
import pytest

from bci_online import Recording, read_recording
from bci_online.live.discovery import Selector, find_streams
from bci_online.recordings.playback import decode_recording
from tests.decoding.models import CHANNELS, noise
from tests.live.rig import as_messages, assert_same_decisions, offline, run_here
from tests.support import unique_name, wait_until

SIGNAL = np.round(noise(400), 1)
COUNTER = np.arange(400.0)[:, np.newaxis]
ZEROS = 0 * COUNTER
IN_ORDER = ",".join(CHANNELS)
UNITLESS = ("OpenBCI GUI", "volts, undeclared")


def labelled(names, **fields):
    return [{"label": name, **fields} for name in names]


IMITATIONS = {
    "OpenBCI GUI": (
        {"channels": 8},
        np.hstack([SIGNAL + 9000, ZEROS - 187500, ZEROS]),
        ["--channel-map", IN_ORDER],
    ),
    "BioSemi": (
        {"channels": ["Trig1", *(f"A{n}" for n in range(1, 7)), "EX1"]},
        np.hstack([COUNTER, SIGNAL[:, ::-1], COUNTER]),
        ["--channel-map", "C3=A6,Cz=A5,C4=5,P3=A3,Pz=a2,P4=A1"],
    ),
    "Emotiv": (
        {
            "channels": [
                "Timestamp",
                "Counter",
                "Interpolate",
                *CHANNELS,
                "HardwareMarker",
                "Markers",
            ]
        },
        np.hstack([COUNTER + 1.7e9, COUNTER % 128, ZEROS, SIGNAL + 4200, ZEROS, ZEROS]),
        [],
    ),
    "Brain Products": (
        {
            "channels": labelled(CHANNELS[:3], scalingfactor="0.1")
            + labelled(CHANNELS[3:], scalingfactor="0.05")
            + labelled(["AUX_1", "ACC_X", "SampleCounter", "Markers"], unit=""),
            "dtype": "int16",
        },
        np.round(np.hstack([SIGNAL * np.repeat([10, 20], 3), ZEROS, ZEROS, COUNTER, ZEROS - 1])),
        [],
    ),
    "g.tec": (
        {
            "channels": labelled(["EEG P4-Ref", "pz", "P3..", "C4", "CZ", "c3"], unit="uV")
            + labelled(["Battery Level", "Counter", "Link Quality"], unit="")
        },
        np.hstack([SIGNAL[:, ::-1], ZEROS + 93, COUNTER, ZEROS + 100]),
        [],
    ),
    "MNE-LSL": ({"unit": "0", "kind": "eeg", "dtype": "double64"}, SIGNAL * 1e-6, []),
    "volts, undeclared": ({"unit": ""}, SIGNAL * 1e-6, []),
    "a wrong unit": ({"unit": "microvolts"}, SIGNAL * 1e-3, ["--unit", "mV"]),
}


def assert_imitation_is_decoded(make, serve, amplifier, model, path):
    header, samples, flags = IMITATIONS[make]
    served = serve(*flags, "--record", path)
    amplifier(served.stream, **header).send(samples)
    status = served.digested(len(samples))
    stale = status["dropped"]["stale"]
    assert_same_decisions(served.decisions, offline(model, SIGNAL), stale, tolerance=1e-3)
    assert any("inferred" in text for text in status["warnings"]) == (make in UNITLESS)

    assert served.stop() == 0
    recorded = decode_recording(model, read_recording(path))
    assert_same_decisions(served.decisions, as_messages(recorded), stale, tolerance=1e-4)


@pytest.mark.parametrize("make", IMITATIONS)
def test_the_same_signal_gives_the_same_decisions(make, bench, model, tmp_path):
    assert_imitation_is_decoded(make, bench.serve, bench.amplifier, model, tmp_path / "run.xdf")


@pytest.mark.slow
@pytest.mark.parametrize("make", ["Brain Products", "MNE-LSL"])
def test_integers_and_doubles_come_through_lsl(make, serve, amplifier, model, tmp_path):
    assert_imitation_is_decoded(make, serve, amplifier, model, tmp_path / "run.xdf")


@pytest.mark.slow
def test_muse_has_one_name_for_all_sensors_and_unix_stamps(serve, amplifier, model):
    name = unique_name("Muse's")
    amplifier(name, ["X", "Y", "Z"], 52, kind="ACC", clock=time.time)
    amplifier(name, ["PPG1", "PPG2", "PPG3"], 64, kind="PPG", clock=time.time)
    amplifier(name, [*CHANNELS, "Right AUX"], clock=time.time).start()
    served = serve(stream=name)
    decision = served.decision()
    assert 0 <= decision["sent"] - decision["time"] <= 0.5
    assert any("not on the LSL clock" in text for text in served.status("running")["warnings"])


def test_unlabelled_channels_go_by_position_with_a_warning(bench, model):
    served = bench.serve()
    bench.amplifier(served.stream, 6).send(SIGNAL)
    status = served.digested(len(SIGNAL))
    assert_same_decisions(served.decisions, offline(model, SIGNAL))
    assert any("by position" in text for text in status["warnings"])


def test_a_faster_stream_is_resampled_as_decode_does_it(bench, model):
    served, signal = bench.serve(), noise(1500).astype(np.float32)
    bench.amplifier(served.stream, sfreq=256).send(signal)
    status = served.digested(len(signal))
    decoded = decode_recording(model, Recording.from_array(signal, 256, CHANNELS))
    assert_same_decisions(served.decisions, as_messages(decoded))
    assert any("resampling from 256 Hz" in text for text in status["warnings"])


def test_an_undeclared_unit_is_inferred_once_the_signal_comes_alive(bench, model):
    served, signal = bench.serve(), np.vstack([np.zeros((150, 6)), SIGNAL])
    bench.amplifier(served.stream, unit="").send(signal * 1e-6)
    served.digested(len(signal))
    expected = offline(model, signal)[-1]
    assert served.decisions[-1]["quality"] == "ok"
    assert served.decisions[-1]["probs"] == pytest.approx(expected["probs"], abs=1e-5)


def test_an_amplitude_far_from_training_draws_a_warning(bench):
    served = bench.serve()
    bench.amplifier(served.stream).start(gains=0.05)
    served.status(where=lambda status: any("times the training" in w for w in status["warnings"]))
    served.until(lambda: "times the training" in served.log, "the log")


def test_streams_that_cannot_fit_give_errors_until_one_does(bench):
    served = bench.serve()
    misfits = {
        "lower than the model's 100 Hz": {"sfreq": 50},
        "missing channels: C3, C4": {"channels": ["O2", "Cz", "O1", "P3", "Pz", "P4"]},
        "there are 4 where 6 are needed": {"channels": 4},
        "text, not signal": {"channels": 1, "dtype": "string"},
        "no sampling rate": {"sfreq": 0},
        "limit is 1 to 2,048": {"channels": 2049},
        "limit is 50 kHz": {"sfreq": 60_000},
    }
    for cause, header in misfits.items():
        misfit = bench.amplifier(served.stream, **header)
        served.status("error", lambda status, cause=cause: cause in status["detail"])
        assert not misfit.outlet.have_consumers()
        misfit.close()
    assert served.decisions == []
    bench.amplifier(served.stream).start()
    served.decision()
    assert "Traceback" not in served.log


def test_duplicate_names_are_refused_until_one_is_left(bench):
    served = bench.serve()
    first, second = (bench.amplifier(served.stream).start() for _ in range(2))
    detail = served.status("error", lambda status: "ambiguous" in status["detail"])["detail"]
    assert first.source_id in detail
    assert second.source_id in detail
    assert served.decisions == []
    second.close()
    assert served.status("running")["stream"]["source_id"] == first.source_id


def test_duplicate_names_are_told_apart_by_source_id(bench):
    served = bench.serve("--source-id", "second")
    for source_id in "first", "second":
        bench.amplifier(served.stream, source_id=source_id).start()
    assert served.status("running")["stream"]["source_id"] == "second"


def test_streams_lists_them_with_their_names_as_text(amplifier):
    name = unique_name("[red]\u202e")
    source = amplifier(name)
    (line,) = [s for s in run_here("streams").stdout.splitlines() if source.source_id in s]
    assert line.split()[:4] == [name.replace("\u202e", "\\u202e"), "EEG", "6", "100"]


def test_streams_are_chosen_by_type_or_host_and_by_default_for_brain_signal(amplifier):
    name = unique_name()
    for kind in "ECoG", "Gaze":
        amplifier(name, kind=kind)

    def both():
        ours = [each for each in find_streams() if each.header.name == name]
        return ours if len(ours) == 2 else None

    ecog, gaze = streams = wait_until(both)
    assert Selector().matches(streams) == Selector(host=ecog.host).matches(streams) == [ecog]
    assert Selector().matches([gaze]) == Selector(host="elsewhere").matches(streams) == []
    assert Selector(type="gaze").matches(streams) == Selector(name).matches([gaze]) == [gaze]


def test_a_unit_that_was_guessed_wrongly_is_guessed_again(bench, model):
    served, signal = bench.serve(), np.vstack([noise(200) * 1e-3, noise(1000, seed=1)])
    bench.amplifier(served.stream, unit="").send(signal)
    status = served.digested(len(signal))
    assert served.decisions[-1]["quality"] == "ok"
    assert served.decisions[-1]["probs"] == pytest.approx(
        offline(model, signal)[-1]["probs"], abs=1e-4
    )
    assert any("µV was inferred" in text for text in status["warnings"])


def test_names_given_in_training_serve_the_same_unlabelled_amplifier(bench, model, tmp_path):
    replace(model, given_names=("EOG", *CHANNELS[::-1])).save(tmp_path / "named.bci")
    served = bench.serve(model=tmp_path / "named.bci")
    bench.amplifier(served.stream, 7).send(np.hstack([COUNTER, SIGNAL[:, ::-1]]))
    status = served.digested(len(SIGNAL))
    assert_same_decisions(served.decisions, offline(model, SIGNAL))
    assert not any("unlabelled" in text for text in status["warnings"])
