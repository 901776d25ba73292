"""Choosing in a real Chromium: a simulated person reads the screen, spells, and lights a lamp."""

import json
import socket

from playwright.sync_api import expect

from bci_online.console.stage.cues import BETWEEN_CUES, CHOICE_CUE
from bci_online.recordings.reading import read_recording
from tests.console.browser import connect, fill, go_to, in_chromium, press
from tests.console.person import Wavering, wavering_model
from tests.console.rig import amplifier
from tests.support import free_port

pytestmark = in_chromium

STUDY = """
[choose]
look = 0.1
fixation = 0
cue = 1
relax = 0
known = 2

[words]
yes = "Oui"
no = "Non"

[[menus]]
name = "Maison"
options = [
    { label = "<b>Lampe</b>", send = "LAMP_ON" },
    { label = "Écrire", open = "letters" },
]
"""
READER = """
new MutationObserver(() => {
    const lit = [...document.querySelectorAll("[data-phase=look] [aria-hidden=false]")];
    const side = (each) => (each.getBoundingClientRect().x < innerWidth / 2 ? "left" : "right");
    const sides = lit.map((each) => [each.textContent, side(each)]);
    const text = (name) => document.querySelector(name).textContent;
    if (!document.querySelector("[data-phase=look], [data-phase=answer]")) return;
    see(Object.fromEntries(sides), text(".task"), text(".spelt"), text(".answer"));
}).observe(document, { subtree: true, childList: true, attributeFilter: ["data-phase"] });
"""


class Reader(Wavering):
    """Knows only what the participant's window shows, and deletes a letter that came out wrong."""

    def __init__(self, word):
        self.word = word
        self.wants = "<b>Lampe</b>"
        self.side = None
        self.imagined = []
        super().__init__(seed=1)

    def see(self, sides, task, spelt, answer):
        if answer == "<b>Lampe</b>":
            self.wants = "Écrire"
        letter = self.word[len(spelt) :][:1] if self.word.startswith(spelt) else "Delete"
        wish = task.split()[-1] if task else letter if "Delete" in sides else self.wants
        self.side = sides.get(wish)

    def cue(self, label):
        if label == CHOICE_CUE:
            self.imagined.append(label := self.side or "rest")
        super().cue(label)


def received(device):
    device.setblocking(False)
    lines = []
    try:
        while True:
            lines.append(device.recv(256).decode().strip())
    except BlockingIOError:
        return lines


def test_a_person_who_is_wrong_in_one_trial_of_four_lights_a_lamp_and_spells(page, console):
    (console.folder / "study.toml").write_text(STUDY, "utf-8")
    wavering_model().save(console.folder / "model.bci")
    person = Reader("HI")
    participant = page.context.new_page()
    participant.expose_function("see", person.see)
    participant.add_init_script(READER)
    participant.goto(f"{console.url}/participant")
    with (
        amplifier(console.cues, person=person) as streamed,
        socket.socket(type=socket.SOCK_DGRAM) as device,
    ):
        device.bind(("127.0.0.1", 0))
        connect(page, streamed.name)
        go_to(page, "control")
        fill(page, "daemon-start-form", port=free_port())
        press(page, "Start daemon")
        page.select_option("#task-form [name=kind]", "choose")
        page.select_option("#task-form [name=menu]", "Maison")
        press(page, "Start task")
        expect(page.locator("#live-command")).to_contain_text(CHOICE_CUE)
        press(page, "Device")
        fill(page, "tab-device", target=f"127.0.0.1:{device.getsockname()[1]}")
        press(page, "Start bridge")
        expect(page.locator("#bridge-state")).to_contain_text("the device follows")
        press(page, "Begin")
        expect(page.locator("#score-advice")).to_contain_text("The model still works")
        expect(page.locator("#choice-text")).to_have_text("H", timeout=180_000)
        expect(page.locator("#choice-text")).to_have_text("HI", timeout=180_000)
        assert [line for line in received(device) if line != "STOP"] == ["LAMP_ON"]
        expect(page.locator("#choice-log")).to_contain_text("Maison → <b>Lampe</b>")
        press(page, "End run")
        expect(page.locator("#daemon-state")).to_have_text("Paused")

        page.select_option("#task-form [name=menu]", "")
        person.wants = "Non"
        press(page, "Start task")
        fill(page, "question-form", question="<i>Froid</i> ?")
        press(page, "Ask")
        press(page, "Begin")
        expect(page.locator("#choice-log li")).to_contain_text(["<i>Froid</i> ? → Non"])
        expect(page.locator("#choice-log li")).to_have_count(1)  # the day's check has been passed
        expect(participant.locator(".prompt")).to_have_text("<i>Froid</i> ?")
        assert set(received(device)) <= {"STOP"}

    [path] = console.folder.glob("*-choose.run.json")
    record = json.loads(path.read_bytes())
    assert record["text"] == "HI"
    pairs = zip(record["trials"], person.imagined, strict=False)
    right = [trial["answer"] == side for trial, side in pairs if trial["answer"]]
    assert 0.6 < sum(right) / len(right) < 0.9
    markers = {
        event.label for event in read_recording(console.folder / record["recordings"][0]).events
    }
    assert CHOICE_CUE in markers <= {*BETWEEN_CUES}
