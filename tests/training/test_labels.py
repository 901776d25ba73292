import numpy as np
import pytest

from bci_online import InputError, Recording
from bci_online.training.alignment import named_channels
from bci_online.training.labels import match_labels, parse_classes


def labelled(*labels):
    return Recording.from_array(np.zeros((10, 1)), 100, ["C3"], enumerate(labels))


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (" T1 = left, T2=right,", {"T1": "left", "T2": "right"}),
        ("left,right", {"left": "left", "right": "right"}),
        ({769: "left", 770: "right"}, {"769": "left", "770": "right"}),
        (["a=x", "b=x", "code=3=y"], {"a": "x", "b": "x", "code=3": "y"}),
    ],
)
def test_classes_are_parsed(given, expected):
    assert parse_classes(given) == expected


@pytest.mark.parametrize("given", ["left", "a=x,b=x", "a=,b=y", "a=x,a=y,b=z"])
def test_senseless_classes_are_refused(given):
    with pytest.raises(InputError, match="classes"):
        parse_classes(given)


@pytest.mark.parametrize(
    "spelling", ["2", "2.000000", "S  2", "Stimulus/S  2", " 02", "2,0", "2e0"]
)
def test_number_spelling_is_ignored_in_both_directions(spelling):
    assert match_labels({"2": "a"}, labelled(spelling, "R  2", "T2", "20")) == {spelling: "2"}
    assert match_labels({spelling: "a"}, labelled("2", "-2")) == {"2": spelling}


def test_an_exact_label_wins():
    assert match_labels({"left": "a"}, labelled("Left", "left")) == {"left": "left"}


@pytest.mark.parametrize(
    ("mapping", "present"), [({"LEFT": "a"}, ["left", "Left "]), ({"02": "a", "S2": "b"}, ["2"])]
)
def test_an_ambiguous_label_is_refused(mapping, present):
    with pytest.raises(InputError, match="ambiguous"):
        match_labels(mapping, labelled(*present))


@pytest.mark.parametrize(
    "text",
    [
        '"cue,left"=a, "cue,right"=b',
        r"cue\,left=a,cue\,right=b",
        "cue,left=a,cue,right=b",
        ["cue,left=a", "cue,right=b"],
    ],
)
def test_a_label_may_hold_a_comma(text):
    assert parse_classes(text) == {"cue,left": "a", "cue,right": "b"}


@pytest.mark.parametrize("slip", ["left.", "lfet", "'left'"])
def test_a_label_that_nearly_matches_draws_a_warning(slip, caplog):
    mapping = {"left": "a", "T1": "b", "1": "b"}
    recording = labelled(*["left", "T1", "1", "lift"] * 3, "T0", "-1", "1.5", "left_end", "rest")
    match_labels(mapping, recording)
    assert not caplog.text
    assert match_labels(mapping, labelled("left", "left", slip)) == {"left": "left"}
    assert f"1 event(s) labelled {slip!r} are left out" in caplog.text


def test_a_label_typed_in_full_width_letters_matches():
    wide = "\uff4c\uff45\uff46\uff54"
    assert match_labels({"left": "a"}, labelled(wide)) == {wide: "left"}


def test_sensorimotor_stands_for_the_central_channels():
    assert named_channels(
        ["sensorimotor", "O1"], ["Fp1", "C3", "Cz", "C4", "O1"], "--channels"
    ) == ("C3", "Cz", "C4", "O1")
    with pytest.raises(InputError, match="--channel-names"):
        named_channels(["sensorimotor"], ["ch1", "ch2"], "--channels")
