"""Choices, live: each one that opens is seen to end, and only `chosen` moves a device."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pylsl
import pytest
import pyxdf

from bci_online import Client, InputError
from tests.live.rig import run_here
from tests.support import COMMAND, unique_name

GAINS = {"left": np.array([3, 1, 1, 1, 1, 1]), "right": np.array([1, 3, 1, 1, 1, 1])}
FLAGS = ("--start", "go", "--deadline", 1.5)
EXAMPLE = Path(__file__).parents[3] / "examples" / "choose.py"
OPTIONS = ["STOP", "a/b, c", "👩‍🦽"]


@pytest.fixture
def asking(bench):
    served = bench.serve("--cues", "cues", *FLAGS)
    served.source = bench.amplifier(served.stream).start()
    served.decision()
    reply = served.order("choose", options=OPTIONS)
    assert reply["status"]["choice"] == served.choices[0]
    return served


def begin_trial(served, wanted=OPTIONS[1]):
    groups = served.choices[-1]["groups"]
    served.source.gains = next(GAINS[name] for name in groups if wanted in groups[name])
    served.cue("go")
    served.run_for(0.5)


def finish(served):
    while served.choices[-1]["state"] == "asking":
        begin_trial(served)
        served.run_for(1.5)
    return served.choices[-1]


def test_each_trial_brings_a_message_and_the_option_is_the_only_command(asking):
    begin_trial(asking)
    assert asking.order("set", settings={"speed": 2})["ok"]
    assert not asking.order("choose", options=["twice", "twice"])["ok"]
    asking.run_for(1.5)
    last = finish(asking)
    assert (last["state"], last["option"], last["reason"]) == ("chosen", OPTIONS[1], None)
    assert [c["label"] for c in asking.commands] == [OPTIONS[1]]
    counts = [*range(len(asking.trials) + 1)]
    assert [c["trials"] for c in asking.choices] == [c["seq"] for c in asking.choices] == counts
    assert asking.status()["choice"] == last
    assert asking.order("cancel")["status"]["choice"] == last


def test_a_request_may_give_the_seed_and_keep_options_from_the_device(asking):
    assert "not an option" in asking.order("choose", options=OPTIONS, commands=["x"])["error"]
    assert len(asking.choices) == 1
    asking.order("choose", options=OPTIONS, commands=[], seed=0)
    last = finish(asking)
    assert (last["option"], last["seed"], asking.commands) == (OPTIONS[1], 0, [])


def replace_stream(served, bench):
    served.source.stop()
    bench.amplifier(served.stream, source_id=served.source.source_id).start()


@pytest.mark.parametrize(
    ("upset", "reason"),
    [
        (lambda served, _: served.order("cancel"), "called off"),
        (lambda served, _: (served.order("pause"), served.order("resume")), "paused"),
        (lambda served, bench: served.order("load", path=str(bench._model_file)), "model"),
        (lambda served, _: served.order("choose", options=["a", "b"]), "another choice"),
        (lambda served, _: served.source.close(), "lost"),
        (lambda served, _: served.source.stop(), "stopped"),
        (replace_stream, "another stream"),
        (lambda served, _: served.cue("go", 1.0), "no signal"),
    ],
)
def test_what_cancels_a_choice_says_so_and_its_trial_fires_nothing(asking, bench, upset, reason):
    asking.source.gains = GAINS["left"]
    asking.cue("go")
    asking.run_for(0.5)
    upset(asking, bench)
    asking.run_for(3)
    ended, *later = asking.choices[1:]
    assert (ended["state"], ended["run"]) == ("cancelled", asking.choices[0]["run"])
    assert reason in ended["reason"]
    assert [(c["state"], c["trials"]) for c in later] == [("asking", 0)] * ("choice" in reason)
    assert asking.status()["choice"] == asking.choices[-1]
    assert {trial["ended"] for trial in asking.trials} == {"withheld"}
    assert asking.commands == []


def test_a_cue_that_still_waits_for_its_signal_goes_with_the_choice(bench):
    served = bench.serve("--cues", "cues", *FLAGS)
    bench.amplifier(served.stream).start(GAINS["left"], every=0.4)
    served.decision()
    assert served.order("choose", options=OPTIONS)["ok"]
    served.run_for(0.01)
    served.until(lambda: bench.next_push() - bench.now < 0.35, "a pause between chunks")
    served.cue("go")
    served.order("cancel")
    served.run_for(3)
    assert ([trial["ended"] for trial in served.trials], served.commands) == (["withheld"], [])


def test_the_daemons_end_cancels_a_choice(asking, bench):
    asking.stop()
    bench.served = None
    assert asking.statuses[-1]["choice"]["reason"] == "the daemon has shut down"


def test_a_corrected_unit_cancels_a_choice(bench):
    served = bench.serve("--cues", "cues", *FLAGS)
    bench.amplifier(served.stream, unit="").start(1e-6 * GAINS["left"])
    served.status("running")
    assert served.order("choose", options=OPTIONS)["ok"]
    served.cue("go")
    served.run_for(3)
    assert "unit" in served.choices[-1]["reason"]
    assert (len(served.trials), served.commands) == (1, [])


def test_an_option_whose_command_is_stale_is_never_called_chosen(asking, bench, monkeypatch):
    decoding = asking._daemon._connection.decoding
    push = decoding.push

    def freeze_at_the_command(*args, **options):
        decisions = push(*args, **options)
        bench.advance(0.8 * any(decision.command for decision in decisions))
        return decisions

    monkeypatch.setattr(decoding, "push", freeze_at_the_command)
    last = finish(asking)
    assert (last["state"], last["option"], asking.commands) == ("cancelled", None, [])
    assert "when a trial ended" in last["reason"]
    assert asking.status()["choice"] == last


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        ((), "--cues STREAM and --start"),
        (("--cues", "cues"), "--start MARKER"),
        (("--cues", "cues", *FLAGS), "no stream is connected"),
        (("--cues", "cues", "--paused", *FLAGS), "paused"),
    ],
)
def test_a_choice_that_could_have_no_trial_is_refused(bench, flags, remedy):
    served = bench.serve(*flags)
    assert remedy in served.order("choose", options=OPTIONS)["error"]
    assert served.status()["choice"] is None


def test_the_command_line_opens_and_cancels(asking):
    def control(*words):
        return asking.during(lambda: run_here("control", *words, "--control", asking.control))

    shown = json.loads(control("choose", "lamp on, lamp off", "--most-trials", 1).stdout)
    assert list(shown["choice"]["probs"]) == ["lamp on", "lamp off"]
    asking.cue("go")
    asking.run_for(2)
    assert asking.choices[-1]["state"] == "undecided"
    for words, cause in [
        (("choose", "lamp", "on,off"), "one list"),
        (("choose", "yes"), "2 to 64"),
        (("choose", "yes,n\udcf6"), "UTF-8"),
        (("choose", "yes,no", "--error-rate", 0), "above 0"),
        (("cancel", "--most-trials", 3), "only choose"),
    ]:
        refused = control(*words)
        assert (refused.returncode, cause in refused.stderr) == (2, True), refused.stderr


@pytest.mark.slow
def test_the_example_chooses_and_every_output_has_the_choice(serve, amplifier, cleanup, tmp_path):
    def start(*words):
        process = cleanup.enter_context(subprocess.Popen(words, stdout=subprocess.PIPE, text=True))
        cleanup.callback(process.kill)
        return process

    cues, out, path = unique_name("display"), unique_name("out"), tmp_path / "run.xdf"
    served = serve("--cues", cues, *FLAGS, "--lsl-out", out, "--record", path)
    listen = start(*COMMAND, "listen", served.endpoint, "--topic", "choice")
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", f"{out}-choices", timeout=60)[0])
    inlet.open_stream(60)
    source = amplifier(served.stream).start()
    served.decision()
    example = start(sys.executable, EXAMPLE, "yes,no", served.endpoint, served.control, cues)
    for line in example.stdout:  # the person reads the display
        task, _, group = line.strip().partition(": ")
        if group == "no":
            source.gains = GAINS[task]
    assert (line, example.wait(60)) == ("chosen no\n", 0)
    served.status()
    assert [json.loads(inlet.pull_sample(60)[0][0]) for _ in served.choices] == served.choices
    assert next(each for each in listen.stdout if "asking" not in each).split()[1::3] == [
        "chosen",
        "no",
    ]

    served.order("choose", options=OPTIONS)
    with Client(served.endpoint, topics="choice", timeout=1e-9, control=served.control) as client:
        opened = client.choose("a,b")
        client.cancel()
        ended = client.receive(60)  # neither the end of the one before, nor too old
        assert (ended["seq"], ended["state"]) == (opened["seq"] + 1, "cancelled")
    with Client(served.endpoint) as client, pytest.raises(InputError, match="control="):
        client.cancel()

    served.status()
    assert served.stop() == 0
    (log,) = [s for s in pyxdf.load_xdf(path)[0] if s["info"]["name"] == ["bci-online"]]
    frames = [text.partition(" ") for (text,) in log["time_series"]]
    assert [json.loads(body) for topic, _, body in frames if topic == "choice"] == served.choices
