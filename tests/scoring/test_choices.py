import json

import pytest

from bci_online import InputError, Trial, evaluate
from bci_online.cli import main
from bci_online.scoring.choices import score_choices
from tests.methods.people import calibration
from tests.training.sessions import write_edf


def pools(count, sure):
    def trial(name, other):
        return Trial(0, 0, name, name, name, {name: sure, other: 1 - sure}, 3, "deadline", 0)

    return {"left": [trial("left", "right")] * count, "right": [trial("right", "left")] * count}


def test_a_model_that_has_turned_round_is_wrong_and_a_guessing_one_undecided():
    good, turned, guessing = (
        score_choices(pools(20, p), 2, 1, draws=20) for p in (0.95, 0.05, 0.5)
    )
    assert (good["right"], turned["wrong"], guessing["undecided"]) == (1, 1, 1)
    assert good["seconds"] == 4 * good["trials"] < guessing["seconds"] == 80


def test_no_trial_is_drawn_twice_in_a_choice():
    score = score_choices(pools(1, 0.95), 2, 1, draws=20)
    assert (score["out_of_trials"], score["undecided"], score["trials"]) == (1, 1, 2)


@pytest.mark.slow
def test_evaluate_says_what_choices_to_expect(tmp_path, capsys):
    path = write_edf(calibration(trials=24, depth=0.7), tmp_path / "run.edf")
    words = ["evaluate", str(path), "--classes", "left,right", "--method", "csp", "--hop", "0.2"]
    words += ["--choose", "4", "--cache", str(tmp_path / "folds")]
    assert main([*words, "--json"]) == 0
    [result] = json.loads(capsys.readouterr().out)["results"]
    assert result["choices"]["right"] > 0.95
    assert result["choices"]["seconds"] == pytest.approx(6 * result["choices"]["trials"], rel=0.02)
    assert result["cursor"]["right_at_end"] > 0.9
    assert main(words) == 0
    assert "for lack of trials" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"choose": 1}, "2 to 64"),
        ({"choose": 2, "cv": "2x2"}, "cued"),
        ({"choose": 2, "learn": True}, "--learn"),
    ],
)
def test_choices_that_cannot_be_scored_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(calibration(), "left,right", **options)
