import json

import numpy as np
import pytest
from scipy.signal import resample_poly

from bci_online import InputError, Recording, evaluate, read_recording, train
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


@pytest.fixture(scope="module")
def model():
    return train(session(1, depth=0.3), CLASSES, method="csp", trial=(0.5, 3), window=1.5, hop=HOP)


def test_a_saved_model_scores_what_its_fold_scores(model, tmp_path):
    model.save(tmp_path / "m.bci")
    test = write_edf(session(2, depth=0.3), tmp_path / "test.edf")
    code, out, err = command("evaluate", test, "--model", tmp_path / "m.bci", "--json")
    options = {"methods": "csp", "trial": (0.5, 3), "window": 1.5, "hop": HOP, "test": test}
    [fold] = evaluate(session(1, depth=0.3), CLASSES, **options)["results"]
    assert (code, "WARNING" in err) == (0, False)
    assert json.loads(out)["results"] == [fold | {"fit_seconds": 0}]
    words = "evaluate", test, "--model", tmp_path / "m.bci", "--report", tmp_path / "m.bci"
    assert "overwritten" in command(*words)[2]


@pytest.mark.parametrize("epoched", [False, True])
def test_the_model_meets_another_rate_and_order_of_channels_and_classes(model, epoched):
    plain = session(3)
    signal = resample_poly(plain.read()[:, ::-1], 2, 1, padtype="mean")
    events = [(2 * event.sample, event.label) for event in plain.events]
    test = Recording.from_array(signal, 200, plain.channels[::-1], events, epoched=epoched)
    [result] = evaluate(test, "T2=right,T1=left", model=model)["results"]
    assert result["accuracy"] == decoded_accuracy(model, plain, end=3) == 1


def test_a_score_on_the_training_data_is_called_flattering(model):
    [warning] = evaluate(session(1, depth=0.3), model=model)["warnings"]
    assert "flatters" in warning


def test_a_higher_false_rate_gives_more_commands_at_rest(model):
    results = evaluate(session(4, 20, depth=0.3), model=model, sweep="false-rate=0.5,10")["results"]
    few, many = (result["commands"]["false_commands"] for result in results)
    assert few < many


@pytest.mark.slow
def test_rest_alone_gives_the_false_commands_a_minute(model, tmp_path):
    rest = write_edf(altered(session(5, depth=0), events=[]), tmp_path / "rest.edf")
    fired = [d for d in decode_recording(model, read_recording(rest), false_rate=10) if d.command]
    [result] = evaluate(rest, model=model, false_rate=10, report=tmp_path / "r.html")["results"]
    assert (result["trials"], result["accuracy"], result["beats_chance"]) == (0, None, False)
    commands = result["commands"]
    assert commands["false_commands"] == len(fired) > 0
    assert commands["rest_seconds"] == pytest.approx(114 - 1.5, abs=1)

    alone, both = (
        evaluate(each, model=model, false_rate=10)["results"][0]["commands"]
        for each in (session(6), [session(6), rest])
    )
    assert both["false_commands"] == alone["false_commands"] + len(fired)

    model.save(tmp_path / "m.bci")
    words = "evaluate", rest, "--model", tmp_path / "m.bci"
    code, out, err = command(*words, "--sweep", "false-rate=1,2")
    assert (code, err.count("WARNING"), "false/min" in out, "Accuracy" in out) == (
        0,
        0,
        True,
        False,
    )
    assert "no cue to answer" in command(*words, "--cued")[2]


def test_a_class_may_be_missing_and_unknown_cues_are_named(model):
    document = evaluate(session(3, labels=["T1"]), model=model)
    [result] = document["results"]
    assert result["confusion"] == [[8, 0, 0], [0, 0, 0]]
    assert not result["beats_chance"]
    [warning] = document["warnings"]
    assert "no trial of right" in warning
    [warning] = evaluate(session(3, labels="xy"), model=model)["warnings"]
    assert "counts as rest" in warning
    assert "x (8)" in warning


def test_the_record_shows_the_models_own_settings():
    model = train(session(1), CLASSES, method="csp", reference="average", calibration_folds=0)
    document = evaluate(session(2, 3), model=model, trial=np.array([0, 3]))
    settings = document["people"][0]["settings"]
    assert settings["trial"] == [0, 3]
    assert (settings["reference"], settings["calibration_folds"]) == ("average", 0)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"classes": "T1=left,T2=up"}, "the model's classes: left, right"),
        ({"cv": "runs"}, "no split"),
        ({"sweep": "window=1,2"}, "not fitted again"),
        ({"sweep": "n_pairs=1,2"}, "not fitted again"),
    ],
)
def test_what_a_saved_model_cannot_do_is_refused(model, options, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(session(), model=model, **options)
