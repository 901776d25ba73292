import operator
from dataclasses import replace
from functools import cache, reduce

import numpy as np
import pytest

from bci_online import Decoder, InputError, Trial, train
from bci_online.decoding.commands.choice import Chooser
from tests.methods.people import calibration, signal

TWO = ("left", "right")


@cache
def model_of(states=TWO):
    return train(calibration(states=states, trials=12, depth=0.7), states, method="csp", hop=0.1)


def ready(states=TWO, **options):
    decoder = Decoder(model_of(states), cued=True, start_labels=["go"], **options)
    decoder.push(signal([("rest", 6)], depth=0.7))
    return decoder


def do_trial(decoder, state, marker="go"):
    decoder.cue(marker, decoder.samples)
    return decoder.push(signal([(state, 4), ("rest", 3)], seed=decoder.samples, depth=0.7))


def choose(decoder, wanted):
    """The decisions of a simulated person who wants this option, or with None, who rests."""
    decisions = []
    while decoder.choice.state == "asking":
        holding = [name for name, group in decoder.choice.groups.items() if wanted in group]
        decisions += do_trial(decoder, holding[0] if holding else "rest")
    return decisions


def commands(decisions):
    return [each.command.label for each in decisions if each.command]


@pytest.mark.parametrize(
    ("states", "count"),
    [
        (TWO, 2),
        (TWO, 64),
        (("left", "right", "feet"), 2),
        (("rest", *TWO), 5),
        (("rest", "left"), 3),
    ],
)
def test_the_wanted_option_is_chosen_and_fires_the_only_command(states, count):
    decoder, options = ready(states), [f"=option, {number} é" for number in range(count)]
    first = decoder.choose(options)
    assert sorted(reduce(operator.iadd, first.groups.values(), [])) == sorted(options)
    assert ("rest" in first.groups) == (states == ("rest", "left"))
    decisions = choose(decoder, options[1])
    assert commands(decisions) == [options[1]] == [decoder.choice.option]
    assert [d.choice.trials for d in decisions if d.choice] == [
        *range(1, decoder.choice.trials + 1)
    ]
    assert commands(do_trial(decoder, "left")) == ["left"]


def test_a_person_who_rests_is_undecided():
    decoder = ready()
    decoder.choose(["yes", "no"])
    assert commands(choose(decoder, None)) == []
    assert (decoder.choice.state, decoder.choice.trials) == ("undecided", 20)


def test_a_withheld_trial_counts_and_a_cue_that_names_a_class_does_not():
    decoder = ready()
    decoder.choose(["yes", "no"], most_trials=1)
    assert commands(do_trial(decoder, "left", marker="left")) == []
    assert decoder.choice.trials == 0
    decoder.cue("go", decoder.samples)
    decoder.push(np.full((400, 12), np.nan))
    assert (decoder.choice.state, decoder.choice.probs["yes"]) == ("undecided", 0.5)


def test_a_trial_that_began_before_the_groups_does_not_count():
    decoder = ready()
    decoder.cue("go", decoder.samples - 10)
    decoder.choose(["yes", "no"])
    assert commands(decoder.push(signal([("left", 4)], depth=0.7))) == []
    assert decoder.choice.trials == 0


@pytest.mark.parametrize(
    ("act", "reason"),
    [
        (Decoder.cancel, "called off"),
        (Decoder.reset_control, "paused"),
        (Decoder.withhold_trials, "interrupted"),
        (lambda decoder: decoder.use_model(replace(decoder.model)), "model"),
    ],
)
def test_a_cancelled_choice_says_why_and_its_open_trial_fires_nothing(act, reason):
    decoder = ready()
    decoder.choose(["yes", "no"])
    decoder.cue("go", decoder.samples)
    act(decoder)
    assert decoder.choice.state == "cancelled"
    assert reason in decoder.choice.reason
    assert commands(decoder.push(signal([("left", 4)], depth=0.7))) == []


