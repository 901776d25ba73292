import pytest

from bci_online.decoding.markers import task_end


@pytest.mark.parametrize(
    ("duration", "markers", "end"),
    [
        (4.1, [(15, "relax")], 14.1),
        (1, [], 13.5),
        (0, [(11, "beep"), (15.7, "right")], 15.7),
        (0, [(16, "right"), (20, "relax")], 13.5),
        (0, [(11, "beep"), (19, " Relax")], 19),
        (0, [(10, "relax"), (10.3, "miss"), (19, "hit"), (19.1, "relax")], 19),
        (0, [(12, "relax"), (15, "right")], 13.5),
    ],
)
def test_a_task_ends_by_its_duration_or_a_marker_or_with_its_trial(duration, markers, end):
    assert task_end(10, duration, 3.5, markers) == end
