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
from tests.release.surface import RECORDING, printed

RELEASED = {
    line
    for path in Path(__file__).parent.glob("*/surface.txt")
    for line in path.read_text("utf-8").splitlines()
}
STORED = RECORDING.parent


def assert_kept(lines, *kinds):
    released = {line for line in RELEASED if line.split()[0] in kinds}
    assert released
    assert sorted(released - set(lines)) == []


def test_no_command_or_flag_has_gone():
    assert_kept(surface.command_lines(), "command")


def test_no_name_parameter_or_member_has_gone(tmp_path):
    documented = [line.split()[1] for line in RELEASED if line.startswith("documented ")]
    lines = [*surface.python_lines(documented), *surface.keyword_lines(tmp_path)]
    assert_kept(lines, "python", "documented", "console")


def test_no_json_or_message_key_has_gone(tmp_path):
    lines = [*surface.json_lines(tmp_path), *surface.daemon_lines(tmp_path)]
    assert_kept(lines, "json", "message", "control", "bridge")


def test_no_route_has_gone(tmp_path):
    assert_kept(surface.route_lines(tmp_path), "route")


def test_pickled_estimators_answer_as_they_did():
    trials, stored = pickle.loads((STORED / "estimators.pickle").read_bytes())
    assert len(stored) == 18
    for estimator, scores in stored:
        np.testing.assert_allclose(estimator.decision_function(trials), scores, atol=1e-6)
        assert estimator.predict_proba(trials).argmax(axis=1).tolist() == (scores > 0).tolist()
        assert estimator.get_params()["sfreq"] == estimator.model_.sfreq
        assert repr(estimator.insights_).startswith("Insights(")


def test_a_stored_recording_opens_whole():
    stored = json.loads((STORED / "simulated.json").read_text("utf-8"))
    recording = bci_online.read_recording(RECORDING)
    assert (list(recording.channels), recording.sfreq) == (stored["channels"], stored["sfreq"])
    assert [[event.sample, event.label] for event in recording.events] == stored["events"]
    power = np.square(recording.read(), dtype=np.float64).sum(axis=0)
    np.testing.assert_allclose(power, stored["power"], rtol=1e-6)


def test_a_stored_model_decides_steers_and_fires_as_it_did():
    stored = map(json.loads, (STORED / "decisions.jsonl").read_text("utf-8").splitlines())
    lines = printed("decode", STORED / "simulated.bci", RECORDING)
    kept = [line for line in lines if "command" in line or line["seq"] % 25 == 0]
    for line, before in zip(kept, stored, strict=True):
        for key, value in before.items():
            assert line[key] == pytest.approx(value, abs=1e-6), (key, before)


def test_a_stored_config_means_what_it_did(tmp_path):
    words = ["train", RECORDING, "--config", STORED / "recipe.toml", "--out", tmp_path / "a.bci"]
    assert main(list(map(str, words))) == 0
    model, stored = map(bci_online.load_model, [tmp_path / "a.bci", STORED / "simulated.bci"])
    assert (model.classes, model.window, model.hop) == (stored.classes, stored.window, stored.hop)
    for key in "method", "trial", "band", "reference":
        assert model.provenance[key] == stored.provenance[key]
    assert model.provenance["parameters"]["n_pairs"] == 1


def test_a_stored_daemon_config_means_what_it_did():
    words = ["serve", "--config", str(STORED / "serve.toml")]
    args = build_parser("serve").parse_args(words)
    args.typed = words
    apply_config(args)
    assert (args.model, args.stream, args.source_id) == ("simulated.bci", "amp", "1234")
    assert (args.no_adapt, args.threshold, args.axes) == (True, 0.9, "x=right:left")
    assert (args.publish, args.log_format) == ("tcp://127.0.0.1:6555", "json")
