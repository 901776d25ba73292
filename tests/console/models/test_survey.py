import numpy as np
import pytest

from bci_online.console.models.survey import survey
from bci_online.recordings.recording import Recording


@pytest.mark.parametrize(
    ("trial", "classes", "span", "window"),
    [
        (["fixation", "{}", "relax"], ["left", "right", "feet", "count"], [0.5, 2], 1),
        (["1111", "{}", "9"], ["1.0", "2.0", "10.0"], [0.5, 3.5], 2),
        (["T0", "{}"], ["T1", "T2"], [0.5, 3.5], 2),
    ],
)
def test_the_survey_suggests_the_cues_and_a_span_that_fits(trial, classes, span, window):
    labels = [label.format(cue) for cue in 3 * classes[::-1] for label in trial]
    events = [(200 * index, label) for index, label in enumerate(labels)]
    found = survey([Recording.from_array(np.zeros((10_000, 1)), 100, ["Cz"], events)])
    assert [event.label for event in found.events if event.suggested] == classes
    assert (list(found.trial), found.window) == (span, window)


def test_a_number_is_offered_in_its_plain_spelling():
    events = [(100, "2.000000000000000"), (200, "2.5"), (300, "v2.0")]
    found = survey([Recording.from_array(np.zeros((1000, 1)), 100, ["Cz"], events)])
    assert [event.name for event in found.events] == ["v2.0", "2", "2.5"]
