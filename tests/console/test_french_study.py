"""A lab's own study in a real Chromium: French, with pictures and sounds, to its tables."""

import csv
import io
import json
import re

import pytest
from playwright.sync_api import expect

from bci_online.decoding.model.model import load_model
from bci_online.recordings.reading import read_recording
from tests.console import french
from tests.console.browser import connect, fill, go_to, in_chromium, press
from tests.console.person import Adept
from tests.console.rig import amplifier
from tests.support import free_port
from tests.training.sessions import command

pytestmark = in_chromium

WITNESS = """
window.seen = { lines: new Set(), cues: new Set(), sounds: [], nearest: 1 };
const start = AudioBufferSourceNode.prototype.start;
AudioBufferSourceNode.prototype.start = function () {
    seen.sounds.push(Number(this.buffer.duration.toFixed(2)));
    start.call(this);
};
new MutationObserver(() => {
    for (const line of document.body?.innerText.split("\\n") ?? []) seen.lines.add(line);
    const picture = document.querySelector("[data-phase=cue] .picture img");
    if (!picture) return;
    const words = document.querySelector(".words");
    seen.cues.add(`${words.textContent} ${new URL(picture.src).searchParams.get("name")}`);
    seen.nearest = Math.min(seen.nearest, words.getBoundingClientRect().top / innerHeight);
}).observe(document, { subtree: true, childList: true, attributes: true });
"""


@pytest.fixture
def streamed(console):
    person = Adept(classes={"gauche": "left", "droite": "right"}, seed=1)
    with amplifier(console.cues, person=person) as streamed:
        yield streamed


def downloaded(page, name):
    with page.expect_download() as download:
        press(page, name)
    return download.value.path().read_bytes().decode()


def test_a_french_study_from_an_empty_folder_to_its_tables(page, console, streamed):
    protocol = console.folder / "study.toml"
    protocol.write_text(french.TEXT, "utf-8-sig", newline="\r\n")
    expect(page.locator("#study-problem")).to_contain_text("no file images/gauche.png")
    french.write_media(console.folder)
    expect(page.locator("#study-problem")).to_be_hidden()
    fill(page, "person-form", name="Zoé")
    press(page, "Add")
    connect(page, streamed.name)
    participant = page.context.new_page()
    participant.add_init_script(WITNESS)
    participant.goto(f"{console.url}/participant")
    expect(participant.locator(".words")).to_have_text(french.WORDS["welcome"])
    participant.mouse.click(5, 5)

    go_to(page, "calibrate")
    fill(page, "calibrate-form", trials=6)
    page.locator("#calibrate-form [name=learn]").uncheck()
    page.reload()
    expect(page.locator("#calibrate-form [name=trials]")).to_have_value("6")
    expect(page.locator(".cue-preview img")).to_have_count(2)
    page.get_by_role("button", name="Start calibration").dblclick()
    expect(participant.locator(".cards")).to_contain_text("Serrez une balle de la main droite")
    expect(page.locator("#run-scalp [data-quality=good]")).to_have_count(32)
    expect(page.locator("#problem")).to_be_hidden()
    assert "trials = 6  # par classe" in protocol.read_text("utf-8")
    press(page, "Begin")
    expect(participant.locator(".words")).to_have_text(french.WORDS["end"])
    expect(page.locator("#calibration-outcome")).to_contain_text("Saved 12 trials")

    go_to(page, "train")
    press(page, "Train")
    expect(page.locator("#train-verdict")).to_contain_text("correct: better than chance")
    trained = console.folder / page.inner_text("#train-model")
    assert load_model(trained).classes == ("gauche", "droite")
    go_to(page, "control")
    fill(page, "daemon-start-form", port=free_port())
    press(page, "Start daemon")
    expect(participant.locator(".target[data-edge=right]")).to_have_text("droite")
    page.select_option("#task-form [name=kind]", "cursor")
    press(page, "Start task")
    press(page, "Begin")
    expect(page.locator("#score-summary")).to_contain_text("cursor.xdf")
    protocol.write_text(french.TEXT.replace('"left"', '"up"'), "utf-8")
    expect(page.get_by_label("Direction of class 1")).to_have_value("up")
    press(page, "Start task")
    expect(page.locator("#problem")).to_contain_text("directions have changed")
    press(page, "Stop daemon")

    seen = participant.evaluate("({...seen, lines: [...seen.lines], cues: [...seen.cues]})")
    lines = {line for line in seen["lines"] if not re.fullmatch(r"\d*|Serrez .*", line)}
    assert lines <= {*french.WORDS.values(), "gauche", "droite"}
    assert lines >= {french.WORDS[key] for key in ("ready", "baseline", "break", "wait", "hit")}
    assert sorted(seen["cues"]) == ["droite images/droite.png", "gauche images/gauche.png"]
    assert 0.8 < seen["nearest"] < 1
    [calibration] = console.folder.glob("Zoé/*calibration.xdf")
    markers = [event.label for event in read_recording(calibration).events]
    assert markers.index("baseline-rest") < markers.index("fixation")
    cues = [label for label in markers if label in ("gauche", "droite")]
    sounds = [french.SOUND_SECONDS[name] for cue in cues for name in (cue, "repos")]
    assert seen["sounds"][:24] == sounds
    record = json.loads(calibration.with_suffix(".run.json").read_bytes())
    assert record["protocol"]["words"].items() >= french.WORDS.items()

    go_to(page, "person")
    fill(page, "rename-form", name="P03")
    press(page, "Rename")
    expect(page.locator("#person-note")).to_have_text("P03")
    tables = {by: downloaded(page, f"{by}.csv") for by in ("runs", "trials")}
    assert tables == {by: command("runs", console.folder, "--csv", by)[1] for by in tables}
    runs, trials = ([*csv.DictReader(io.StringIO(text[1:]))] for text in tables.values())
    summary = [(row["person"], row["kind"], row["trials"], row["hits"]) for row in runs]
    assert summary == [("P03", "calibration", "12", ""), ("P03", "cursor", "2", "2")]
    assert [row["target"] for row in trials[:12]] == cues
    pointed = {(row["target"], row["direction"]) for row in trials}
    assert pointed == {("gauche", "left"), ("droite", "right")}
