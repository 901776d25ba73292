import pytest

from bci_online.console.stage.cursor import Cursor


@pytest.mark.parametrize(
    ("other_edge", "in_task", "x"), [("down", False, 0), ("down", True, 1), ("left", False, 1)]
)
def test_a_free_cursor_is_never_stuck_at_an_edge(other_edge, in_task, x):
    cursor = Cursor()
    cursor.centre(in_task=in_task)
    cursor.pinned = False
    cursor.move((1, 0), seconds=5)
    cursor.return_from_dead_end({"right": "right", "other": other_edge})
    assert cursor.position == (x, 0)
