"""The recipes, on simulated files in the layouts of the competitions' data."""

import json
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from bci_online import load_model
from bci_online.methods import registry
from tests.training.sessions import command, session

MODELS = Path(__file__).parents[2] / "models"
MOTOR = tomllib.loads((MODELS / "cssbp.toml").read_text(encoding="utf-8"))["channels"]


@pytest.fixture(scope="module")
def set_iva(tmp_path_factory):
    recording, rng = session(trials=10, pace=5), np.random.default_rng(0)
    signal = recording.read() @ rng.normal(size=(8, 21)) + rng.normal(size=(recording.samples, 21))
    path = tmp_path_factory.mktemp("iva") / "data_set_IVa_aa.mat"
    marks = {
        "pos": [event.sample + 1 for event in recording.events],
        "y": [float(event.label[1]) for event in recording.events],
        "className": np.array(["right", "foot"], dtype=object),
    }
    info = {"fs": 100, "clab": np.array(MOTOR, dtype=object)}
    counts = (10 * (signal - signal.mean(axis=0))).astype(np.int16)
    savemat(path, {"cnt": counts, "mrk": marks, "nfo": info})
    return path


@pytest.fixture(scope="module")
def set_4(tmp_path_factory):
    rng = np.random.default_rng(0)
    signal, glove = 20 * rng.normal(size=(74_000, 12)), np.zeros((74_000, 5))
    for trial, onset in enumerate(range(2000, 72_000, 4000)):
        signal[onset : onset + 1200, trial % 3] *= 2
        glove[onset : onset + 1200, trial % 3] = 4 * np.sin(np.linspace(0, 3 * np.pi, 1200)) ** 2
    path = tmp_path_factory.mktemp("iv4") / "sub1_comp.mat"
    savemat(path, {"train_data": signal, "train_dg": glove + 0.01 * rng.normal(size=glove.shape)})
    return path


@pytest.mark.slow
@pytest.mark.parametrize("recipe", sorted(MODELS.glob("*.toml")), ids=lambda path: path.stem)
def test_a_recipe_trains_and_evaluates(recipe, request, tmp_path):
    data = request.getfixturevalue("set_4" if recipe.stem == "sparse-cssp" else "set_iva")
    words = data, "--config", recipe, "--calibration-folds", 0
    words += "--param", "cssbp.n_repeats=1", "--param", "cssbp.n_subsets=2"
    code, _, err = command("train", *words, "--out", tmp_path / "m")
    assert code == 0, err
    assert load_model(tmp_path / "m").provenance["method"] == recipe.stem

    code, out, err = command("evaluate", *words, "--cv", "1x2", "--ica", "none", "--json")
    assert code == 0, err
    results = {result["method"]: result for result in json.loads(out)["results"]}
    assert list(results) == tomllib.loads(recipe.read_text(encoding="utf-8"))["methods"]
    assert results[recipe.stem]["beats_chance"]


@pytest.mark.parametrize("recipe", sorted(MODELS.glob("*.toml")), ids=lambda path: path.stem)
def test_a_recipes_commented_settings_turn_the_shrinkage_off(recipe):
    uncommented = re.sub(r'(?m)^# (?=".*" = )', "", recipe.read_text(encoding="utf-8"))
    given = tomllib.loads(uncommented)["param"]
    prefix = f"{recipe.stem}."
    own = {key.removeprefix(prefix): given[key] for key in given if key.startswith(prefix)}
    assert registry.create(recipe.stem, 100, own).shrinkage == 0
