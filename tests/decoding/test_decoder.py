import gc
import tracemalloc
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import hilbert, sosfilt, sosfilt_zi

from bci_online import Decoder, InputError
from bci_online.decoding.model.readout import LinearHead, Readout, softmax
from bci_online.decoding.signal.engine import Engine
from bci_online.decoding.signal.filters import bandpass, causal_filter
from bci_online.decoding.signal.statistics import PhaseLocking
from bci_online.training.window_scores import window_scores
from tests.decoding.models import (
    cap_model,
    cap_signal,
    every_part_model,
    noise,
    power_model,
    probabilities,
)


@pytest.mark.parametrize(
    "model",
    [
        power_model(),
        every_part_model(),
        every_part_model(rbf=False),
        every_part_model(coupling="pairwise"),
        every_part_model(coupling="pairwise", rbf=False, classes=("a", "b")),
        every_part_model(window=101, hop=1),
        every_part_model(window=50, hop=50),
        every_part_model(window=50, hop=70),
        every_part_model(window=900, hop=200),
    ],
)
def test_streaming_equals_the_batch_definition(model):
    signal = noise(1500, offset=4000)
    decisions = Decoder(model).push(signal)
    lasts = [s for s in range(model.window - 1, len(signal)) if (s + 1) % model.hop == 0]
    assert [decision.sample for decision in decisions] == lasts
    expected = softmax(window_scores(model, signal.T, [s + 1 - model.window for s in lasts]))
    assert expected.std(axis=0).max() > 1e-3
    np.testing.assert_allclose(probabilities(decisions), expected, atol=1e-9)


def test_filters_start_at_the_offset_as_scipy_does():
    signal = noise(300, 1, offset=4000)[:, 0]
    for sos in bandpass((7, 30), 100), np.array([[0.2, 0.1, 0.0, 1.0, -0.7, 0.0]]):
        expected, _ = sosfilt(sos, signal, zi=sosfilt_zi(sos) * signal[0])
        np.testing.assert_allclose(causal_filter(sos, signal), expected, atol=1e-8)


@settings(max_examples=30)
@given(cuts=st.lists(st.integers(0, 1200), max_size=60), prepare=st.booleans())
def test_chunking_changes_nothing_even_through_faults(cuts, prepare):
    model, signal, gap = every_part_model(), noise(1200, offset=100), 703
    signal[200, 1], signal[450:453, 2], signal[900:950, 0] = np.nan, 5000, signal[899, 0]
    decoder, pieces = Decoder(model), []
    edges = [0, *sorted(cuts), len(signal)]
    for start, stop in pairwise(edges):
        pieces += decoder.push(signal[start:stop], gaps=[gap - start] * (start <= gap < stop))
        if prepare:
            decoder.prepare()
    assert pieces == Decoder(model).push(signal, gaps=[gap])
    assert {d.quality for d in pieces} == {"ok", "gap", "artifact", "flat", "settling"}


@settings(max_examples=20)
@given(cut=st.integers(120, 590), value=st.sampled_from([0.0, 1e4, np.nan]))
def test_a_decision_never_depends_on_a_later_sample(cut, value):
    model, signal = every_part_model(), noise(600)
    whole = Decoder(model).push(signal)
    signal[cut:] = value
    changed = Decoder(model).push(signal)
    assert [d for d in changed if d.sample < cut] == [d for d in whole if d.sample < cut]
    assert changed != whole


def test_a_decoder_that_joins_midway_keeps_the_grid_and_converges():
    model, signal = power_model(), noise(1000)
    late = Decoder(model, start=301).push(signal[301:])
    whole = Decoder(model).push(signal)[-len(late) :]
    assert late[0].sample == 403
    assert [d.sample for d in late] == [d.sample for d in whole]
    np.testing.assert_allclose(probabilities(late)[-1], probabilities(whole)[-1], atol=1e-9)


def test_times_are_those_of_each_windows_last_sample():
    times = 50 + np.arange(120) / 99
    decisions = Decoder(power_model()).push(noise(120), times)
    assert [d.time for d in decisions] == list(times[99::4])


