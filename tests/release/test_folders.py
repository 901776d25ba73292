"""People's folders, as release 0.2.0 left them after a day with a simulated person.

`learned` is from `serve first.bci --cues cues --learn . --learn-every 2 --any-rate`. `console` is a
working folder, where p01 calibrated, trained, tuned, and did a self-paced and a learning run. In
both, the last trial came after the last refit.
"""

import itertools
import os
import shutil
from contextlib import ExitStack, closing
from operator import itemgetter
from pathlib import Path

import pylsl
import pytest

import bci_online
from tests.console.rig import open_tab, running_console
from tests.live.rig import Amplifier, Served
from tests.release.surface import assert_kept, marker_outlet, route_lines
from tests.support import free_port, unique_name

pytestmark = pytest.mark.slow

RELEASE = Path(__file__).with_name("0.2.0")
PIECE = 10  # samples; one goes out each time that a condition is polled


def copied(name, folder):
    """With today's dates, as git keeps none."""
    return Path(shutil.copytree(RELEASE / name, folder / name, copy_function=shutil.copy))


def give_two_trials(served, cues, stack):
    """Gives a function that sends the next piece of signal. No later trial is cued."""
    recording = bci_online.read_recording(RELEASE / "simulated.xdf")
    amplifier = stack.enter_context(closing(Amplifier(served.stream, recording.channels)))
    served.status(where=lambda status: status["cues"]["connected"] and status["stream"])
    amplifier.begin(start := pylsl.local_clock())
    for event in recording.events[:4]:  # each cue has its `relax`
        cues.push_sample([event.label], start + event.sample / recording.sfreq)
    signal = recording.read()
    firsts = itertools.cycle(range(0, len(signal) - PIECE, PIECE))
    return lambda: amplifier.send(signal[(first := next(firsts)) : first + PIECE])


@pytest.mark.parametrize(
    ("name", "first", "in_newest", "recorded"),
    [("learned", "first.bci", 16, 12 + 5), ("console/p01", "calibration.bci", 21, 14 + 2 + 6)],
)
def test_serve_goes_on_from_the_newest_model_and_counts_each_trial_once(
    name, first, in_newest, recorded, tmp_path
):
    folder = copied(name, tmp_path)
    before = {path: path.read_bytes() for path in folder.iterdir() if path.is_file()}
    newest = max(folder.glob("session-*.bci"))
    cues = marker_outlet(stream := unique_name("cues"))
    flags = ["--cues", stream, "--learn", folder, "--learn-every", 2, "--any-rate"]
    with ExitStack() as stack:
        served = stack.enter_context(closing(Served(folder / first, *flags)))
        status = served.status()
        assert status["model"] == bci_online.load_model(newest).id
        assert status["learning"]["trials"] == in_newest

        send = give_two_trials(served, cues, stack)

        def refitted():
            send()
            return served.statuses[-1]["learning"]["refits"]

        served.until(refitted, "a refit")
        learning = served.statuses[-1]["learning"]
        assert "prior" not in served.log  # it warns of one that it cannot find
    assert (learning["answered"], learning["trials"]) == (2, recorded + 2)
    assert Path(learning["model"]) in set(folder.glob("*.bci")) - set(before)
    assert [path for path, content in before.items() if path.read_bytes() != content] == []


@pytest.fixture(scope="module")
def console(tmp_path_factory):
    folder = copied("console", tmp_path_factory.mktemp("lab"))
    for age, model in enumerate(sorted(folder.glob("p01/*.bci"))):  # as a copy might leave them
        os.utime(model, (1e9 - age,) * 2)
    with running_console(folder) as console:
        yield console


def test_no_route_has_gone(console):
    assert_kept(route_lines(console), "route")


def test_the_console_opens_a_person_with_their_runs_models_and_settings(console):
    [session] = (f"p01/{path.name}" for path in console.folder.glob("p01/session-*.xdf"))
    trained, kept, refitted = sorted(f"p01/{path.name}" for path in console.folder.glob("*/*.bci"))
    with open_tab(console) as tab:
        assert [each["name"] for each in tab.until("people")["people"]] == ["p01"]
        tab.call("choose_person", name="p01")
        history = tab.until("history")
        assert history["unreadable"] == []
        runs = [run for day in history["days"] for run in day["runs"]]
        assert [(run["kind"], run["recordings"], run["model"], run["learned"]) for run in runs] == [
            ("cued", [session], trained, True),
            ("self-paced", ["p01/self-paced.xdf"], trained, False),
            ("calibration", ["p01/calibration.xdf"], None, False),
        ]
        assert all(run["simulated"] for run in runs)
        counts = itemgetter("trials", "hits", "missed", "false_commands")
        scores = [counts(run["score"]) for run in runs]
        assert scores == [(6, 6, 0, None), (2, 1, 1, 1), (14, 0, 0, None)]
        models = {each["name"]: each["trials"] for day in history["days"] for each in day["models"]}
        assert models == {trained: 14, kept: 14, refitted: 21}
        assert history["model"] == refitted

        with closing(Amplifier("amp", [f"Ch{n}" for n in range(1, 6)]).start()):
            assert tab.connect("amp")["channels"] == ["C3", "Cz", "C4", "P3", "P4"]
            tab.call("start_daemon", model=refitted, port=free_port())
            daemon = tab.until("daemon", lambda it: it["state"] == "running")
            tab.call("detach")
    tuned = itemgetter("false_rate", "speed", "axes")(daemon["settings"])
    assert tuned == (1, 1.5, [["right", "left"], None])
