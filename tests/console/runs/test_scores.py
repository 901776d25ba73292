import pytest

from bci_online.console.runs.run_file import RunPlan, RunRecord, RunTrial
from bci_online.console.runs.scores import advise, score_run


def record(marks, **plan):
    outcomes = {"+": "hit", "-": "wrong", "v": "void", ".": None}
    trials = [RunTrial("left", outcome=outcomes[mark]) for mark in marks]
    plan = RunPlan("cued", 1, ("left", "right"), learn=True, **plan)
    return RunRecord(plan, "2026-01-01T10:00:00", trials=trials, seconds=10)


def test_void_and_unanswered_trials_are_not_scored():
    score = score_run(record("..+v-++"))
    assert (score.trials, score.void, score.hit_rate) == (6, 1, 0.75)
    assert score.running == pytest.approx([1, 1 / 2, 2 / 3, 3 / 4])
    assert score.bits_per_minute == pytest.approx(0.1887 * 24, abs=0.01)  # Wolpaw's, 75% of two
    assert score_run(record("+---")).bits_per_minute == 0


@pytest.mark.parametrize(
    ("marks", "plateau", "words"),
    [
        (19 * "+", False, None),
        (2 * "+++++++++-", False, "add little"),
        (20 * "+-", True, "at chance"),
        (8 * "++++-", False, None),
        (8 * "++++-", True, "no longer help"),
    ],
)
def test_the_operator_is_told_when_to_stop(marks, plateau, words):
    advice = advise(record(marks), plateau=plateau)
    assert [words in line for line in advice] == ([True] if words else [])


@pytest.mark.parametrize(
    ("marks", "words"), [("+++-++++++", "7 of 8 right: it still"), ("+-+-++++++", "guessing")]
)
def test_the_check_judges_only_the_old_models_trials(marks, words):
    assert words in advise(record(marks, check=8), plateau=False)[0]
    assert not advise(record(marks[:7], check=8), plateau=False)
