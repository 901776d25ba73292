import json
from dataclasses import replace

import pytest

import bci_online
from bci_online.cli import main
from bci_online.console.models.review import review
from bci_online.console.serving.launch import Tuning
from bci_online.console.workspace import Workspace
from bci_online.learning.fitting import settings_of
from bci_online.learning.offline import OfflineLearner
from bci_online.training.fit_settings import check_settings
from bci_online.training.prior import learn_prior
from tests.learning.people import (
    MOVED,
    accuracy,
    answers,
    at_random,
    calibrated,
    learner_of,
    relabelled,
    run,
    swapped,
)
from tests.support import run_command
from tests.training.sessions import CLASSES, command, write_edf


@pytest.mark.slow
def test_with_shuffled_labels_accuracy_stays_at_chance():
    trials = []
    for seed in range(6):
        calibration = at_random(run(seed, 6, depth=0), seed=20)
        model = bci_online.train(calibration, CLASSES, method="csp", hop=0.5, rest="none")
        learner = learner_of(model, calibration, every=4)
        shuffled = at_random(run(10 + seed, 8), seed)
        trials += answers(model, [shuffled], learner, confidence=1, deadline=5)
        assert sum(refit.taken for refit in learner.refits) >= 3
    assert 0.35 < accuracy(trials) < 0.65


def test_no_answer_depends_on_its_own_label_or_a_later_one():
    model, calibration = calibrated(3)
    recording = run(1, 2)
    labels = [event.label for event in recording.events]
    changed = relabelled(recording, labels[:2] + [{"T1": "T2", "T2": "T1"}[x] for x in labels[2:]])
    before, after = (
        answers(model, [each], learner_of(model, calibration, every=1), confidence=1, deadline=5)
        for each in (recording, changed)
    )
    same = [one.probs == other.probs for one, other in zip(before, after, strict=True)]
    assert same[:3] == [True] * 3
    assert not same[3]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "deep-csp"])
def test_three_trials_a_class_are_enough_to_start(method):
    model, calibration = calibrated(3, method, rest=None)
    learner = learner_of(model, calibration, every=8)
    trials = answers(model, [run(1, 12)], learner)
    assert learner.model.provenance["method"] == method
    assert learner.model.detector is not None
    assert learner.model.channel_stats is not None
    assert learner.model.provenance["trials"] == {"left": 15, "right": 15}
    assert accuracy(trials[-8:]) >= 0.85


@pytest.mark.slow
def test_a_model_from_a_prior_and_no_labels_learns_with_its_prior(tmp_path, caplog):
    prior = learn_prior({"a": run(1), "b": run(2)}, CLASSES)
    path = tmp_path / "lab.prior"
    prior.save(path)
    model = bci_online.train(run(3, 3, MOVED), prior=path, hop=0.1)
    learner = OfflineLearner.from_folder(model, tmp_path, 8)
    trials = answers(model, [run(4, 12, MOVED)], learner)
    assert "prior" in learner.model.provenance["chosen"]["shares"]
    assert accuracy(trials[-16:]) >= 0.85
    path.unlink()
    OfflineLearner.from_folder(model, tmp_path)
    assert "refits do without the model's prior" in caplog.text


@pytest.mark.slow
def test_a_prior_that_a_persons_trials_contradict_is_left_out(tmp_path, caplog):
    path, quick = tmp_path / "lab.prior", {"hop": 0.25, "rest": "none", "calibration_folds": 0}
    learn_prior({"a": swapped(run(1)), "b": swapped(run(2))}, CLASSES).save(path)
    trained = bci_online.train(run(3), CLASSES, prior=path, **quick)
    assert "the prior is left out" in str(trained.provenance["warnings"])
    assert "prior" not in trained.provenance["chosen"]["shares"]
    agreeing = bci_online.train(swapped(run(3)), CLASSES, prior=path, **quick)
    assert "prior" in agreeing.provenance["chosen"]["shares"]

    caplog.clear()
    model = bci_online.train(run(3, 3), prior=path, **quick)
    trials = answers(model, [run(4, 8)], OfflineLearner.from_folder(model, tmp_path, 10))
    assert (accuracy(trials[:10]), accuracy(trials[10:])) == (0, 1)
    assert "the prior is left out" in caplog.text


