import hashlib
import inspect
import json
import re

import numpy as np
import pytest
from scipy.special import expit

from bci_online import InputError, load_model, read_recording, train
from bci_online.methods import CSP
from bci_online.methods.shared.gain import fit_gain
from bci_online.recordings.playback import decode_recording
from bci_online.training.fit_settings import FitSettings
from bci_online.training.keywords import TrainingOptions
from tests.training.sessions import CLASSES, HOP, command, decoded_accuracy, session, write_edf

FLAGS = ("--classes", "T1=left,T2=right", "--method", "csp")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    for seed in 1, 2:
        write_edf(session(seed), folder / f"run{seed}.edf")
    return folder


def test_train_reports_its_score_and_writes_a_working_model(folder, tmp_path):
    code, out, err = command("train", folder, *FLAGS, "--out", tmp_path / "model")
    assert code == 0
    assert "32 trials (left 16, right 16)" in out
    assert "Cross-validated accuracy: 1.00" in out
    assert "Chance level: 0.50" in out
    assert "accurate enough" in out
    held_out = load_model(tmp_path / "model").provenance["self_paced"]
    assert f"about {10 * held_out['hit_rate']:.0f} of 10 intentions" in out
    low, high = map(float, re.search(r"(\S+) to (\S+) false commands a minute", out).groups())
    assert low <= held_out["false_commands_per_minute"] < high
    assert "6/6" in err
    model = load_model(tmp_path / "model")
    assert (model.window, model.hop) == (200, 4)
    assert decoded_accuracy(model, session(3)) == 1
    assert model.id == train(folder / "run*.edf", CLASSES, method="csp").id

    [first, _] = model.provenance["inputs"]
    assert first["sha256"] == hashlib.sha256((folder / "run1.edf").read_bytes()).hexdigest()
    assert folder.name not in json.dumps(model.provenance)


def test_the_default_method_keeps_the_order_of_three_classes():
    classes = {"c": "up", "a": "left", "b": "down"}
    model = train(session(labels="abc", simulated=True), classes, hop=HOP, calibration_folds=2)
    assert (model.provenance["method"], model.provenance["simulated"]) == ("auto", True)
    assert model.classes == ("up", "left", "down")
    assert decoded_accuracy(model, session(1, labels="abc"), classes) >= 0.9


def test_without_an_effect_the_model_admits_it():
    model = train(session(trials=20, depth=0), CLASSES, method="csp", hop=HOP)
    assert not model.provenance["cross_validation"]["beats_chance"]
    decisions = list(decode_recording(model, session(1, depth=0)))
    assert np.mean([max(decision.probs.values()) for decision in decisions]) < 0.65


def test_a_few_wild_scores_do_not_flatten_the_probabilities():
    rng = np.random.default_rng(0)
    odds = rng.normal(0, 2, 1000)
    labels = (rng.random(1000) < expit(odds)).astype(int)
    scores = 5 * np.stack([-odds, odds], axis=1)[:, np.newaxis] / 2
    assert fit_gain(scores, labels) == pytest.approx(1 / 5, rel=0.2)
    scores[:20] = [500, -500]
    assert fit_gain(scores, labels) == pytest.approx(1 / 5, rel=0.2)


@pytest.mark.parametrize(
    ("keywords", "error", "hint"),
    [
        ({"recordings": np.zeros((9, 2, 99))}, InputError, "Recording.from_array"),
        ({"method": CSP}, InputError, "by its name"),
        ({"band": 30}, InputError, "two numbers"),
        ({"n_pairs": 1}, TypeError, "go in params"),
        ({"windw": 1}, TypeError, "Did you mean window"),
        ({"out": "m.bci"}, TypeError, "save"),
    ],
)
def test_a_mistaken_call_is_told_what_to_do(folder, keywords, error, hint):
    with pytest.raises(error, match=hint):
        train(**{"recordings": folder, "classes": CLASSES, **keywords})


def test_an_events_file_goes_with_its_path_among_recordings(folder, tmp_path):
    rows = (f"{event.sample / 100},{event.label}x" for event in session(1).events)
    (tmp_path / "cues.csv").write_text("\n".join(["onset,label", *rows]))
    classes = CLASSES | {"T1x": "left", "T2x": "right"}
    inputs = [session(3), folder / "run1.edf"]
    model = train(inputs, classes, method="csp", events=tmp_path / "cues.csv")
    assert model.provenance["trials"] == {"left": 16, "right": 16}


