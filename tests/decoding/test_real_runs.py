from dataclasses import replace

import pytest

from bci_online import read_recording
from bci_online.decoding.quality import learn_signal_stats
from bci_online.recordings.playback import decode_recording
from tests.decoding.models import power_model


@pytest.mark.parametrize("person", [f"S{number:03}" for number in range(1, 13)])
def test_the_gate_withholds_under_a_twentieth_of_a_real_run(real_data, person):
    *training, test = (
        read_recording(real_data / "physionet" / person / f"{person}R{run:02}.edf")
        for run in (4, 8, 12)
    )
    model = power_model(test.channels, test.sfreq, window=480, hop=6)
    stats = learn_signal_stats((run.read() for run in training), model.sfreq, model.hop)
    qualities = [d.quality for d in decode_recording(replace(model, signal_stats=stats), test)]
    assert qualities.count("ok") > 0.95 * len(qualities)
