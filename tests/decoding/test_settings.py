import pytest

from bci_online import Decoder, InputError
from bci_online.decoding.settings import parse_changes
from tests.decoding.models import noise, power_model

RIGHT = noise(1200) * [1, 2, 1, 1, 1, 1]


def test_changes_are_read_from_text_and_from_json():
    given = {"dead-zone": "0.2", "speed": 2, "abstain": "Yes", "threshold": "auto"}
    given |= {"exclude": "C3, Cz", "axes": "y=left:right"}
    assert parse_changes(given) == {
        "dead_zone": 0.2,
        "speed": 2.0,
        "abstain": True,
        "threshold": None,
        "exclude": ("C3", "Cz"),
        "axes": "y=left:right",
    }
    assert parse_changes({"exclude": "", "axes": None}) == {"exclude": (), "axes": None}


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"idle": "left"}, "cannot be set while running"),
        ({"speed": "fast"}, "takes a number"),
        ({"speed": True}, "takes a number"),
        ({"speed": "nan"}, "speed must be at least 0"),
        ({"false_rate": 0}, "false rate must be above 0"),
        ({"threshold": 0.4}, "above chance"),
        ({"dead_zone": 1}, "below 1"),
        ({"still_at_rest": "perhaps"}, "true or false"),
        ({"axes": {"x": [1, 2]}}, "axes"),
        ({"axes": 3}, "axes"),
        ({"deadline": 3}, "only cued trials"),
    ],
)
def test_a_bad_change_is_refused_whole(given, cause):
    decoder = Decoder(power_model())
    with pytest.raises(InputError, match=cause):
        decoder.configure(**parse_changes({"smoothing": 1} | given))
    assert decoder.describe() == Decoder(power_model()).describe()


def test_a_change_acts_at_once_and_fires_no_held_command_again():
    decoder, steady = Decoder(power_model()), Decoder(power_model()).push(RIGHT)
    decisions = decoder.push(RIGHT[:600])
    decoder.configure(speed=0.5, axes="y=right:left")
    later = decoder.push(RIGHT[600:])
    assert sum(bool(d.command) for d in decisions + later) == 1
    assert later[-1].velocity == pytest.approx((0, -steady[-1].velocity[0] / 2))
    decoder.configure(speed=50)
    assert decoder.push(RIGHT[:4])[0].velocity == (0, -1)
    assert Decoder(power_model(), **decoder.options).describe() == decoder.describe()


def test_a_false_rate_overrides_a_threshold_and_is_doubted_without_a_detector():
    decoder = Decoder(power_model(), threshold=0.95)
    assert decoder.warnings() == {}
    decoder.configure(false_rate=1)
    assert decoder.options["threshold"] is None
    assert "no rest detector" in decoder.warnings()["detector"]


@pytest.mark.parametrize("typed", ['go, "mi,2,-1,2.00"', r"go,mi\,2\,-1\,2.00"])
def test_a_start_label_may_hold_commas(typed):
    decoder = Decoder(power_model(), cued=True, start_labels=typed)
    again = Decoder(power_model(), **decoder.options)
    assert [again.cue(marker, 0) for marker in ("go", "mi,2,-1,2.00", "2")] == [True, True, False]
