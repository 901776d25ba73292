"""The console in a real Chromium, against simulated people over real LSL and ZeroMQ."""

import re
import shlex
import shutil
from collections import Counter

import pytest
from playwright.sync_api import expect, sync_playwright

from bci_online.decoding.model_file import load_model
from bci_online.recordings.reading import read_recording
from bci_online.recordings.simulated_files import write_simulated
from bci_online.recordings.simulator import Simulator
from bci_online.training.fitting import train
from tests.console.rig import amplifier, running, running_console
from tests.support import free_port, run_command, unique_name

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
CLASSES = ["left", "right", "feet", "hands"]
TARGETS = 12

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no chromium on the PATH")
expect.set_options(timeout=90_000)


@pytest.fixture
def console(tmp_path):
    with running_console(tmp_path) as console:
        yield console


@pytest.fixture
def page(console):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)
        page, errors = browser.new_page(viewport={"width": 1100, "height": 700}), []
        page.on("pageerror", errors.append)
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        page.goto(console.url)
        yield page
        browser.close()
    assert not errors


def go_to(page, step):
    page.locator(f"nav a[href='#{step}']").press("Enter")


def press(page, name):
    button = page.get_by_role("button", name=name, exact=True)
    expect(button).to_be_enabled()
    button.press("Enter")


def connect(page, name):
    go_to(page, "connect")
    page.locator("#streams tr", has_text=name).get_by_role("button").press("Enter")
    expect(page.locator("#connect-note")).to_have_text(name)


def calibrate(page):
    go_to(page, "calibrate")
    for name in CLASSES:
        page.locator(f"#class-choices [value={name}]").check()
    for field, value in {"trials": 5, "fixation": 0.1, "cue": 2, "relax": 0.1}.items():
        page.fill(f"#calibrate-form [name={field}]", str(value))
    press(page, "Start calibration")
    expect(page.locator("#stage-count")).to_contain_text("of 20")
    page.keyboard.press("Space")
    expect(page.locator("#stage-words")).to_have_text("Paused")
    page.keyboard.press("Space")
    expect(page.locator("#calibration-outcome")).to_have_text("Saved 20 trials to calibration.xdf.")


def start_daemon(page):
    go_to(page, "control")
    page.fill("#daemon-start-form [name=port]", str(free_port()))
    press(page, "Start daemon")
    expect(page.locator("#decision-quality")).to_have_text("Good")


def hits_in_task(page):
    page.fill("#task-form [name=targets]", str(TARGETS))
    page.fill("#task-form [name=limit]", "2")
    page.select_option("#task-form [name=speed]", label="Fast")
    press(page, "Start task")
    expect(page.locator("#task-progress")).to_contain_text("target")
    expect(page.locator("#task-progress")).to_contain_text("ended")
    summary = page.inner_text("#task-summary")
    return int(re.match(rf"(\d+) hits? in {TARGETS} targets.\nChance is at most 25%", summary)[1])


@pytest.mark.timeout(400)
def test_from_cap_to_cursor_in_five_steps(console, page):
    with amplifier(console.cues) as (name, _):
        connect(page, name)
        expect(page.locator("#quality-summary")).to_have_text("32 of 32 channels good")
        expect(page.locator("#scalp g")).to_have_count(32)
        expect(page.locator("#mains")).to_contain_text("at 50 Hz")
        expect(page.locator("#rate")).to_have_text(re.compile(r"2[45]\d\.\d of 250 Hz"))

        calibrate(page)
        counts = Counter(
            each.label for each in read_recording(console.folder / "calibration.xdf").events
        )
        assert counts == dict.fromkeys(CLASSES, 5) | {"fixation": 20, "relax": 20}

        go_to(page, "train")
        press(page, "Train")
        expect(page.locator("#train-verdict")).to_contain_text("correct: better than chance")
        expect(page.get_by_alt_text("Spatial patterns")).to_be_visible()
        command = shlex.split(page.inner_text("#train-command"))
        assert run_command(*command[1:-4], "--out", "b.bci", cwd=console.folder).returncode == 0
        assert len({load_model(console.folder / f).id for f in ("calibration.bci", "b.bci")}) == 1

        start_daemon(page)
        obeying = hits_in_task(page)
        assert float(page.inner_text("#bit-rate")) > 0
        expect(page.locator("#commands li").first).to_be_visible()
        press(page, "Stop daemon")

    with amplifier(console.cues, ignore_cues=True, seed=1) as (name, _):
        connect(page, name)
        start_daemon(page)
        ignoring = hits_in_task(page)
        press(page, "Stop daemon")
    print(f"hits of {TARGETS}: {obeying} obeying, {ignoring} ignoring")
    assert obeying >= ignoring + 4

    go_to(page, "replay")
    press(page, "Replay")
    expect(page.locator("#replay-caution")).to_contain_text("trained on this recording")
    assert int(re.match(r"(\d+) of (19|20) cues", page.inner_text("#replay-score"))[1]) >= 12
    expect(page.locator("#replay-decision")).to_contain_text("✓")


def test_names_stay_text_and_the_cursor_stops_with_the_signal(console, page):
    name = f"<img src=x onerror=alert(1)>{unique_name()}"
    marked_up = {"left": "<img src=y>", "right": "</span><img src=z>"}
    write_simulated(Simulator().record(6), console.folder / "a.edf")
    train(console.folder / "a.edf", marked_up, method="csp", window=1).save(
        console.folder / "a.bci"
    )
    endpoint = f"tcp://127.0.0.1:{free_port()}"

    def arena():
        return page.evaluate(
            """async () => {
                for (let i = 0; i < 10; i++) await new Promise(requestAnimationFrame);
                return document.getElementById("arena").toDataURL();
            }"""
        )

    words = ("serve", console.folder / "a.bci", "--stream", name, "--publish", endpoint)
    with running(*words) as daemon, amplifier(None, name) as (_, switch_off):
        expect(page.get_by_role("cell", name=name, exact=True)).to_be_visible()
        go_to(page, "control")
        page.fill("#daemon-attach-form input", endpoint)
        press(page, "Attach")
        expect(page.locator("#daemon-source")).to_have_text(name)
        expect(page.locator("#bars")).to_contain_text(marked_up["right"])
        expect(page.locator("#commands")).to_contain_text("<img")
        assert page.locator("main img").count() == 0
        assert len({arena() for _ in range(5)}) > 1

        switch_off.set()
        expect(page.locator("#halt-title")).to_have_text(re.compile("stalled|Waiting for"))
        assert len({arena() for _ in range(5)}) == 1
        daemon.kill()
        expect(page.locator("#halt-title")).to_have_text("The daemon is not answering")

    press(page, "Detach")
    go_to(page, "replay")
    press(page, "Replay")
    expect(page.locator("#replay-bars")).to_contain_text(marked_up["left"])
    assert page.locator("main img").count() == 0

    # Wolpaw's formula, at values that can be worked by hand.
    rates = page.evaluate(
        """async () => {
            const { bitsPerTrial } = await import("/static/task.js");
            return [bitsPerTrial(4, 1), bitsPerTrial(2, 0.75), bitsPerTrial(4, 0.1)];
        }"""
    )
    assert rates == pytest.approx([2, 0.1887, 0], abs=1e-4)