def test_pairwise_coupling_recovers_consistent_probabilities():
    truth = np.log([0.5, 0.3, 0.2])
    heads = tuple(
        LinearHead(np.array([0]), np.zeros((1, 1)), np.array([truth[a] - truth[b]]))
        for a, b in [(0, 1), (0, 2), (1, 2)]
    )
    scores = Readout(heads, "pairwise").scores(np.zeros(1), 3)
    np.testing.assert_allclose(softmax(scores), np.exp(truth))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_scores_that_overflow_are_withheld_not_published_as_nan():
    model = power_model()
    loud = np.tile([1e29, 0, 0, 1, 0, 0], (8, 1))
    model = replace(model, branches=(replace(model.branches[0], sos=loud),))
    last = Decoder(model).push(noise(200))[-1]
    assert (last.label, last.quality, last.probs) == (None, "artifact", {"left": 0.5, "right": 0.5})


def test_memory_does_not_grow_with_the_streams_age():
    decoder, signal = Decoder(power_model()), noise(4000)
    tracemalloc.start()
    sizes = []
    ours = [tracemalloc.Filter(True, "*decoding*")]  # other threads allocate too
    for _ in range(2):
        for _ in range(5):
            decoder.push(signal)
        gc.collect()  # empties the interpreter's free lists
        sizes.append(sum(t.size for t in tracemalloc.take_snapshot().filter_traces(ours).traces))
    tracemalloc.stop()
    assert sizes[1] - sizes[0] < 20_000  # one pointer a hop would be 40,000


def test_a_transposed_chunk_is_refused():
    with pytest.raises(InputError, match="samples × 6 channels"):
        Decoder(power_model()).push(noise(100).T)


@pytest.mark.parametrize("step", [1, 2, 3, 6])
def test_phase_locking_agrees_with_the_hilbert_transform(step):
    windows = causal_filter(bandpass((9, 13), 100), noise(50 * 210, 2).T).reshape(2, 50, 210)
    windows = windows.swapaxes(0, 1)
    phases = np.angle(hilbert(windows - windows.mean(axis=-1, keepdims=True)))[..., 18::step]
    locking = np.abs(np.exp(1j * (phases[:, 0] - phases[:, 1])).reshape(50, 8, -1).mean(axis=-1))
    measured = PhaseLocking(np.array([[0, 1]]), 24, 0.7, step).measure(windows)[:, 0]
    # The two weigh the Nyquist bin differently, which may tip a sub-window over the threshold.
    assert np.mean(measured == (locking > 0.7).mean(axis=-1)) > 0.9


class Learner:
    """Offers one model from the first cue on, and notes what it is told."""

    def __init__(self, model):
        self.model, self.offer, self.blocks, self.trials = model, None, [], []

    def cued(self, sample):
        self.cue_sample = sample

    def hear(self, block, last, usable):
        self.blocks.append(block.copy())
        if last == self.cue_sample + 3:
            self.offer = self.model

    def answered(self, trial, lost):
        self.trials.append((trial, lost))

    def next_model(self):
        offer, self.offer = self.offer, None
        return offer


def test_a_new_model_takes_over_between_trials_with_no_decision_missed():
    old, signal = cap_model(), cap_signal(12)
    new = replace(old, readout=replace(old.readout, gain=3.0))
    signal[:, 3] = np.nan
    learner = Learner(Engine(new))
    decoder = Decoder(old, cued=True, confidence=1, listener=learner)
    decoder.cue("left", 1006)
    decisions = decoder.push(signal)
    decoder.prepare()
    [(trial, lost)] = learner.trials
    assert (trial.model, lost, decoder.model) == (old.id, ["FC2"], new)
    np.testing.assert_array_equal(np.vstack(learner.blocks), signal)
    assert [d.model for d in decisions] == [
        (old, new)[d.sample > trial.sample].id for d in decisions
    ]
    after = [decision for decision in decisions if decision.sample > trial.sample]
    assert all(decision.label for decision in after)
    expected = Decoder(new).push(signal)[-len(after) :]
    np.testing.assert_allclose(probabilities(after), probabilities(expected), atol=1e-5)


def test_a_new_model_that_does_not_fit_is_not_taken():
    learner = Learner(power_model(window=200))
    decoder = Decoder(power_model(), cued=True, listener=learner)
    decoder.cue("left", 200)
    assert decoder.push(noise(800))[-1].model == power_model().id
    assert "differs in its window" in decoder.warnings()["learning"]


def test_a_command_that_was_never_sent_fires_again():
    decoder, signal = Decoder(power_model()), noise(400) * [3, 1, 1, 1, 1, 1]
    fired = []
    for hop in np.split(signal, 100):
        fired += [decision.sample for decision in decoder.push(hop) if decision.command]
        if fired == [decoder.samples - 1]:
            decoder.withdraw()
    assert np.diff(fired).tolist() == [4]