def test_a_refit_has_the_settings_of_its_model():
    options = {"trial": (1, 3), "window": 1.5, "hop": 0.1, "band": (9, 20), "notch": 40, "seed": 3}
    options |= {"channels": "C3,C4,Cz", "reference": "T7", "params": {"n_pairs": 1}}
    calibration = run(1)
    model = bci_online.train(calibration, CLASSES, method="csp", **options)
    learner = learner_of(model, calibration)
    answers(model, [run(2, 3)], learner)
    assert learner.model.id != model.id
    assert [settings_of(learner.model, None)] == check_settings(["csp"], **options)


@pytest.fixture
def files(tmp_path):
    model, calibration = calibrated(3)
    model.save(tmp_path / "first.bci")
    write_edf(calibration, tmp_path / "person" / "calibration.edf")
    runs = [write_edf(run(seed, 3), tmp_path / f"run{seed}.edf") for seed in (1, 2)]
    return tmp_path / "first.bci", *runs


@pytest.mark.slow
def test_decode_learns_from_its_files_the_same_each_time_and_writes_nothing(files, tmp_path, capfd):
    before = sorted(tmp_path.rglob("*"))
    words = ["decode", *files, "--cued", "--learn", tmp_path / "person", "--learn-every", 4]
    first = decoded(run_command(*words).stdout)
    models = [trial["model"] for trial in first]
    assert [models.count(model) for model in dict.fromkeys(models)] == [4, 4, 4]
    assert models[0] == calibrated(3)[0].id
    assert main([str(word) for word in words]) == 0
    assert decoded(capfd.readouterr().out) == first
    assert sorted(tmp_path.rglob("*")) == before


def decoded(text):
    return [json.loads(line) for line in text.splitlines()]


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--learn .", "add --cued"),
        ("--cued --learn-every 3", "without --learn"),
        ("--cued --learn . --learn-every 0", "1 or more"),
        ("--cued --learn nowhere", "no such folder"),
    ],
)
def test_flags_that_cannot_work_are_refused(files, flags, complaint):
    code, _, error = command("decode", *files, *flags.split())
    assert code == 2
    assert complaint in error


def test_a_model_with_no_provenance_is_refused():
    with pytest.raises(bci_online.InputError, match="does not say how it was trained"):
        OfflineLearner(replace(calibrated()[0], provenance={}))


def test_a_refit_knows_what_it_learned_from_by_content_and_not_by_name(tmp_path):
    model, _ = calibrated(3)
    for day in 1, 2:
        write_edf(run(day, 2), tmp_path / "person" / f"day{day}" / "run.edf")
    learner = OfflineLearner.from_folder(model, tmp_path / "person", 2)
    answers(model, [run(3, 1)], learner)
    learner.model.save(tmp_path / "refit.bci")
    files = {"first.edf": 1, "second.edf": 2, "decoded.edf": 3, "run.edf": 4}
    for name, seed in files.items():
        write_edf(run(seed, 1 if seed == 3 else 2), tmp_path / name)
    scored = bci_online.evaluate([tmp_path / name for name in files], model=tmp_path / "refit.bci")
    assert scored["warnings"] == [
        "the model was trained on first.edf, second.edf, decoded.edf, so this score flatters it."
    ]
    replays = (review(Workspace(tmp_path), name, "refit.bci", Tuning()) for name in files)
    assert ["flatters" in (replay.caution or "") for replay in replays] == [True] * 3 + [False]


@pytest.mark.slow
def test_a_real_person_is_answered_better_for_learning(real_data):
    """PhysioNet S007 moves a fist in the first run, and imagines it in the three that follow."""
    folder = real_data / "physionet" / "S007"
    first, *later = (bci_online.read_recording(folder / f"S007R{n:02}.edf") for n in (3, 4, 8, 12))
    model = bci_online.train(first, CLASSES, method="csp", hop=0.5, rest="none")
    learner = learner_of(model, first, every=15)
    frozen, learning = (accuracy(answers(model, later, each)[15:]) for each in (None, learner))
    assert [refit.taken for refit in learner.refits[:2]] == [True, True]
    assert learning >= 0.8  # 24 of 30, which guessing reaches less than once in 1,000 times
    assert learning > frozen
