import numpy as np
import pytest

from bci_online.evaluation.rhythms import screen_rhythms
from bci_online.training.epoching import cut_trials
from bci_online.training.fit_settings import FitSettings
from tests.training.sessions import CLASSES, altered, session


def screen(recording, classes):
    return screen_rhythms(cut_trials([recording], classes, FitSettings()))


def test_a_planted_rhythm_is_found_with_its_channel_frequency_and_depth():
    recording = session(trials=15, depth=0.5)
    few = altered(recording, recording.read()[:, :3], recording.channels[:3])
    found = screen(few, CLASSES)
    left, right = found.against_rest
    assert (left.channel, right.channel) == ("C3", "C4")
    assert 10 <= left.frequency <= 14
    assert left.peak < -0.4
    course = found.erd["left"][0, found.frequencies.searchsorted(12)]
    assert course[(found.seconds > 0.5) & (found.seconds < 3.5)].mean() == pytest.approx(-75, abs=8)
    assert abs(course[found.seconds < -0.3].mean()) < 20
    assert "A rhythm follows the tasks" in found.lines[0]


def test_the_best_pair_is_named():
    recording = session(trials=20, labels="ab")
    twins = [
        (event.sample, "d" if event.label == "a" and index % 2 else event.label)
        for index, event in enumerate(recording.events)
    ]
    found = screen(altered(recording, events=twins), "a,d,b")
    strengths = {(each.first, each.second): each.p_value for each in found.pairs}
    assert strengths["a", "d"] > 0.05
    assert found.best_pair.second == "b"
    assert found.best_pair.name in found.lines[1]


def test_of_several_clear_pairs_the_strongest_is_best():
    depths = {"half": 0.3, "none": 0, "full": 0.5}
    versions = {name: session(trials=45, labels="a", depth=depth) for name, depth in depths.items()}
    signal = versions["none"].read().copy()
    events = [(cue.sample, list(depths)[n % 3]) for n, cue in enumerate(versions["none"].events)]
    for sample, name in events:
        signal[sample : sample + 400] = versions[name].read(sample, sample + 400)
    found = screen(altered(versions["none"], signal, events=events), list(depths))
    assert sum(pair.p_value < 0.01 for pair in found.pairs) > 1
    assert found.best_pair.name == "none against full"


def test_the_search_for_a_peak_finds_none_in_noise():
    found = [screen(session(seed, depth=0), CLASSES) for seed in range(10)]
    assert 0.3 < np.mean([each.p_value for one in found for each in one.contrasts]) < 0.7
    assert sum("No rhythm" in one.lines[0] for one in found) >= 9


def test_tasks_in_a_row_have_no_rest_unless_a_class_is_rest():
    recording = session(labels=("T1", "T2", "T0"), pace=4)
    assert "no rest" in screen(recording, CLASSES | {"T0": "feet"}).lines[0]
    found = screen(recording, CLASSES | {"T0": "Rest"})
    assert [each.first for each in found.against_rest] == list(found.erd) == ["left", "right"]
