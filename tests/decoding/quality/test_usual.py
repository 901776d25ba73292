from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

from bci_online import Decoder, read_recording
from bci_online.decoding.quality.usual import learn_signal_stats
from bci_online.recordings.playback import decode_recording
from tests.decoding.models import noise, power_model, probabilities


def phases(decisions):
    """The successive qualities after the start, each with its first sample."""
    runs = groupby(decisions, lambda decision: decision.quality)
    return [(quality, next(run).sample) for quality, run in runs][2:]


def loud_left(samples=1500):
    signal = noise(samples, offset=4000)
    signal[:, 0] = noise(samples)[:, 0] * 2
    return signal


def test_the_start_settles_and_clean_signal_is_all_ok():
    decisions = Decoder(power_model()).push(noise(6000, offset=4000))
    assert {d.quality for d in decisions if d.sample < 124} == {"settling"}
    assert {d.quality for d in decisions if d.sample >= 124} == {"ok"}


@pytest.mark.parametrize(
    ("value", "quality"),
    [(np.nan, "gap"), (np.inf, "gap"), (1e38, "gap"), (1e4, "artifact"), (1e11, "artifact")],
)
def test_one_bad_sample_withholds_its_windows_and_leaves_no_trace(value, quality):
    model, signal = power_model(), loud_left()
    clean = Decoder(model).push(signal)
    signal[501, 1] = value
    decisions = Decoder(model).push(signal)
    assert phases(decisions) == [(quality, 503), ("settling", 603), ("ok", 631)]
    for decision in decisions:
        if decision.quality != "ok":
            assert (decision.label, decision.velocity, decision.command) == (None, (0, 0), None)
        assert (decision.probs is None) == (decision.quality == "gap")
    after = slice((631 - 99) // 4, None)
    np.testing.assert_allclose(
        probabilities(decisions[after]), probabilities(clean[after]), atol=0.01
    )


def test_no_filter_state_crosses_a_gap():
    model, signal = power_model(), noise(1000)
    other = signal.copy()
    other[:502] = noise(502, seed=5, offset=4000)
    first, second = (Decoder(model).push(each, gaps=[502]) for each in (signal, other))
    assert phases(first) == [("gap", 503), ("settling", 603), ("ok", 631)]
    assert [d.probs for d in first if d.sample > 502] == [d.probs for d in second if d.sample > 502]


@pytest.mark.parametrize("rail", [None, 187500.0])
def test_too_many_flat_or_railed_channels_are_named_and_recover(rail):
    decoder, signal = Decoder(power_model()), noise(1500)
    signal[500:800, 1:3] = rail or signal[499, 1:3]
    decisions = decoder.push(signal[:700])
    assert list(decoder.channel_quality().values()) == ["ok", "flat", "flat", "ok", "ok", "ok"]
    assert (
        decoder.cause() == "the signal is flat on Cz, C4, and the model cannot do without so much"
    )
    decisions += decoder.push(signal[700:])
    assert {d.quality for d in decisions if 520 < d.sample < 890} == {"flat"}
    assert {d.quality for d in decisions if d.sample > 940} == {"ok"}
    assert set(decoder.channel_quality().values()) == {"ok"}


def test_a_long_hop_is_judged_flat_before_its_decision():
    signal = noise(600)
    signal[299:, 0] = 1.0
    assert [d.quality for d in Decoder(power_model(hop=100)).push(signal)][2:4] == ["ok", "flat"]


@pytest.mark.parametrize("junk", [np.nan, 0.0, 1e30])
def test_a_channel_that_the_model_ignores_cannot_withhold_decisions(junk):
    model, signal = power_model(), noise(600)
    projection = model.branches[0].projection.copy()
    projection[:, 5] = 0
    model = replace(model, branches=(replace(model.branches[0], projection=projection),))
    clean = Decoder(model).push(signal)
    signal[200:400, 5] = junk
    decoder = Decoder(model)
    assert decoder.push(signal) == clean
    assert decoder.channel_quality()["P4"] == "unused"


@pytest.mark.parametrize("scale", [1e-6, 1, 1000])
def test_the_amplitude_ratio_reveals_a_wrong_unit(scale):
    decoder = Decoder(power_model())
    decoder.push(noise(200, offset=4000) * scale)
    assert 0.3 < decoder.amplitude_ratio() / scale < 3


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
