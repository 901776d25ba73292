import numpy as np
import pytest
from scipy.stats import binomtest
from sklearn import metrics

from bci_online.decoding.model.readout import softmax
from bci_online.methods.shared.gain import fit_gain
from bci_online.scoring.metrics import WITHHELD, score_answers, wolpaw_bits
from bci_online.scoring.verdict import standing, verdict


def test_figures_agree_with_scikit_learn_and_scipy():
    rng = np.random.default_rng(0)
    labels = rng.choice(3, 200, p=[0.5, 0.3, 0.2])
    probs = softmax(rng.normal(size=(200, 3)) + np.eye(3)[labels])
    answers = np.where(rng.random(200) < 0.1, WITHHELD, probs.argmax(axis=1))
    score = score_answers(labels, answers, probs)
    assert score.accuracy == metrics.accuracy_score(labels, answers)
    assert score.kappa == pytest.approx(metrics.cohen_kappa_score(labels, answers))
    assert score.auc == pytest.approx(metrics.roc_auc_score(labels, probs, multi_class="ovr"))
    assert (
        score.confusion
        == metrics.confusion_matrix(labels, answers, labels=[0, 1, 2, -1])[:3].tolist()
    )
    right = int((labels == answers).sum())
    assert score.interval == pytest.approx(binomtest(right, 200).proportion_ci(method="wilson"))


def scored(confusion, **options):
    counts = np.array(confusion)
    labels, answers = (np.repeat(axis.ravel(), counts.ravel()) for axis in np.indices(counts.shape))
    return score_answers(labels, answers, np.eye(len(counts))[answers], **options)


@pytest.mark.parametrize(("right", "beats"), [(23, False), (25, False), (26, True)])
def test_equal_classes_get_the_binomial_test_at_five_percent(right, beats):
    score = scored([[13, 7], [33 - right, right - 13]])
    assert score.p_value == pytest.approx(binomtest(right, 40, 0.5, "greater").pvalue)
    assert score.beats_chance == beats


def test_unequal_classes_are_judged_by_their_balanced_accuracy():
    score = scored([[51, 17], [6, 16]])
    assert score.accuracy < score.chance
    assert score.beats_chance
    assert score.bits_per_trial > 0
    lazy = scored([[80, 0], [19, 1]])
    assert not lazy.beats_chance
    assert lazy.bits_per_trial == pytest.approx(0.024, abs=0.001)


@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_guessing_at_unequal_classes_seldom_beats_chance(share):
    rng = np.random.default_rng(0)
    guesses = rng.binomial([80, 12], share, size=(150, 2))
    beat = [scored([[80 - a, a], [12 - b, b]]).beats_chance for a, b in guesses]
    assert np.mean(beat) <= 0.06


@pytest.mark.parametrize(
    ("confusion", "expected"),
    [
        ([[11, 9], [9, 11]], "chance"),
        ([[65, 35], [35, 65]], "weak"),
        ([[3, 0], [0, 3]], "unsure"),
        ([[12, 3], [3, 12]], "unsure"),
        ([[14, 1], [2, 13]], "usable"),
        ([[22, 4, 4], [4, 22, 4], [4, 4, 22]], "usable"),
    ],
)
def test_a_model_is_accurate_enough_only_if_its_whole_interval_is(confusion, expected):
    score = scored(confusion)
    assert standing(score) == expected
    assert ("accurate enough" in verdict(score)) == (expected == "usable")


def test_a_block_counts_as_one_trial():
    many = scored([[40, 0], [0, 40]], blocks=np.arange(80) // 10)
    assert many.p_value == pytest.approx(0.5**8)
    assert many.interval == scored([[4, 0], [0, 4]]).interval
    few = scored(20 * np.eye(4, dtype=int), blocks=np.arange(80) // 10)
    assert (few.beats_chance, standing(few)) == (False, "unknown")


def test_always_answering_the_commonest_class_does_not_beat_chance():
    labels = np.repeat([0, 1], [90, 10])
    score = score_answers(labels, np.zeros(100, int), np.tile([0.9, 0.1], (100, 1)))
    assert (score.accuracy, score.chance, score.bits_per_trial) == (0.9, 0.9, 0)
    assert "does not beat chance" in verdict(score)


def test_repeats_add_no_evidence():
    labels, answers = np.arange(20) % 2, np.r_[np.arange(13) % 2, np.arange(7) % 2]
    once = score_answers(labels, answers, np.eye(2)[answers])
    often = score_answers(
        np.tile(labels, 10), np.tile(answers, 10), np.eye(2)[np.tile(answers, 10)], 10
    )
    assert (often.interval, often.p_value, often.trials) == (once.interval, once.p_value, 20)


def test_information_per_trial():
    assert wolpaw_bits(1, 4) == 2
    assert wolpaw_bits(0.9, 2) == pytest.approx(0.531, abs=1e-3)


def test_the_gain_undoes_overconfidence_and_stays_finite():
    rng = np.random.default_rng(0)
    scores = rng.normal(size=(4000, 1, 1)) * [1, -1]
    labels = (rng.random(4000) < softmax(scores)[:, 0, 1]).astype(int)
    assert fit_gain(20 * scores, labels) == pytest.approx(1 / 20, rel=0.1)
    labels = np.arange(10) % 2
    flawless = (2 * np.eye(2)[labels] - 1)[:, None]
    assert softmax(fit_gain(flawless, labels) * flawless).max() == pytest.approx(6 / 7, abs=0.01)