@pytest.mark.parametrize(("wanted", "fired"), [("lamp", ["lamp"]), ("back", [])])
def test_an_option_that_is_not_among_the_commands_moves_nothing(wanted, fired):
    decoder = ready(speed=0)
    with pytest.raises(InputError, match="'fan' is not an option"):
        decoder.choose(["lamp", "back"], commands=["fan"])
    decoder.choose(["lamp", "back"], commands=["lamp"])
    decisions = choose(decoder, wanted)
    assert (decoder.choice.option, commands(decisions)) == (wanted, fired)
    assert {each.velocity for each in decisions} == {(0, 0)}


def test_a_marker_that_was_on_its_way_at_the_cancel_fires_nothing():
    decoder = ready()
    decoder.choose(["yes", "no"])
    sent = decoder.samples
    decoder.push(signal([("left", 0.3)], depth=0.7))
    decoder.cancel()
    decoder.cue("go", sent)
    assert commands(decoder.push(signal([("left", 4)], depth=0.7))) == []


def test_a_trial_that_did_not_wait_for_its_groups_tells_nothing_and_none_moves_the_cursor():
    decoder = ready()
    decoder.choose(list("abcdefgh"))
    for delay in 0, 150:
        decoder.cue("go", decoder.samples + delay)
    decisions = decoder.push(signal([("left", 6)], depth=0.7))
    first, second = (each.choice for each in decisions if each.choice)
    assert (second.trials, second.probs) == (2, first.probs)
    assert {each.velocity for each in decisions} == {(0, 0)}


def test_the_same_seed_gives_the_same_choice_whatever_is_set_meanwhile():
    def course(configures):
        decoder = ready()
        decoder.choose(list("abcdefgh"), seed=7)
        if configures:
            decoder.configure(speed=2)
        return [each.choice for each in choose(decoder, "c") if each.choice]

    assert course(False) == course(True)


def answer(right, active=0.9):
    probs = {"left": 1 - right, "right": right}
    return Trial(0, 0, "go", None, max(probs, key=probs.get), probs, 3, "deadline", 0, "", active)


@pytest.mark.parametrize("active", [None, 0.9])
def test_a_model_that_always_answers_one_class_chooses_nothing(active):
    for seed in range(40):
        chooser = Chooser(["yes", "no"], TWO, 0.05, 20, seed)
        while chooser.choice.state == "asking":
            chooser.hear(answer(0.99, active))
        assert chooser.choice.state == "undecided"


@pytest.mark.parametrize("error_rate", [0.05, 0.01])
def test_honest_probabilities_keep_to_the_error_rate(error_rate):
    rng, chosen = np.random.default_rng(0), []
    for seed in range(300):
        chooser = Chooser(list("abcd"), TWO, error_rate, 60, seed)
        while chooser.choice.state == "asking":
            is_right = ("a" in chooser.choice.groups["right"]) == (rng.random() < 0.75)
            chooser.hear(answer(0.75 if is_right else 0.25))
        chosen.append(chooser.choice.option)
    assert chosen.count("a") > 270
    assert 300 - chosen.count("a") - chosen.count(None) <= 300 * error_rate


@pytest.mark.parametrize(
    ("options", "keywords", "cause"),
    [
        (["yes"], {}, "2 to 64"),
        (map(str, range(65)), {}, "2 to 64"),
        (["yes", "yes"], {}, "twice"),
        (["go\nSTOP", "no"], {}, "one line"),
        (["", "no"], {}, "one line"),
        ([1, 2], {}, "one line"),
        ("yes,no", {"error_rate": 0}, "error rate"),
        ("yes,no", {"most_trials": 0}, "trials"),
    ],
)
def test_a_bad_choice_is_refused_and_leaves_the_open_one(options, keywords, cause):
    decoder = ready()
    open_one = decoder.choose(["a", "b"])
    with pytest.raises(InputError, match=cause):
        decoder.choose(options, **keywords)
    assert decoder.choice == open_one


def test_a_self_paced_decoder_makes_no_choice():
    with pytest.raises(InputError, match="--cues"):
        Decoder(model_of()).choose(["yes", "no"])
