import pytest

from bci_online import Decoder
from tests.decoding.models import power_model


def warnings_after_each(markers, **options):
    decoder, found = Decoder(power_model(), cued=True, **options), []
    for index, marker in enumerate(markers.split()):
        decoder.cue(marker, 200 * index)
        found.append(decoder.warnings().get("markers"))
    return found


def test_the_warning_says_what_was_heard_and_what_the_model_knows():
    *_, warning, _, _, mended = warnings_after_each("left_hand relax right_hand left relax right")
    assert 'nothing: "left_hand", "right_hand". The model\'s cues are "left", "right"' in warning
    assert mended is None


@pytest.mark.parametrize(
    "markers",
    ["left_hand", "769 770 769", "cross left end cross 2 end cross", "left right" + 35 * " 7"],
)
def test_markers_that_were_meant_as_cues_are_warned_of(markers):
    assert warnings_after_each(markers)[-1]


@pytest.mark.parametrize(
    "markers",
    [
        "begin cross left left_end relax cross left hit relax cross right end beep beep",
        "cross go end cross go end beep beep",
    ],
)
def test_the_markers_between_real_cues_are_not(markers):
    assert not any(warnings_after_each(markers, start_labels="go"))
