"""What a release offered and stored goes on working. Never regenerate a release's folder."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import bci_online
from bci_online.cli import build_parser, main
from bci_online.cli.config import apply_config
from tests.release import surface
from tests.release.surface import RELEASES, assert_kept, printed, released

ESTIMATORS = {"0.1.0": 18, "0.2.0": 22}
CONFIGS = {
    "0.1.0/serve.toml": {
        "model": "simulated.bci",
        "stream": "amp",
        "source_id": "1234",
        "no_adapt": True,
        "threshold": 0.9,
        "axes": "x=right:left",
        "publish": "tcp://127.0.0.1:6555",
        "log_format": "json",
    },
    "0.2.0/serve.toml": {
        "host": "lab",
        "ignore_stamps": True,
        "any_rate": True,
        "exclude": "P3,P4",
        "false_rate": 0.5,
        "speed": 1.5,
        "still_at_rest": True,
        "cues": "cues",
        "start": "go,again",
        "confidence": 0.9,
        "deadline": 3,
        "abstain": True,
        "learn": "people/p01",
        "learn_every": 4,
        "paused": True,
    },
}


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


def test_no_command_or_flag_has_gone():
    assert_kept(surface.command_lines(), "command")


def test_no_name_parameter_or_member_has_gone(tmp_path):
    documented = [line.split()[1] for line in released("documented")]
    lines = [*surface.python_lines(documented), *surface.keyword_lines(tmp_path)]
    assert_kept(lines, "python", "documented", "console")


@pytest.mark.slow
def test_no_json_or_message_key_has_gone(tmp_path):
    lines = [*surface.json_lines(tmp_path), *surface.daemon_lines(tmp_path)]
    assert_kept(lines, "json", "message", "control", "bridge")


def test_pickled_estimators_answer_as_they_did(release):
    trials, stored = pickle.loads((release / "estimators.pickle").read_bytes())
    assert len({type(estimator) for estimator, _ in stored}) == ESTIMATORS[release.name]
    for estimator, scores in stored:
        np.testing.assert_allclose(estimator.decision_function(trials), scores, atol=1e-6)
        assert estimator.predict_proba(trials).argmax(axis=1).tolist() == (scores > 0).tolist()
        assert estimator.get_params()["sfreq"] == estimator.model_.sfreq
        assert repr(estimator.insights_).startswith("Insights(")


def test_a_stored_recording_opens_whole(release):
    stored = json.loads((release / "simulated.json").read_text("utf-8"))
    recording = bci_online.read_recording(release / "simulated.xdf")
    assert (list(recording.channels), recording.sfreq) == (stored["channels"], stored["sfreq"])
    assert [[event.sample, event.label] for event in recording.events] == stored["events"]
    power = np.square(recording.read(), dtype=np.float64).sum(axis=0)
    np.testing.assert_allclose(power, stored["power"], rtol=1e-6)


def test_a_stored_model_decides_as_it_did(release):
    """One with no detector also adapts, steers and fires as it did. With one, that may improve."""
    stored = map(json.loads, (release / "decisions.jsonl").read_text("utf-8").splitlines())
    is_fixed = release.name == "0.1.0"
    assert (bci_online.load_model(release / "simulated.bci").detector is None) == is_fixed
    flags = [] if is_fixed else ["--no-adapt"]
    lines = printed("decode", release / "simulated.bci", release / "simulated.xdf", *flags)
    kept = [line for line in lines if line["seq"] % 25 == 0 or (is_fixed and "command" in line)]
    for line, before in zip(kept, stored, strict=True):
        for key, value in before.items():
            assert line[key] == pytest.approx(value, abs=1e-6), (key, before)


def test_a_stored_recipe_trains_as_it_did(release, tmp_path):
    words = ["train", release / "simulated.xdf", "--config", release / "recipe.toml"]
    assert main([*map(str, words), "--out", str(tmp_path / "a.bci")]) == 0
    model, stored = map(bci_online.load_model, [tmp_path / "a.bci", release / "simulated.bci"])
    assert (model.classes, model.window, model.hop) == (stored.classes, stored.window, stored.hop)
    for key in {"method", "trial", "band", "reference", "rest"} & stored.provenance.keys():
        assert model.provenance[key] == stored.provenance[key]
    assert model.provenance["parameters"]["n_pairs"] == 1


@pytest.mark.slow
def test_a_stored_recipe_evaluates_as_it_did(tmp_path):
    recipe = Path(__file__).with_name("0.2.0") / "recipe.toml"
    person = surface.simulated(tmp_path / "person", seed=0)
    found = printed("evaluate", person, "--config", recipe, "--channels", "C3,Cz,C4", "--json")
    assert [found["decoder"][key] for key in ("cued", "confidence", "false_rate")] == [True, 0.9, 1]
    assert [result["sweep"] for result in found["results"]] == [{"window": 1}, {"window": 2}]
    assert all(result["learning"] for result in found["results"])


@pytest.mark.parametrize("name", CONFIGS)
def test_a_stored_daemon_config_means_what_it_did(name):
    words = ["serve", "--config", str(Path(__file__).parent / name)]
    args = build_parser("serve").parse_args(words)
    args.typed = words
    apply_config(args)
    assert {key: getattr(args, key) for key in CONFIGS[name]} == CONFIGS[name]
