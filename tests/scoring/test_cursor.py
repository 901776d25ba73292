import pytest

from bci_online import Decision
from bci_online.scoring.commands import Task
from bci_online.scoring.cursor import tally_cursor


def test_the_cursor_is_scored_by_where_it_has_got_to():
    # (seconds, x, y): right from the start; wrong at first; still; on the other axis.
    spells = [(5, 0.3, 0.4), (4, 1, 0), (6, 0, 0), (1, 1, 0), (3, -1, 0), (16, 0, 0), (4, 0, -1)]
    velocities = [(x, y) for seconds, x, y in spells for _ in range(10 * seconds)]
    decisions = [Decision(n, n / 10, "a", {}, "ok", each) for n, each in enumerate(velocities)]
    tasks = [Task(5, 9, "right"), Task(15, 19, "left"), Task(25, 29, "left"), Task(35, 39, "down")]
    axes = [("left", "right"), ("down", None)]
    score = tally_cursor(decisions, tasks, axes, 10).summary()
    assert (score["tasks"], score["right_early"], score["right_at_end"]) == (4, 0.5, 0.75)
    assert score["speed_at_rest"] == pytest.approx(2.5 / 22, abs=0.03)
    assert tally_cursor(decisions, tasks, axes[:1], 10).tasks == 3
