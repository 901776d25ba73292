"""The console in a real Chromium, against simulated people over real LSL and ZeroMQ."""

import json
import os
import re
import select
import shlex
import socket
from collections import Counter
from datetime import datetime, timedelta

import numpy as np
import pytest
import pyxdf
from playwright.sync_api import expect

from bci_online import train
from bci_online.cli import main
from bci_online.decoding.model.model import load_model
from bci_online.recordings.reading import read_recording
from bci_online.recordings.simulation.saving import write_simulated
from bci_online.recordings.simulation.simulator import Simulator
from tests.console.browser import begin, connect, fill, go_to, in_chromium, press
from tests.console.person import Adept, adept_model
from tests.console.rig import amplifier, running
from tests.decoding.models import CHANNELS, noise, power_model
from tests.support import free_port, unique_name, wait_until

QUICK = {"fixation": 0.1, "cue": 1.5, "relax": 0.5}

pytestmark = in_chromium


@pytest.fixture
def streamed(console):
    with amplifier(console.cues) as streamed:
        yield streamed


@pytest.fixture
def yesterday(console, streamed):
    """P01's folder after a day with a quick calibration of 12 trials, and a model."""
    folder, when = console.folder / "P01", datetime.now() - timedelta(days=1)
    folder.mkdir()
    write_simulated(Adept().record(6), folder / "first.xdf")
    adept_model(folder / "first.xdf").save(folder / "first.bci")
    plan = {"kind": "calibration", "trials": 6, "classes": ["left", "right"], **QUICK}
    run = {"plan": plan, "started": when.isoformat(), "stream": streamed.name, "seconds": 25}
    run |= {"recordings": ["first.xdf"], "trials": [{"target": "left", "outcome": "hit"}]}
    (folder / "first.run.json").write_text(json.dumps(run))
    (folder / "person.json").write_text("{}")
    for path in folder.iterdir():
        os.utime(path, (when.timestamp(), when.timestamp()))
    return folder


@pytest.fixture
def device():
    with socket.socket(type=socket.SOCK_DGRAM) as device:
        device.bind(("127.0.0.1", 0))
        device.settimeout(60)
        yield device


def number(page, selector, pattern):
    return int(re.search(pattern, page.inner_text(selector))[1])


def run_task(page, kind, **values):
    page.select_option("#task-form [name=kind]", kind)
    fill(page, "task-form", **values)
    press(page, "Start task")
    begin(page)
    expect(page.locator("#score-summary")).to_contain_text(f"{kind}.xdf")
    return number(page, "#score-summary", r"(\d+) hit")


def test_a_first_day_from_the_cap_to_the_cursor(page, console, streamed, monkeypatch):
    fill(page, "person-form", name="P01")
    press(page, "Add")
    connect(page, streamed.name)
    expect(page.locator("#quality-summary")).to_have_text("32 of 32 channels good")
    expect(page.locator("#scalp g")).to_have_count(32)
    expect(page.locator("#mains")).to_contain_text("at 50 Hz")
    expect(page.locator("#rate")).to_have_text(re.compile(r"2[45]\d\.\d of 250 Hz"))

    with page.expect_popup() as popup:
        press(page, "Participant's window")
    participant = popup.value
    expect(page.locator("#participant-open")).to_contain_text("✓")
    go_to(page, "calibrate")
    fill(page, "calibrate-form", trials=6, baseline=0, **QUICK)
    press(page, "Start calibration")
    press(page, "Begin")
    expect(participant.locator(".words")).to_have_text(re.compile("left|right"))
    participant.keyboard.press("Space")
    expect(page.locator(".halt")).to_have_text("Paused")
    count = page.inner_text("#run-count")
    page.reload()
    expect(page.locator("#run-count")).to_have_text(count)
    press(page, "Resume run")
    participant.wait_for_function(
        "() => [...document.querySelectorAll('.feedback')].some((bar) => "
        "bar.style.getPropertyValue('--reach') > 0)",
        polling=100,
        timeout=90_000,
    )
    expect(page.locator("#calibration-outcome")).to_contain_text("Saved 12 trials")
    assert "4 of 4 were right" in page.inner_text("#calibration-outcome")
    participant.close()
    [recording] = map(read_recording, console.folder.glob("P01/*.xdf"))
    counts = Counter(event.label for event in recording.events)
    assert counts["left"] + counts["right"] - counts["void"] == 12
    assert counts["hit"] == 4
    [record] = (json.loads(path.read_text()) for path in console.folder.glob("P01/*.run.json"))
    assert record["stream"] == streamed.name

    go_to(page, "train")
    press(page, "Train")
    expect(page.locator("#train-verdict")).to_contain_text("correct: better than chance")
    expect(page.locator("#train-screening")).not_to_be_empty()
    expect(page.get_by_alt_text("Spatial patterns")).to_be_visible()
    trained = page.inner_text("#train-model")
    command = shlex.split(page.inner_text("#train-command"))
    monkeypatch.chdir(console.folder)
    assert main([*command[1:-4], "--out", "b.bci"]) == 0
    assert load_model(console.folder / trained).id == load_model(console.folder / "b.bci").id
    go_to(page, "control")
    fill(page, "daemon-start-form", port=free_port())
    press(page, "Start daemon")
    expect(page.locator("#daemon-model")).to_have_text(trained.removeprefix("P01/"))
    expect(page.locator("#decision-quality")).to_have_text("Good")
    assert run_task(page, "cursor", trials=1, cue=1.5, limit=5) == 2

    go_to(page, "train")
    press(page, "Train")
    expect(page.locator("#train-swap")).to_contain_text("The daemon still runs")
    press(page, "Use the new model")
    expect(page.locator("#daemon-model")).not_to_have_text(trained.removeprefix("P01/"))


