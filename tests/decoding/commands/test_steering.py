import numpy as np
import pytest

from bci_online import Decoder, InputError
from bci_online.decoding.commands.steering import Steering, axis_classes
from bci_online.decoding.commands.threshold import Trigger
from tests.decoding.models import noise, power_model

CLASSES = ("rest", "left", "right")
HOP = 0.04


def intending(*spells):
    """Simulated signal for `power_model`: (class index, seconds) after one another."""
    gains = np.vstack([np.tile(1 + 1.5 * np.eye(6)[k], (100 * s, 1)) for k, s in spells])
    return noise(len(gains)) * gains


def commands(signal, **options):
    decisions = Decoder(power_model(classes=CLASSES), **options).push(signal)
    return [decision.command.label for decision in decisions if decision.command]


def fire(trigger, probs):
    fired = ((step * HOP, trigger.update(list(p), step * HOP)) for step, p in enumerate(probs))
    return [(seconds, event[0]) for seconds, event in fired if event]


def test_each_sustained_intention_fires_once_and_idle_never():
    signal = intending((0, 4), (1, 20), (0, 4), (1, 4), (2, 4))
    assert commands(signal, idle="rest") == ["left", "left", "right"]
    assert commands(signal) == ["rest", "left", "rest", "left", "right"]


def test_an_artifact_does_not_split_an_intention_in_two():
    signal = intending((1, 12))
    signal[600, 3] = 1e5
    assert commands(signal) == ["left"]


def test_a_flicker_fires_nothing():
    probs = [(0.5, 0.5)] * 20 + [(1.0, 0.0)] * 3 + [(0.5, 0.5)] * 20
    assert fire(Trigger(2, None, HOP, 0.8, 0.4, 1.0), probs) == []
    assert len(fire(Trigger(2, None, HOP, 0.8, 0.0, 1.0), probs)) == 1


def test_commands_keep_the_refractory_time_apart():
    probs = ([(1.0, 0.0)] * 25 + [(0.0, 1.0)] * 25) * 6
    times = [seconds for seconds, _ in fire(Trigger(2, None, HOP, 0.8, 0.1, 2.5), probs)]
    assert len(times) >= 4
    assert np.diff(times).min() >= 2.5


def test_velocity_is_smoothed_bounded_and_still_in_the_dead_zone():
    steering = Steering([(0, 1), None], HOP, smoothing=0.2, dead_zone=0.1)
    assert {steering.update([0.46, 0.54]) for _ in range(100)} == {(0.0, 0.0)}
    speeds = [steering.update([1.0, 0.0])[0] for _ in range(100)]
    assert speeds == sorted(speeds, reverse=True)
    assert speeds[0] > -0.2
    assert -1 <= speeds[-1] < -0.99


def test_axes_give_direction():
    signal = intending((1, 4))
    model = power_model(classes=CLASSES)
    x, y = Decoder(model, axes="y=right:left").push(signal)[-1].velocity
    assert x == 0
    assert y > 0.8
    assert Decoder(model, idle="rest").push(signal)[-1].velocity[0] < -0.8


def test_default_axes_take_the_classes_in_pairs():
    assert axis_classes(None, "abcd", None) == [(0, 1), (2, 3)]
    assert axis_classes(None, "abc", None) == [(0, 1), None]
    assert axis_classes(None, "abc", 0) == [(1, 2), None]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"axes": "x=left:up"}, "'up', but the classes are left, right"),
        ({"axes": "z=left:right"}, "x=left:right"),
        ({"axes": "x=left"}, "two different classes"),
        ({"axes": "x=left:right,x=right:left"}, "twice"),
        ({"idle": "rest"}, "'rest', but the classes"),
        ({"threshold": 0.5}, "above chance"),
        ({"threshold": float("nan")}, "above chance"),
        ({"dwell": -1}, "dwell"),
        ({"dead_zone": 1}, "dead zone"),
    ],
)
def test_bad_settings_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        Decoder(power_model(), **options)


def test_an_axis_with_one_class_moves_one_way():
    def velocity(held):
        decoder = Decoder(power_model(classes=CLASSES), axes="x=:right,y=left:")
        assert decoder.axes == [(None, "right"), ("left", None)]
        return decoder.push(intending((held, 5)))[-1].velocity

    assert velocity(0) == (0, 0)
    assert velocity(1) == pytest.approx((0, -1), abs=0.2)
    assert velocity(2) == pytest.approx((1, 0), abs=0.2)
