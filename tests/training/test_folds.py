import re

import numpy as np
import pytest

from bci_online import evaluate, load_model
from bci_online.training.blocks import block_warning, find_blocks
from bci_online.training.epoching import cut_trials
from bci_online.training.fit_settings import FitSettings
from bci_online.training.folds import blockwise_folds
from bci_online.training.train import run_training
from tests.training.sessions import CLASSES, altered, session


def relabelled(recording, labels, **fields):
    events = [(event.sample, label) for event, label in zip(recording.events, labels, strict=True)]
    return altered(recording, events=events, **fields)


def drifting_rest(order):
    """A file for each letter, with no task in it. By chance, those of A have a loose electrode."""
    files = []
    for seed, label in enumerate(order):
        rest = session(seed, 3, depth=0, pace=4)
        gains = [1 + 2 * (label == "A"), *[1] * 7]
        files.append(relabelled(altered(rest, rest.read() * gains), label * 6))
    return files


def test_trains_folds_take_each_class_in_the_order_of_time():
    trials = cut_trials([session(trials=10)], CLASSES, FitSettings())
    assert find_blocks(trials) is None
    tested = np.concatenate([fold.test for fold in blockwise_folds(trials, 5)])
    for label in 0, 1:
        own = tested[trials.labels[tested] == label]
        assert own.tolist() == np.flatnonzero(trials.labels == label).tolist()


@pytest.mark.parametrize(
    ("order", "blocked"),
    [
        ("ABBABAABABBAABABBABAABAB", False),
        ("ABABABABABABABABABABABAB", False),
        ("AABAAABAAAABAABAAABAAABA", False),
        ("AAAAAABBBBBBAAAAAABBBBBB", True),
        ("ABBABAABABBAABABCCCCCCCC", True),
    ],
)
def test_blocks_are_told_from_a_mixed_order(order, blocked):
    recording = relabelled(session(trials=12, pace=4), order)
    trials = cut_trials([recording], ",".join(sorted(set(order))), FitSettings())
    assert (find_blocks(trials) is not None) == blocked


@pytest.mark.parametrize(
    ("order", "blocked", "warning"),
    [
        ("ABBABAABABBAABABBABAABAB", False, ""),
        ("AAAAAAAAAAAABBBBBBBBBBBB", False, "the trials are sorted by class"),
        ("AAAAAABBBBBBBBBBBBAAAAAA", True, "the labels come in 3 blocks or files"),
    ],
)
def test_sorted_epochs_are_doubted_and_epochs_in_blocks_are_blocks(order, blocked, warning):
    epochs = relabelled(session(trials=12, pace=4), order, epoched=True)
    trials = cut_trials([epochs], "A,B", FitSettings())
    assert (find_blocks(trials) is not None) == blocked
    assert re.split("[.,]", block_warning(trials) or "")[0] == warning


def test_rest_in_four_files_gets_no_verdict_and_the_model_keeps_the_doubt(tmp_path):
    training = run_training(drifting_rest("ABBA"), "A,B", method="csp")
    assert training.score.accuracy == 1
    assert (training.standing, training.score.beats_chance) == ("unknown", False)
    for fold, _ in training.fit.fold_models:
        assert set(np.bincount(training.fit.trials.runs[list(fold.test)])) <= {0, 6}
    training.model.save(tmp_path / "m")
    provenance = load_model(tmp_path / "m").provenance
    assert "No verdict" in provenance["verdict"]
    assert any("drift" in warning for warning in provenance["warnings"])


@pytest.mark.parametrize(("cv", "p_value"), [("runs", 0.5**6), ("1x3", 1)])
def test_blocks_are_evidence_only_if_they_are_held_out_whole(cv, p_value):
    options = {"methods": "csp", "calibration_folds": 0, "adapt": False, "cv": cv}
    document = evaluate(drifting_rest("ABABAB"), "A,B", **options)
    [result] = document["results"]
    assert (result["accuracy"], result["p_value"]) == (1, pytest.approx(p_value))
    assert any("drift" in warning for warning in document["warnings"])
