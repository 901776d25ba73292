"""Lost electrodes and hum, on simulated signal."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from bci_online import Decoder, InputError
from bci_online.decoding.quality.repair import learn_channel_stats
from bci_online.decoding.quality.usual import learn_signal_stats
from tests.decoding.models import CAP, cap_model, cap_signal, probabilities

SFREQ = 250
C3 = CAP.index("C3")
FAULTS = {
    "zeros": ("flat", lambda x, noise: 0 * x),
    "rail": ("flat", lambda x, noise: 0 * x + 187_500),
    "faint": ("flat", lambda x, noise: 0.2 * noise),
    "nan": ("nan", lambda x, noise: np.nan * x),
    "infinite": ("nan", lambda x, noise: np.inf * x),
    "loud": ("noisy", lambda x, noise: x + 500 * noise),
    "within the ceiling": ("noisy", lambda x, noise: x + 40 * noise),
    "a pop a second": ("noisy", lambda x, noise: x + 5000 * (np.arange(len(x)) % SFREQ == 0)),
}


def spoilt(fault, channels=(C3,), start=4, stop=14, seconds=20):
    signal, span = cap_signal(seconds), slice(start * SFREQ, stop * SFREQ)
    for channel in channels:
        noise = np.random.default_rng(channel).standard_normal(span.stop - span.start)
        signal[span, channel] = FAULTS[fault][1](signal[span, channel], noise)
    return signal


def between(decisions, start, stop=np.inf):
    return [decision for decision in decisions if start <= decision.time < stop]


def hum(microvolts, hz, seconds=12):
    sizes = microvolts * np.random.default_rng(0).uniform(0.7, 1.3, len(CAP))
    return sizes * np.sin(2 * np.pi * hz * np.arange(seconds * SFREQ) / SFREQ)[:, np.newaxis]


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_electrode_is_replaced_named_and_taken_back(fault):
    clean = Decoder(cap_model()).push(cap_signal(20))
    decoder, signal = Decoder(cap_model()), spoilt(fault)
    decisions = decoder.push(signal[: 13 * SFREQ])
    assert decoder.replaced == {"C3": FAULTS[fault][0]}
    assert decoder.channel_quality()["C3"] == "replaced"
    assert f"C3 ({FAULTS[fault][0]})" in "".join(decoder.warnings().values())
    decisions += decoder.push(signal[13 * SFREQ :])
    assert (decoder.replaced, decoder.warnings()) == ({}, {})
    mended = 8 if fault == "a pop a second" else 6.5
    assert {decision.quality for decision in between(decisions, mended)} == {"ok"}
    errors = probabilities(between(decisions, mended)) - probabilities(between(clean, mended))
    assert np.abs(errors).max() < 0.05
    assert np.abs(errors[-10:]).max() < 1e-6


def test_electrodes_that_are_dead_from_the_start_cost_no_decision():
    decisions = Decoder(cap_model()).push(spoilt("zeros", (C3, 9, 12), start=0)[:1500])
    assert {decision.quality for decision in between(decisions, 2.3)} == {"ok"}


def test_bursts_like_those_of_training_are_no_fault():
    def bursty(seed):
        signal = cap_signal(20, seed=seed)
        bursts = np.arange(len(signal)) % 1500 < 550
        signal[bursts, 0] += 400 * np.random.default_rng(seed).standard_normal(bursts.sum())
        return signal

    model = replace(
        cap_model(),
        signal_stats=learn_signal_stats([bursty(1)], SFREQ, 10),
        channel_stats=learn_channel_stats(cap_model(), [bursty(1)]),
    )
    decoder = Decoder(model)
    for second in np.split(bursty(2), 20):
        decoder.push(second)
        assert decoder.replaced == {}


def test_a_passing_artifact_replaces_nothing():
    decoder = Decoder(cap_model())
    assert decoder.push(spoilt("loud", stop=5)[: 6 * SFREQ])[-1].quality == "artifact"
    assert decoder.replaced == {}
    assert decoder.cause() == "the signal is far too large or noisy on C3"


@pytest.mark.parametrize(
    ("fault", "count", "cause"),
    [
        ("zeros", 6, "flat on FC3, FC1, FCz, FC2, FC4, C3, and the model cannot"),
        ("within the ceiling", 6, "noisy on FC3, FC1, FCz, FC2, FC4"),
        ("zeros", 20, "the signal is flat on every channel"),
        ("nan", 20, "not numbers on every channel"),
    ],
)
def test_too_great_a_loss_is_withheld_with_its_cause_until_it_ends(fault, count, cause):
    decoder, signal = Decoder(cap_model()), spoilt(fault, range(count))
    assert not any(decision.label for decision in between(decoder.push(signal[:3250]), 6.5))
    assert cause in decoder.cause()
    assert all(decision.label for decision in between(decoder.push(signal[3250:]), 17))
    assert decoder.cause() is None


def test_repair_does_not_depend_on_chunks_or_on_prepare():
    signal = spoilt("nan", stop=8, seconds=13) + hum(400, 50, 13)
    decoder, pieces = Decoder(cap_model()), []
    cuts = np.sort(np.random.default_rng(0).integers(0, len(signal), 150))
    for start, stop in pairwise([0, *cuts, len(signal)]):
        pieces += decoder.push(signal[start:stop])
        if start % 2:
            decoder.prepare()
    assert pieces == Decoder(cap_model()).push(signal)


def test_an_excluded_channel_has_no_effect_until_it_is_let_back():
    decoder = Decoder(cap_model(), exclude=["c3"])
    decisions = decoder.push(spoilt("loud", start=0)[:1000])
    assert decisions == Decoder(cap_model(), exclude="C3").push(cap_signal(20)[:1000])
    assert decoder.replaced == {"C3": "excluded"}
    decoder.configure(exclude=[])
    assert decoder.replaced == {"C3": "noisy"}


@pytest.mark.parametrize(("names", "cause"), [(CAP[:8], "relies too much"), (["C9"], "no channel")])
def test_an_impossible_exclusion_changes_nothing(names, cause):
    decoder = Decoder(cap_model(), exclude=["Pz"])
    with pytest.raises(InputError, match=cause):
        decoder.configure(exclude=names, speed=2)
    assert (decoder.replaced, decoder.describe()["speed"]) == ({"Pz": "excluded"}, 1)


def test_a_model_with_no_covariance_goes_by_the_electrodes_places():
    model = replace(cap_model(), channel_stats=None)
    clean = between(Decoder(model).push(cap_signal(20)), 7, 14)
    decisions = between(Decoder(model).push(spoilt("zeros", [6])), 7, 14)
    assert np.abs(probabilities(decisions) - probabilities(clean)).max() < 0.1
    assert all(decision.label for decision in decisions)
    decoder = Decoder(model)
    assert decoder.push(spoilt("within the ceiling")[:2500])[-1].label
    assert decoder.replaced == {}  # what the gate passes stays as it was


@pytest.mark.parametrize(
    ("band", "notched", "hz"), [((7, 30), False, 50.1), ((7, 30), False, 60), ((7, 70), True, 50)]
)
def test_hum_that_the_model_cannot_see_withholds_nothing_but_a_pop_still_does(band, notched, hz):
    model, signal = cap_model(band, notched), cap_signal(12) + hum(400, hz)
    signal[9 * SFREQ, C3] += 5000
    decoder = Decoder(model)
    decisions = decoder.push(signal)
    assert {decision.quality for decision in between(decisions, 2.3, 9)} == {"ok"}
    assert {decision.quality for decision in between(decisions, 9, 11)} == {"artifact"}
    assert f"hum near {hz:.0f} Hz" in decoder.warnings()["hum"]


def test_hum_within_the_models_band_is_an_artifact():
    decisions = Decoder(cap_model((7, 70))).push(cap_signal(12) + hum(400, 50))
    assert not any(decision.label for decision in decisions)