def test_typed_flags_win_over_a_recipe(folder, tmp_path):
    recipe = tmp_path / "recipe.toml"
    recipe.write_text(
        'method = "csp"\nmethods = ["csp", "psd"]\ncv = "runs"\nwindow = 1\nband = [8, 20]\n'
        'reference = "average"\n[classes]\nT1 = "left"\nT2 = "right"\n'
        '[param]\n"csp.n_pairs" = 3\n"psd.n_features" = 5\nclassifier = "logistic"\n'
    )
    words = "--window", 1.5, "--param", "n_pairs=1", "--reference", "none"
    code, _, err = command("train", folder, "--config", recipe, *words, "--out", tmp_path / "m")
    assert code == 0, err
    model = load_model(tmp_path / "m")
    assert (model.window, model.feature_count) == (150, 2)
    assert model.provenance["parameters"] == {"n_pairs": 1, "classifier": "logistic"}
    assert (model.provenance["band"], model.provenance["reference"]) == ([8, 20], None)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--classes T1=left,T9=right", "class right has no trials: no event is labelled 'T9'"),
        ("--classes a,b", "T1 (16)"),
        ("--band 8 60", "Nyquist"),
        ("--band 30 8", "the lower first"),
        ("--band nan 8", "--band"),
        ("--window 4", "--trial 0.5 4.5"),
        ("--window 0.01", "Lengthen"),
        ("--window 61 --trial 0 70", "limit is 60 s"),
        ("--hop 0.001", "hop"),
        ("--hop inf", "--hop"),
        ("--trial 2 1", "--trial"),
        ("--trial 0 200", "shorter --trial"),
        ("--trial 100 103", "too few trials"),
        ("--method cspp", "Did you mean csp"),
        ("--param n_pair=2", "Did you mean n_pairs"),
        ("--param n_pairs=many", "a whole number"),
        ("--param n_pairs", "KEY=VALUE"),
        ("--param band=8,12", "--band"),
        ("--channels C3,C9", "--channels names C9"),
        ("--reference M1", "--reference names M1"),
        ("--channels C3 --reference C3", "no channel is left"),
        ("--notch 50", "Nyquist"),
        ("--ica 8", "numbered 0 to 7"),
        ("--ica yes", "--ica takes auto"),
        ("--seed -1", "--seed"),
        ("--prior absent.prior", "absent.prior"),
        ("--report absent/report.html", "does not exist"),
    ],
)
def test_bad_settings_are_named_and_nothing_is_written(folder, tmp_path, words, cause):
    code, out, err = command("train", folder, *FLAGS, *words.split(), "--out", tmp_path / "m")
    assert (code, out) == (2, "")
    assert cause in err
    assert not list(tmp_path.iterdir())


def test_bad_files_are_named(folder, tmp_path):
    whole = (folder / "run1.edf").read_bytes()
    (tmp_path / "cut.edf").write_bytes(whole[: len(whole) // 2])
    (tmp_path / "copy.edf").write_bytes(whole)
    for name, cause in (
        ("no.edf", "no such file"),
        ("cut.edf", "truncated"),
        ("copy.edf", "same signal"),
    ):
        code, _, err = command("train", folder, tmp_path / name, *FLAGS, "--out", tmp_path / "m")
        assert code == 2
        assert name in err
        assert cause in err


def test_without_classes_the_events_are_listed(folder, tmp_path):
    code, _, err = command("train", folder, "--out", tmp_path / "m")
    assert code == 2
    assert "--classes" in err
    assert "T2 (16)" in err


def test_no_input_is_overwritten(folder, tmp_path):
    recipe, run = tmp_path / "recipe.toml", folder / "run1.edf"
    recipe.write_text("window = 1")
    before = run.read_bytes()
    for outputs in (
        ("--out", run),
        ("--out", recipe),
        ("--out", tmp_path / "m", "--report", run),
        ("--out", tmp_path / "m", "--report", tmp_path / "m"),
    ):
        code, _, err = command("train", folder, *FLAGS, "--config", recipe, *outputs)
        assert code == 2
        assert "Rename the output" in err
    assert (run.read_bytes(), recipe.read_text()) == (before, "window = 1")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["csp", "spec-csp"])
def test_physionet_decodes_a_later_run(real_data, method):
    runs = [real_data / "physionet" / "S007" / f"S007R{run:02}.edf" for run in (4, 8, 12)]
    model = train(runs[:2], CLASSES, method=method, window=3, hop=HOP)
    assert decoded_accuracy(model, read_recording(runs[2])) >= 12 / 15


@pytest.mark.slow
def test_graz_trains_and_decodes(real_data, tmp_path):
    path, model = real_data / "graz" / "left_right.gdf", tmp_path / "graz.bci"
    words = "--classes", "769=left,770=right", "--method", "csp", "--hop", HOP
    assert command("train", path, *words, "--out", model)[0] == 0
    assert load_model(model).provenance["cross_validation"]["accuracy"] >= 0.85
    classes = {"769": "left", "770": "right"}
    assert decoded_accuracy(load_model(model), read_recording(path), classes) >= 0.85


@pytest.mark.slow
def test_openbci_trains_with_dead_channels_and_decodes_a_later_run(real_data):
    runs = [real_data / "openbci" / f"run{run:02}.xdf" for run in (8, 9, 10, 11)]
    model = train(runs[:3], "1=idle,2=left,3=right", method="csp", hop=HOP)
    assert (len(model.channels), model.used.sum()) == (16, 11)
    classes = {f"{n}.000000000000000": name for n, name in enumerate(model.classes, start=1)}
    assert decoded_accuracy(model, read_recording(runs[3]), classes) >= 0.6


@pytest.mark.parametrize("keyword", TrainingOptions.__annotations__)
def test_help_shows_each_keyword_with_its_default(keyword):
    """They come through `**options`, so the signature shows neither."""
    entry = re.search(rf"^{keyword} : .*(\n    .*)+", inspect.getdoc(train), re.M)[0]
    default = getattr(FitSettings(), keyword)
    if isinstance(default, int | float | str):
        assert re.search(rf'default "?{default}"?\.', entry)
    else:
        assert entry.splitlines()[0].endswith("optional")
