import random
from collections import Counter, defaultdict
from itertools import groupby

import pytest

from bci_online.console.runs.run_file import RunPlan, RunRecord
from bci_online.console.runs.scores import score_run
from bci_online.console.runs.tasks import (
    LONGEST_STREAK,
    CuedTask,
    CursorTask,
    SelfPacedTask,
    cue_order,
)
from bci_online.console.stage.cursor import Cursor
from bci_online.scoring import commands as scorer

TICK = 1 / 64
CLASSES = ("left", "right")


def record(kind, trials, **plan):
    return RunRecord(RunPlan(kind, trials, CLASSES, **plan), started="2026-01-01T10:00:00")


def ticks(task):
    """Gives the time before each step of the task, until it is done."""
    now = 0
    while task.phase != "done":
        yield now
        task.advance(TICK)
        now += TICK


@pytest.mark.parametrize("classes", ["ab", "abc"])
@pytest.mark.parametrize("parts", [[1], [0, 20], [4, 1], [4, 40]])
def test_each_part_of_the_order_is_balanced_and_no_streak_is_long(classes, parts):
    for seed in range(100):
        order = cue_order(classes, parts, random.Random(seed))
        assert Counter(order) == dict.fromkeys(classes, sum(parts))
        assert Counter(order[: parts[0] * len(classes)]) == Counter(classes * parts[0])
        assert max(len([*streak]) for _, streak in groupby(order)) <= LONGEST_STREAK


def test_no_place_in_the_order_can_be_foretold_from_the_three_cues_before():
    followers = defaultdict(Counter)
    for seed in range(1000):
        order = "".join(cue_order("ab", [20], random.Random(seed)))
        for place in range(3, 30):
            followers[place, order[place - 3 : place]][order[place]] += 1
    assert max(max(each.values()) / each.total() for each in followers.values()) < 0.8


def test_a_baseline_opens_the_run_and_breaks_come_between_trials_off_the_clock():
    timing = {"fixation": 0, "cue": 1, "relax": 0, "baseline": 9, "break_seconds": 7}
    task = SelfPacedTask(record("self-paced", 2, break_every=2, **timing), random.Random(0))
    phases, countdowns = [], []
    for _ in ticks(task):
        phases.append(task.phase)
        countdowns.append(task.countdown)
        if task.phase in ("baseline", "break"):
            task.hear({"topic": "command", "label": "left"})
    trials = 2 * ["cue", "relax"]
    opening = ["instruction", "ready", "baseline", "ready"]
    assert [phase for phase, _ in groupby(phases)] == [*opening, *trials, "break", "ready", *trials]
    assert (phases.count("baseline") * TICK, phases.count("break") * TICK) == (9, 7)
    assert [count for count, _ in groupby(countdowns)][:5] == [None, 3, 2, 1, None]
    assert task.record.seconds == pytest.approx(4, abs=0.1)
    assert (task.record.false_commands, score_run(task.record).missed) == (0, 4)


def test_a_cue_outlasts_its_answer_and_a_withheld_trial_is_given_again():
    task = CuedTask(record("cued", 2, cue=3), random.Random(0))
    task.answered = True
    endings = iter(["withheld", "confident", "deadline", "confident", "confident"])
    cued_seconds = 0
    for _ in ticks(task):
        cued_seconds += TICK * (task.phase == "cue")
        if task.phase == "cue" and task.trial.outcome is None:
            answer = {"target": task.trial.target, "label": "left", "ended": next(endings)}
            task.hear({"topic": "trial", "seconds": 1.0, **answer})
    outcomes = Counter(trial.outcome for trial in task.record.trials)
    assert outcomes == {"void": 1, "hit": 2, "wrong": 2}
    assert cued_seconds == pytest.approx(5 * 3)
    assert score_run(task.record).hit_rate == 0.5


def test_a_trial_that_is_never_answered_is_void():
    task = CuedTask(record("cued", 1), random.Random(0))
    task.answered = True
    for _ in ticks(task):
        if task.record.trials:
            break
    assert (task.trial.outcome, task.remaining) == ("void", 2)


@pytest.mark.parametrize("seed", range(5))
def test_a_self_paced_run_is_scored_as_evaluate_would(seed):
    rng = random.Random(seed)
    task = SelfPacedTask(record("self-paced", 10, fixation=0, cue=3, relax=4), rng)
    cues, commands = {}, []
    for now in ticks(task):
        if task.phase == "cue":
            cues.setdefault(id(task.trial), scorer.Task(now, now + 3, task.trial.target))
        if rng.random() < TICK / 3:
            commands.append((now, rng.choice(CLASSES)))
            task.hear({"topic": "command", "label": commands[-1][1]})
    first_cue = min(cues.values()).onset
    expected = scorer.tally_commands(commands, cues.values(), first_cue, now)
    score = score_run(task.record)
    assert min(score.hits, score.wrong, score.missed, score.false_commands) > 0
    for name in ("hits", "wrong", "missed", "false_commands"):
        assert getattr(score, name) == getattr(expected, name)
    assert task.record.rest_seconds == pytest.approx(expected.rest_seconds, abs=0.1)


def test_a_self_paced_trial_is_missed_even_if_the_next_cue_follows_at_once():
    task = SelfPacedTask(record("self-paced", 2, fixation=0, cue=3, relax=0.1), random.Random(0))
    list(ticks(task))
    assert score_run(task.record).missed == 4


@pytest.mark.parametrize(
    ("velocity", "outcomes"),
    [((1, 0), {"right": "hit", "left": "wrong"}), ((0, 1), {"right": "miss", "left": "miss"})],
)
@pytest.mark.parametrize(("size", "seconds"), [(0, 1.25), (0.6, 0.5)])
def test_the_first_target_of_a_class_answers_for_the_cursor(velocity, outcomes, size, seconds):
    cursor = Cursor()
    edges = {"left": "left", "right": "right"}
    task = CursorTask(
        record("cursor", 1, fixation=0, target_size=size), random.Random(0), cursor, edges
    )
    for _ in ticks(task):
        cursor.move(velocity, TICK)
    assert {trial.target: trial.outcome for trial in task.record.trials} == outcomes
    for trial in task.record.trials:
        assert trial.answer is None or trial.seconds == pytest.approx(1 + seconds, abs=0.05)
