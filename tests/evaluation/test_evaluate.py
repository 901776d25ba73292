import json
from functools import partial

import mne
import numpy as np
import pytest
from scipy.stats import entropy

import bci_online
from bci_online import InputError
from bci_online.evaluation import jobs
from bci_online.methods.registry import METHODS
from bci_online.recordings.playback import decode_recording
from tests.training.sessions import (
    CLASSES,
    HOP,
    altered,
    command,
    decoded_accuracy,
    session,
    write_edf,
)

evaluate, train = (partial(call, hop=HOP) for call in (bci_online.evaluate, bci_online.train))

FLAGS = ("--classes", "T1=left,T2=right", "--hop", HOP)
PAIR = (*FLAGS, "--methods", "csp,psd")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    for seed in 1, 2, 3:
        write_edf(session(seed, 6), folder / f"run{seed}.edf")
    return folder


@pytest.fixture
def fitted(monkeypatch):
    """The models that the folds fit."""
    models = []

    def watched(fitter, *arguments, **options):
        fit = fitter(*arguments, **options)
        models.append(fit.model)
        return fit

    for name in "fit_model", "fit_once":
        monkeypatch.setattr(jobs, name, partial(watched, getattr(jobs, name)))
    return models


@pytest.mark.slow
@pytest.mark.parametrize("adapt", [True, False])
def test_a_fold_gives_what_train_and_decode_give(fitted, adapt):
    runs = [session(seed, 10, depth=0.3) for seed in (1, 2)]
    [result] = evaluate(runs, CLASSES, methods="csp", adapt=adapt)["results"]
    models = [train(run, CLASSES, method="csp") for run in runs[::-1]]
    assert [model.id for model in fitted] == [model.id for model in models]
    expected = [decoded_accuracy(*pair, adapt=adapt) for pair in zip(models, runs, strict=True)]
    assert result["fold_accuracies"] == expected
    assert 0.5 < result["accuracy"] < 1
    assert (result["cv"], result["adapted"]) == ("runs", adapt)
    bits = 1 - entropy([result["accuracy"], 1 - result["accuracy"]], base=2)
    assert result["bits_per_minute"] == pytest.approx(bits * 60 / 7)  # a cue every 7 s


def test_nothing_learned_depends_on_the_second_half(fitted):
    recording = session(trials=10)
    signal = recording.read().copy()
    signal[recording.events[9].sample + 350 :] *= [3, 1, 0, 1, 9, 1, 1, 1]
    for each in recording, altered(recording, signal):
        evaluate(each, CLASSES, methods="csp", ica=[4], reference="average", calibration_folds=2)
    assert fitted[0].id == fitted[1].id


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_a_test_set_is_decoded_by_the_model_of_the_training_set_alone(method, fitted):
    training, options = (
        session(1, 4, pace=4),
        {"trial": (0.5, 2), "window": 1.5, "calibration_folds": 2},
    )
    options["params"] = {"cssbp.n_repeats": 1, "cssbp.n_subsets": 2, "cssbp.max_rounds": 10}
    model = train(training, CLASSES, method=method, **options)

    # Two recordings in one call: the fit is the costly part.
    gains = np.linspace(0.5, 2, 8), np.linspace(2, 0.5, 8)
    plain = (session(seed, 4, pace=4, depth=0.4) for seed in (2, 3))
    tests = [altered(test, test.read() * gain) for test, gain in zip(plain, gains, strict=True)]
    [result] = evaluate(training, CLASSES, methods=method, test=tests, **options)["results"]
    assert fitted[0].id == model.id
    assert result["accuracy"] == np.mean([decoded_accuracy(model, test, end=2) for test in tests])


def test_a_shuffled_fold_learns_nothing_from_its_test_trials(fitted):
    recording = session(trials=6)
    signal, cue = recording.read().copy(), recording.events[5].sample
    signal[cue + 50 : cue + 350] *= [3, 1, 2, 1, 9, 1, 1, 1]
    for each in recording, altered(recording, signal):
        evaluate(each, CLASSES, methods="csp", ica=[4], cv=3)
    unchanged = [a.id == b.id for a, b in zip(fitted[:3], fitted[3:], strict=True)]
    assert sorted(unchanged) == [False, False, True]


def test_a_typed_split_wins_over_a_recipe_with_a_test_set(folder, tmp_path):
    recipe = tmp_path / "recipe.toml"
    recipe.write_text(f"method = 'csp'\ntest = '{folder / 'run3.edf'}'\njson = true")
    for words, split in ((), "test"), (("--cv", "1x2"), "1x2"):
        _, out, _ = command("evaluate", folder, *FLAGS, "--config", recipe, *words)
        assert json.loads(out)["results"][0]["cv"] == split