def test_the_next_day_checks_the_model_and_goes_on_learning(page, console, streamed, yesterday):
    expect(page.locator("#streams")).to_contain_text(streamed.name)
    press(page, "Continue with P01")
    expect(page.locator("#run-scalp [data-quality=good]")).to_have_count(32)
    expect(page.get_by_role("button", name="Begin")).to_be_disabled()
    begin(page)
    mirror = page.context.new_page()
    mirror.goto(f"{console.url}/#control")
    for each in (mirror, page):
        expect(each.locator("#score-advice")).to_contain_text("The last model got")
    assert "8 of 8 right" in mirror.inner_text("#score-advice")
    mirror.close()
    expect(page.locator("#daemon-model")).not_to_have_text("first.bci")
    press(page, "End run")
    expect(page.locator("#score-summary")).to_contain_text("Saved to")
    expect(page.locator("#decision-quality")).to_have_text("Good")
    learned = load_model(yesterday / page.get_attribute("#daemon-model", "title"))
    expect(page.locator("#daemon-model")).to_have_text(re.compile(r"No\. \d+ of "))
    assert sum(learned.provenance["trials"].values()) > 12
    go_to(page, "person")
    expect(page.locator("#days .card")).to_have_count(2)
    expect(page.locator("#progress title")).to_have_count(2)


def test_a_self_paced_task_drives_a_device_and_is_replayed(page, streamed, yesterday, device):
    press(page, "P01")
    connect(page, streamed.name)
    go_to(page, "control")
    fill(page, "daemon-start-form", port=free_port())
    press(page, "Start daemon")
    expect(page.locator("#decision-quality")).to_have_text("Good")
    press(page, "Tune")
    page.fill("#tab-tune [name=false_rate]", "0.5")
    page.keyboard.press("Enter")
    wait_until(lambda: "0.5" in (yesterday / "person.json").read_text(), "the tuning to be kept")
    page.reload()
    press(page, "Tune")
    expect(page.locator("#tab-tune [name=false_rate]")).to_have_value("0.5")
    press(page, "Device")
    target = f"127.0.0.1:{device.getsockname()[1]}"
    fill(page, "tab-device", target=target, mapping="left=L,right=R")
    press(page, "Start bridge")
    expect(page.locator("#bridge-state")).not_to_have_text(re.compile("^$|Starting"))
    assert run_task(page, "self-paced", trials=1, cue=4, relax=3) == 2
    lines = set()
    while select.select([device], [], [], 0)[0]:  # no earlier stop may pass for the last
        lines.add(device.recv(64).strip())
    assert {b"L", b"R"} <= lines
    streamed.switch_off()
    while device.recv(64).strip() != b"STOP":
        pass

    go_to(page, "person")
    run = page.locator("#days .entry", has_text="Self-paced")
    run.get_by_role("button", name="Replay").press("Enter")
    expect(page.locator("#replay-commands")).to_contain_text("2 hits")
    expect(page.locator("#replay-score")).to_contain_text("2 of 2 cues")
    [saved] = yesterday.glob("*self-paced.xdf")
    streams = {stream["info"]["type"][0]: stream for stream in pyxdf.load_xdf(saved)[0]}
    topics = {frame.split()[0] for [frame] in streams["Decisions"]["time_series"]}
    assert topics == {"decision", "command", "status"}


