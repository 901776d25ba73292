import numpy as np
import pytest

from bci_online.console.connect.scope import Traces, judge
from bci_online.recordings.simulation.simulator import Simulator


@pytest.mark.parametrize("preset", ["eeg", "ecog"])
def test_each_electrode_fault_is_named(preset):
    simulator = Simulator(preset)
    samples = simulator.read(round(4 * simulator.sfreq)).astype(float)
    assert set(judge(samples, simulator.sfreq, preset).states) == {"good"}
    samples[:, 3] = 40.0
    samples[:, 4] += np.random.default_rng(0).normal(0, 300, len(samples))
    samples[:, 5] += 100 * np.sin(2 * np.pi * 60 * np.arange(len(samples)) / simulator.sfreq)
    samples[7, 6] = np.nan
    quality = judge(samples, simulator.sfreq, preset)
    assert quality.states[2:8] == ["good", "flat", "noisy", "mains", "missing", "good"]
    assert quality.mains_hz == 60


def test_traces_lose_the_offset_and_ignore_chunking():
    samples = 30_000 + np.random.default_rng(0).normal(0, 10, (1000, 20))
    whole, pieces = Traces(1000, 16).push(samples), Traces(1000, 16)
    rows = np.hstack([pieces.push(chunk)["rows"] for chunk in np.split(samples, [1, 3, 502])])
    assert rows.shape == (4, 250)
    assert np.array_equal(rows, whole["rows"])
    assert np.abs(rows).max() < 50


@pytest.mark.parametrize("mains", [50, 60])
def test_the_notch_takes_out_hum_and_leaves_the_rhythm(mains):
    def amplitude(hertz, notch):
        wave = 100 * np.sin(2 * np.pi * hertz * np.arange(640) / 160)
        return np.abs(Traces(160, 0, notch=notch).push(wave[:, np.newaxis])["rows"][0][320:]).max()

    assert amplitude(mains, notch=True) < 1 < 70 < amplitude(mains, notch=False)
    assert amplitude(10, notch=True) > 95