def test_a_warning_about_every_file_comes_once(tmp_path):
    for seed in 1, 2:
        np.savez(
            tmp_path / f"{seed}.npz",
            X=np.random.default_rng(seed).normal(0, 20, (8, 3, 100)),
            y=[1, 2] * 4,
            sfreq=100,
        )
    _, _, err = command("evaluate", tmp_path, "--classes", "1,2", "--method", "csp")
    assert err.count("no unit is given") == 1


def test_without_classes_the_events_are_listed(folder):
    code, _, err = command("evaluate", folder)
    assert code == 2
    assert "T2 (18)" in err


def test_shuffled_folds_are_labelled_unadapted_and_shared_by_the_methods(folder):
    code, out, _ = command("evaluate", folder, *PAIR, "--cv", "2x3", "--json")
    assert code == 0
    for result in json.loads(out)["results"]:
        assert (result["adapted"], result["commands"], result["trials"]) == (False, None, 36)
        assert len(result["fold_accuracies"]) == 6
        assert np.sum(result["confusion"], axis=1).tolist() == [36, 36]
    assert "unadapted" in command("evaluate", folder, *FLAGS, "--method", "csp", "--cv", "1x2")[1]


def test_without_an_effect_accuracy_is_at_chance():
    recording = session(trials=40, depth=0, pace=3)
    [result] = evaluate(recording, CLASSES, methods="csp", cv="1x5", window=0.5)["results"]
    assert result["interval"][0] < 0.5 < result["interval"][1]


@pytest.mark.slow
def test_the_table_and_the_json_agree(folder):
    words = "evaluate", folder, *PAIR, "--test", folder / "run3.edf"
    (_, text, err), (_, out, _) = command(*words), command(*words, "--json")
    assert "run3.edf is in --test, so it is not trained on" in err
    for result in json.loads(out)["results"]:
        assert (result["cv"], result["trials"]) == ("test", 12)
        rows = [
            line.split() for line in text.splitlines() if line.split()[:1] == [result["method"]]
        ]
        assert rows[0][1] == f"{result['accuracy']:.2f}"
        assert rows[1][1] == f"{result['commands']['hit_rate']:.2f}"


@pytest.mark.slow
def test_accuracy_rises_after_the_cue_and_an_idle_class_quiets_commands():
    runs = [session(seed, 12, labels=("T1", "T2", "T0"), pace=9) for seed in (1, 2)]
    for run, recording in enumerate(runs):  # rest has no rhythm of its own
        plain = session(run + 1, 12, labels=("T1", "T2", "T0"), pace=9, depth=0).read()
        signal = recording.read().copy()
        for event in recording.events:
            if event.label == "T0":
                signal[event.sample : event.sample + 400] = plain[event.sample : event.sample + 400]
        runs[run] = altered(recording, signal)
    options = {"methods": "csp", "test": runs[1], "window": 1, "rest": "none"}
    [bare] = evaluate(runs[0], CLASSES, **options)["results"]
    [idle] = evaluate(runs[0], CLASSES | {"T0": "rest"}, idle="rest", **options)["results"]
    seconds, accuracy = map(np.array, bare["course"].values())
    assert accuracy[seconds < 0].mean() < 0.7
    assert accuracy[(seconds > 1.5) & (seconds < 3.5)].mean() > 0.95
    commands = idle["commands"]
    assert commands["hit_rate"] > 0.8
    assert 0.4 < commands["time_to_command"] < 2.5
    assert commands["false_commands_per_minute"] < bare["commands"]["false_commands_per_minute"]
    del options["rest"]
    [detected] = evaluate(runs[0], CLASSES | {"T0": "rest"}, idle="rest", **options)["results"]
    assert detected["commands"]["hit_rate"] > 0.8
    assert detected["commands"]["false_commands"] < bare["commands"]["false_commands"]


def test_withheld_answers_count_as_wrong_and_are_explained(folder, tmp_path):
    test = session(9, 6)
    signal = test.read().copy()
    signal[test.events[8].sample :] = 0
    path = write_edf(altered(test, signal), tmp_path / "test.edf")
    [result] = evaluate(folder, CLASSES, methods="csp", test=path)["results"]
    assert (result["withheld"], result["accuracy"]) == (4, 8 / 12)
    assert "% flat" in command("evaluate", folder, *FLAGS, "--method", "csp", "--test", path)[1]