def test_names_stay_text_and_the_cursor_stops_with_the_signal(console, page):
    name = f"<img src=x onerror=alert(1)>{unique_name()}"
    marked_up = {"left": "<img src=y>", "right": "</span><img src=z>"}
    write_simulated(Adept().record(6), console.folder / "a.edf")
    train(console.folder / "a.edf", marked_up, method="csp", window=1).save(
        console.folder / "a.bci"
    )
    endpoint = f"tcp://127.0.0.1:{free_port()}"

    def arena():
        return page.evaluate(
            """async () => {
                for (let i = 0; i < 10; i++) await new Promise(requestAnimationFrame);
                return document.querySelector(".cursor").style.cssText;
            }"""
        )

    words = ("serve", console.folder / "a.bci", "--stream", name, "--publish", endpoint)
    person = Adept(seed=1)
    with running(*words) as daemon, amplifier(None, name, person) as streamed:
        go_to(page, "connect")
        expect(page.get_by_role("cell", name=name, exact=True)).to_be_visible()
        go_to(page, "control")
        page.fill("#daemon-attach-form [name=endpoint]", endpoint)
        press(page, "Attach")
        expect(page.locator("#daemon-source")).to_have_text(name)
        expect(page.locator("#bars")).to_contain_text(marked_up["right"])
        expect(page.locator("#decision-quality")).to_have_text("Good")
        person.cue("left")
        expect(page.locator("#commands")).to_contain_text("<img")
        assert page.locator("main img").count() == 0
        start = arena()
        person.cue("right")
        wait_until(lambda: arena() != start, "the cursor to move")

        streamed.switch_off()
        expect(page.locator(".halt strong")).to_have_text(re.compile("stalled|Waiting for"))
        assert len({arena() for _ in range(5)}) == 1
        daemon.kill()
        expect(page.locator(".halt strong")).to_have_text("The daemon is not answering")

    press(page, "Detach")
    go_to(page, "replay")
    press(page, "Replay")
    expect(page.locator("#replay-bars")).to_contain_text(marked_up["left"])
    assert page.locator("main img").count() == 0


def test_the_train_form_keeps_what_was_typed(console, page):
    numbers = {"1.000000000000000": "left", "2.000000000000000": "right"}
    for seed in range(2):
        recording = Simulator(classes=numbers, seed=seed).record(4)
        write_simulated(recording, console.folder / f"{seed}.edf")
    go_to(page, "train")
    page.get_by_role("checkbox", name="0.edf").check()
    page.get_by_label("Class name for 1", exact=True).fill("left")
    expect(page.get_by_label("Class name for 2", exact=True)).to_have_value("2")
    page.fill("#train-form [name=window]", "1")
    page.get_by_role("checkbox", name="1.edf").check()
    expect(page.locator("#train-events")).to_contain_text("× 16")
    expect(page.get_by_label("Class name for 1", exact=True)).to_have_value("left")
    expect(page.locator("#train-form [name=window]")).to_have_value("1")


def test_replay_skips_a_long_gap(console, page):
    times = np.arange(3000) / 100
    times[20:] += 5000
    table = np.column_stack([times, noise(3000)])
    header = ",".join(["time", *CHANNELS])
    np.savetxt(console.folder / "a.csv", table, delimiter=",", header=header, comments="")
    power_model().save(console.folder / "a.bci")
    go_to(page, "replay")
    press(page, "Replay")
    expect(page.locator("#replay-decision")).to_have_text(re.compile("left|right"))
