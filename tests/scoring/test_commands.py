import pytest

from bci_online.scoring.commands import CommandTally, Task, tally_commands

TASKS = [Task(10, 14, "a"), Task(20, 24, "b"), Task(30, 34, "a")]


def test_every_command_is_counted_once():
    commands = [
        (10.2, "a"),  # sooner than anyone reacts: false
        (12, "a"),
        (14.4, "b"),  # a repeat
        (14.6, "a"),  # false, though its window still holds the task
        (21, "a"),  # wrong
        (23, "b"),  # a repeat, and no hit
        (45, "b"),
    ]
    rest = 50 - 3 * 4.25
    assert tally_commands(commands, TASKS, 0, 50).summary() == {
        "hit_rate": 1 / 3,
        "wrong_rate": 1 / 3,
        "false_commands_per_minute": pytest.approx(3 * 60 / rest),
        "time_to_command": 2,
        "hits": 1,
        "wrong": 1,
        "missed": 1,
        "repeats": 2,
        "false_commands": 3,
        "rest_seconds": rest,
    }


def test_tasks_in_a_row_share_no_command_and_leave_no_rest():
    tasks = [Task(0, 4, "a"), Task(4, 8, "b")]
    tally = tally_commands([(4.3, "b")], tasks, 1, 8)
    assert (tally.hits, tally.wrong, tally.missed) == (1, 0, 1)
    assert tally.summary()["false_commands_per_minute"] is None


def test_the_parts_of_a_recording_add_up_to_it():
    commands = [(5, "a"), (12, "a"), (21, "a"), (40, "b")]
    parts = [tally_commands(commands, TASKS, *part) for part in ((0, 17), (17, 50))]
    assert sum(parts, CommandTally()) == tally_commands(commands, TASKS, 0, 50)