def test_one_flat_channel_is_repaired_and_warned_of(folder):
    test = session(9, 6)
    signal = test.read().copy()
    signal[test.events[8].sample :, 5] = 0
    document = evaluate(folder, CLASSES, methods="csp", test=altered(test, signal))
    assert document["results"][0]["accuracy"] >= 11 / 12
    assert any("P3" in warning for warning in document["warnings"])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"cv": "runs"}, "two recordings"),
        ({"cv": "loo"}, "--cv takes"),
        ({"cv": "1x9"}, "too few trials for 9 folds"),
        ({"idle": "rest"}, "idle names 'rest'"),
        ({"threshold": 0.3}, "above chance"),
        ({"axes": "x=left:up"}, "axes names 'up'"),
        ({"jobs": 0}, "--jobs"),
        ({"cued": True, "cv": "1x2"}, "cannot be shuffled"),
        ({"deadline": 3}, "give --cued"),
        ({"learn": True, "learn_every": 0}, "1 or more"),
        ({"params": {"n_layers": 2}}, "no parameter"),
        ({"test": session(labels="xy", depth=0)}, "no trial of these classes"),
        ({"test": session()}, "same signal"),
        ({"test": session(1, sfreq=80)}, "below the 100 Hz"),
    ],
)
def test_bad_settings_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(session(), CLASSES, methods="csp", **options)


def test_cued_figures_are_those_of_the_decoders_trials():
    training, test = (session(seed, 10, depth=0.3) for seed in (1, 2))
    options = {"cued": True, "deadline": 4, "confidence": 0.9}
    [result] = evaluate(training, CLASSES, methods="csp", test=test, **options)["results"]
    model = train(training, CLASSES, method="csp")
    trials = [trial for d in decode_recording(model, test, **options) for trial in d.trials]
    assert result["accuracy"] == np.mean([trial.label == trial.target for trial in trials])
    assert result["cued"]["mean_seconds"] == pytest.approx(np.mean([t.seconds for t in trials]))
    assert 0 < result["cued"]["confident"] == np.mean([t.ended == "confident" for t in trials]) < 1
    assert result["cued"]["single_decision_accuracy"] == decoded_accuracy(model, test)


@pytest.mark.slow
def test_a_model_that_learns_follows_rhythms_that_have_moved():
    moved = session(2, 20, pace=5)
    moved = altered(moved, np.roll(moved.read(), 5, axis=1))
    options = {"methods": "csp", "calibration_folds": 2, "test": moved}
    [result] = evaluate(session(1, 4), CLASSES, learn=True, learn_every=10, **options)["results"]
    [frozen] = evaluate(session(1, 4), CLASSES, cued=True, **options)["results"]
    learning = result["learning"]
    assert learning["frozen_accuracy"] == frozen["accuracy"] < 0.7
    assert learning["by_trial"][:10] == learning["frozen_by_trial"][:10]
    assert np.mean(learning["by_trial"][-15:]) > 0.85


def test_mne_objects_give_what_their_files_give(folder):
    raws = [mne.io.read_raw_edf(path, verbose="error") for path in sorted(folder.iterdir())]
    options = {"methods": "csp", "calibration_folds": 0}
    [given] = evaluate(raws[:2], CLASSES, test=raws[2], **options)["results"]
    [read] = evaluate(folder, CLASSES, test=folder / "run3.edf", **options)["results"]
    assert given["course"] == read["course"]
    epochs = mne.Epochs(raws[0], tmin=-0.5, tmax=4, baseline=None, verbose="error")
    model = train(epochs, method="csp", calibration_folds=0)
    assert decoded_accuracy(model, session(5), {"T1": "T1", "T2": "T2"}) == 1
    assert evaluate([epochs], methods="csp", cv=2)["classes"] == ["T1", "T2"]


def test_a_file_for_each_trial_is_one_persons_and_not_one_a_class(tmp_path):
    recording = session()
    for index, event in enumerate(recording.events):
        (tmp_path / event.label).mkdir(exist_ok=True)
        trial = recording.read(event.sample, event.sample + 400)
        np.savetxt(tmp_path / event.label / f"{index}.csv", trial, "%.2f", ",")
    reading = {"label_from": "folder", "sfreq": 100, "channel_names": recording.channels}
    [result] = evaluate(tmp_path, CLASSES, methods="csp", **reading)["results"]
    assert (result["person"], result["trials"], result["beats_chance"]) == (None, 16, True)
    model = train(tmp_path, CLASSES, method="csp", **reading)
    assert model.channels == recording.channels
    assert not any("drift" in warning for warning in model.provenance["warnings"])

    for label in CLASSES:  # numbered within each class, they hide the order of recording
        for index, path in enumerate(sorted((tmp_path / label).iterdir())):
            path.rename(path.with_stem(f"trial{index}"))
    model = train(tmp_path, CLASSES, method="csp", calibration_folds=0, **reading)
    assert any("drift" in warning for warning in model.provenance["warnings"])
