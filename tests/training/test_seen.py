from dataclasses import replace

import numpy as np
import pytest

import bci_online
from bci_online.training.alignment import at_rate
from bci_online.training.inputs import describe_inputs
from bci_online.training.seen import fingerprints, has_seen, holds_any
from tests.training.sessions import CLASSES, altered, session, write_edf


def seen(model, source):
    recording = source if hasattr(source, "read") else bci_online.read_recording(source)
    return has_seen(model, recording, *describe_inputs([recording]))


@pytest.fixture(scope="module")
def model():
    return bci_online.train(session(1, 4), CLASSES, method="csp", channels="C3,C4,Cz")


def test_a_recording_is_known_in_another_format_order_length_or_naming(model, tmp_path):
    recording = session(1, 4)
    signal, names = recording.read(), recording.channels
    assert seen(model, write_edf(recording, tmp_path / "converted.edf"))
    assert seen(model, altered(recording, signal[333:-500, 2::-1], names[2::-1], events=[]))
    assert seen(model, altered(recording, channels=[str(n) for n in range(8)]))
    assert not seen(model, session(2, 4))


def test_a_stretch_is_found_at_its_own_rate_wherever_resampling_began():
    recording = session(1, 2, sfreq=256)
    for late in range(3):
        streamed = at_rate(altered(recording, recording.read(late), events=[]), 100)
        assert holds_any(recording, fingerprints([streamed]))
        assert not holds_any(session(2, 2, sfreq=256), fingerprints([streamed]))


@pytest.mark.parametrize("value", [0, 1234.5, np.nan, np.inf])
def test_a_stretch_with_no_signal_is_nobodys_fingerprint(value):
    one, other = (session(seed, 2).read().copy() for seed in (1, 2))
    one[1000:2000] = other[1000:2000] = value
    one, other = (altered(session(1, 2), signal) for signal in (one, other))
    assert holds_any(one, fingerprints([one]))
    assert not holds_any(other, fingerprints([one]))
    assert fingerprints([altered(one, one.read(1000, 2000)), altered(one, one.read(0, 10))]) == []


def test_a_model_without_fingerprints_goes_by_checksums_and_the_names_of_its_sessions(
    model, tmp_path
):
    earlier = {key: made for key, made in model.provenance.items() if key != "sources"}
    refit = replace(model, provenance=earlier | {"learning": {"recordings": ["session.edf"]}})
    assert seen(refit, session(1, 4))
    assert seen(refit, write_edf(session(2, 1), tmp_path / "session.edf"))
    assert not seen(refit, write_edf(session(2, 1), tmp_path / "another.edf"))


@pytest.mark.slow
def test_real_runs_of_one_person_are_told_apart_and_known_once_converted(real_data, tmp_path):
    paths = sorted((real_data / "physionet" / "S007").glob("*.edf"))[:3]
    runs = [bci_online.read_recording(path) for path in paths]
    sources = fingerprints(runs)
    copy = bci_online.read_recording(write_edf(runs[1], tmp_path / "copy.edf"))
    assert [holds_any(copy, [source]) for source in sources] == [False, True, False]
