"""Choose runs on the clock of a simulated person's samples, so that each goes the same way."""

import random
from dataclasses import asdict
from functools import cache

import msgspec
import pytest

from bci_online.console.runs.choosing import ChooseTask
from bci_online.console.runs.dialogue import describe_trust, passed_today, verdict_on
from bci_online.console.runs.run_file import RunPlan, RunRecord
from bci_online.console.stage.cues import CHOICE_CUE
from bci_online.console.stage.protocol import parse_protocol
from tests.console.person import CLASSES, Lockstep, Wavering, wavering_model

PROTOCOL = parse_protocol(
    {
        "menus": [
            {
                "name": "Home",
                "options": [
                    {"label": "Lamp", "send": "A"},
                    {"label": "Write", "open": "letters"},
                    {"label": "I am thirsty"},
                ],
            }
        ]
    }
)
quick_model = cache(wavering_model)


class Sitting:
    """The person wants each of `wishes` in turn, or what the screen names."""

    def __init__(self, wishes=(), person=None, **plan):
        plan = RunPlan(
            "choose", 3, CLASSES, **{"known": 0} | plan, cue=1, fixation=0.1, look=0.3, relax=0.5
        )
        self.record = RunRecord(plan, "2026-01-01T10:00", first_model="m.bci", protocol=PROTOCOL)
        self.task = ChooseTask(self.record, random.Random(0), self.request)
        self.task.answered = True
        options = {"cued": True, "start_labels": [CHOICE_CUE]}
        self.rig = Lockstep(person or Wavering(seed=1), quick_model(), **options)
        self.wishes = list(wishes)
        self.commands = []
        self.right = []

    def request(self, request):
        decoder = self.rig.decoder
        if request.command == "cancel":
            decoder.cancel()
        else:
            given = request.options, request.error_rate, request.most_trials
            decoder.choose(*given, seed=request.seed, commands=request.commands)
        return {"choice": asdict(decoder.choice)}

    @property
    def answers(self):
        real = (each for each in self.record.choices if each.purpose == "real")
        return [each.answer for each in real if each.answer]

    def go(self, until=None):
        task, side = self.task, None
        until = until or (lambda: len(self.answers) == len(self.wishes) > 0)
        while (phase := task.phase) != "done" and not until():
            assert self.rig.now < 3000
            for message in self.rig.step():
                task.hear(message)
                if message["topic"] == "command":
                    self.commands.append(message["label"])
                elif message["topic"] == "trial":
                    self.right.append(message["label"] == side)
            task.advance(self.rig.hop)
            if task.phase == "cue" != phase:
                wish = task.view.target or self.wishes[len(self.answers)]
                side = next(name for name, group in task.view.groups.items() if wish in group)
                self.rig.person.cue(side)
                self.rig.decoder.cue(task.marker, self.rig.decoder.samples)
            elif task.phase != phase:
                self.rig.person.cue("relax")
        return self


@pytest.mark.slow
def test_of_a_menu_and_its_letters_only_the_command_reaches_the_device():
    wishes = ["Write", "Delete", "A", "B", "Delete", "Space", "Back", "I am thirsty", "Lamp"]
    sitting = Sitting(wishes, menu="Home").go()
    assert (sitting.answers, sitting.record.text, sitting.commands) == (wishes, "A ", ["A"])
    assert [each.command for each in sitting.record.choices] == [None] * 8 + ["A"]
    assert {(trial.target, trial.outcome) for trial in sitting.record.trials} == {("", None)}


def test_a_practice_is_scored_and_moves_nothing():
    sitting = Sitting(menu="Home", practice=True).go()
    assert {each.target for each in sitting.record.choices} == {"Lamp", "Write", "I am thirsty"}
    assert describe_trust(sitting.record) == ["Practice: 3 right, 0 wrong, 0 undecided."]
    assert [trial.outcome == "hit" for trial in sitting.record.trials] == sitting.right
    assert sitting.commands == []


@pytest.mark.parametrize(
    ("person", "verdict", "answers"),
    [
        ({}, "works", ["No"]),
        ({"classes": {"left": "right", "right": "left"}}, "turned", []),
        ({"ignore_cues": True}, "chance", []),
    ],
)
def test_a_real_question_is_asked_only_after_a_passed_check(tmp_path, person, verdict, answers):
    sitting = Sitting(["No"], Wavering(seed=1, **person), known=4, most_trials=10)
    sitting.task.dialogue.type_question("Are you cold?")
    record = sitting.go().record
    assert sorted(each.target for each in record.choices[:4]) == ["No", "No", "Yes", "Yes"]
    assert (verdict_on(record), sitting.answers, sitting.commands) == (verdict, answers, [])
    assert len(record.choices) == 4 + len(answers)
    (tmp_path / "a.run.json").write_bytes(msgspec.json.encode(record))
    assert passed_today(tmp_path, "m.bci", "2026-01-01") == (verdict == "works")
    assert not passed_today(tmp_path, "m.bci", "2026-01-02")
    assert not passed_today(tmp_path, "other.bci", "2026-01-01")


def test_a_menu_pauses_for_a_person_who_sleeps():
    sitting = Sitting(["Lamp"], Wavering(ignore_cues=True), menu="Home", most_trials=5)
    sitting.go(lambda: sitting.task.wants_pause)
    assert [each.state for each in sitting.record.choices] == ["undecided"] * 2
    assert sitting.commands == []


def test_a_pause_cancels_the_choice_which_is_then_asked_afresh():
    sitting = Sitting(["Lamp"], menu="Home")
    sitting.go(lambda: sitting.task.phase == "relax")
    cancelled = asdict(sitting.rig.decoder.choice) | {"state": "cancelled"}
    sitting.task.count_down_again()
    sitting.go(lambda: sitting.task.phase == "look")
    sitting.task.hear({"topic": "status", "choice": cancelled})  # as a status that was under way
    assert [each.state for each in sitting.go().record.choices] == ["cancelled", "chosen"]
    assert sitting.commands == ["A"]
