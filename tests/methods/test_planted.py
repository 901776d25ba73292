"""Methods must find what was planted, judged on fresh simulated trials."""

from functools import cache

import numpy as np
import pytest

from bci_online.decoding.signal.statistics import Template
from bci_online.methods import CSP, SOBDA, PhaseSync, registry
from bci_online.methods.base import FitContext
from tests.methods.planted import DENSE_EEG, ECOG, EEG, Planted
from tests.methods.small import BARE

LEARNING = ["dsspl", "spec-csp", "isspl", "sobda", "csssp", "sparse-cssp", "cssp", "dfbcsp"]
SHORT_FIR = ["sparse-cssp", "cssp"]  # too few taps for a sharp peak
SELECTING = ["cssbp", "sbcsp", "fbcsp", "psd", "wavelet-csp", "tsgsp"]
NOISE = Planted(channels=12, seconds=2, suppression=0)


@cache
def training_trials():
    return EEG.draw(200)


@cache
def fitted(name):
    return registry.create(name, EEG.sfreq, {"n_repeats": 1} if name == "cssbp" else {}).fit(
        *training_trials(), FitContext(calibrate=False)
    )


@pytest.fixture(scope="module")
def fresh():
    return EEG.draw(1000, seed=1)


@pytest.mark.slow
def test_the_signal_is_hard_for_csp(fresh):
    assert 0.65 <= fitted("csp").score(*fresh) <= 0.70


@pytest.mark.slow
@pytest.mark.parametrize("name", LEARNING + SELECTING)
def test_learning_the_spectrum_pays(name, fresh):
    trials, y = fresh
    assert fitted(name).score(trials[:400], y[:400]) >= (0.85 if name == "cssp" else 0.90)


def mean_within(curve, band):
    return curve.y[(curve.x >= band[0]) & (curve.x <= band[1])].mean()


@pytest.mark.slow
@pytest.mark.parametrize("name", LEARNING + SELECTING)
def test_the_learned_spectrum_is_the_planted_one(name):
    insights = fitted(name).insights_
    for curve in insights.spectra[:2] or insights.band_weights:
        assert mean_within(curve, EEG.informative) > 0.5
        if name not in SHORT_FIR:
            assert 18.5 <= curve.x[curve.y.argmax()] <= 24.5
        assert mean_within(curve, EEG.informative) > 4 * mean_within(curve, EEG.distractor)
    assert insights.spectra or insights.band_weights


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in LEARNING + SELECTING if name != "psd"])
def test_the_learned_patterns_are_the_planted_ones(name):
    learned = np.array([pattern.values for pattern in fitted(name).insights_.patterns])
    for topography in EEG.topographies.T:
        assert np.abs(np.corrcoef(topography, learned)[0, 1:]).max() > 0.9


@pytest.mark.slow
def test_cssbp_weights_the_channels_that_carry_the_signal():
    trials, y = NOISE.draw(120)
    rng = np.random.default_rng(0)
    rhythm = NOISE.rhythm(rng, (len(y), 1), (15, 18)) * (1 + y[:, None, None])
    trials[:, [3, 4]] += 8 * rhythm
    insights = (
        registry.create("cssbp", 100, {"n_repeats": 2})
        .fit(trials, y, FitContext(calibrate=False))
        .insights_
    )
    weights, curve = insights.channel_weights[0].values, insights.band_weights[0]
    assert set(np.argsort(weights)[-2:]) == {3, 4}
    assert 14 <= curve.x[curve.y.argmax()] <= 19


@pytest.mark.slow
@pytest.mark.parametrize(
    ("head", "count", "names"),
    [(DENSE_EEG, 280, ["dsspl", "spec-csp"]), (ECOG, 150, ["sparse-cssp", "dsspl"])],
    ids=["118 channels", "three-class ECoG"],
)
def test_the_papers_sizes(head, count, names):
    training, unseen = head.draw(count), head.draw(240, seed=1)
    for name in names:
        method = registry.create(name, head.sfreq, {"band": head.band}).fit(*training, BARE)
        assert method.score(*unseen) >= 0.90, name


def coupled(count, seed):
    """Channels 2 and 7 have a rhythm of equal power in both classes; in class 1 it is shared."""
    rng = np.random.default_rng(seed)
    y, trials = np.arange(count) % 2, NOISE.noise(rng, count)
    rhythms = NOISE.rhythm(rng, (count, 2), (10, 14))
    rhythms[y == 1, 1] = np.roll(rhythms[y == 1, 0], 2, axis=-1)
    trials[:, [2, 7]] += 5 * rhythms
    return trials, y


def test_phase_sync_finds_coupling_that_power_cannot():
    method = PhaseSync(100).fit(*coupled(100, 0))
    assert method.insights_.chosen["pairs"][0] == ["ch3", "ch8"]
    assert method.score(*coupled(200, 1)) >= 0.90
    assert CSP(100).fit(*coupled(100, 0)).score(*coupled(200, 1)) < 0.75


TIMES = np.arange(NOISE.samples) / NOISE.sfreq
BUMP = np.exp(-0.5 * ((TIMES - 0.8) / 0.08) ** 2)


def evoked(count, seed):
    """The classes' responses differ in sign alone, so their power is the same."""
    trials, y = NOISE.draw(count, seed)
    return trials + 10 * np.multiply.outer(2 * y - 1, np.outer(NOISE.topographies[:, 0], BUMP)), y


@pytest.mark.parametrize("options", [{}, {"readout": "energy"}, {"linear_weight": 1}])
def test_sobdas_linear_term_finds_an_evoked_response(options):
    method = SOBDA(100, **options).fit(*evoked(120, 0))
    assert method.score(*evoked(200, 1)) >= 0.90
    (template,) = (b.statistic for b in method.model_.branches if isinstance(b.statistic, Template))
    assert abs(TIMES[np.abs(template.waveforms).argmax()] - 0.8) < 0.15
    pattern = method.insights_.patterns[-1].values
    assert abs(np.corrcoef(pattern, NOISE.topographies[:, 0])[0, 1]) > 0.8


def test_sobda_without_its_linear_term_misses_the_response():
    assert SOBDA(100, linear_weight=0).fit(*evoked(120, 0)).score(*evoked(200, 1)) < 0.62


def test_sobda_leaves_the_linear_term_out_where_it_cannot_help():
    sliding = SOBDA(100).fit(*evoked(120, 0), context=FitContext(window=100))
    assert sliding.insights_.chosen == fitted("sobda").insights_.chosen == {"linear_weight": 0}
