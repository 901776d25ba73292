"""Everything that scores commands, on one simulated run of 9 s cues that `relax` ends."""

import random

import pytest

from bci_online import evaluate, train
from bci_online.console.models.review import review
from bci_online.console.runs.run_file import RunPlan, RunRecord
from bci_online.console.runs.scores import score_run
from bci_online.console.runs.tasks import SelfPacedTask
from bci_online.console.serving.launch import Tuning
from bci_online.console.workspace import Workspace
from tests.training.sessions import altered, session, write_edf

CLASSES = ("left", "right")
SFREQ = 100
TICK = 1 / 16


def conduct(commands=()):
    """The console's record of the run, and its markers. Seconds count from the first cue."""
    plan = RunPlan("self-paced", 4, CLASSES, fixation=0, cue=9, relax=6)
    task = SelfPacedTask(RunRecord(plan, "2026-01-01T10:00:00"), random.Random(0))
    due, markers = list(commands), []
    while (phase := task.phase) != "done":
        task.advance(TICK)
        now = task.record.seconds
        if task.phase != phase and task.phase in ("cue", "relax"):
            markers.append((now, task.trial.target if task.phase == "cue" else "relax"))
        while due and due[0][0] <= now:
            task.hear({"topic": "command", "label": due.pop(0)[1]})
    return task.record, markers


def recorded(seed, markers, seconds, lapse=None):
    """It begins 3 s before the first cue. In the `lapse`th pause, the person does a task."""
    signal = session(seed, 12, depth=0).read()[: round(seconds + 3) * SFREQ]
    signal = signal - signal.mean(axis=0)
    events = [(round((time + 3) * SFREQ), label) for time, label in markers]
    for index, ((start, label), (stop, _)) in enumerate(
        zip(events[::2], events[1::2], strict=True)
    ):
        signal[start:stop, CLASSES.index(label)] *= 0.3
        if index == lapse:
            signal[stop + 2 * SFREQ : stop + 7 * SFREQ, 0] *= 0.3
    return altered(session(trials=1), signal, events=events)


def test_train_evaluate_replay_and_the_console_agree_on_long_cues(tmp_path):
    record, markers = conduct()
    rest = record.seconds - 8 * (9 + 0.25)
    model = train(recorded(0, markers, record.seconds), CLASSES, method="csp")
    assert rest / 3 < model.provenance["self_paced"]["rest_seconds"] < rest  # of each, its last 4 s

    model.save(tmp_path / "me.bci")
    path = write_edf(recorded(1, markers, record.seconds, lapse=7), tmp_path / "run.edf")
    evaluated = evaluate(path, model=model)["results"][0]["commands"]
    replayed = review(Workspace(tmp_path), "run.edf", "me.bci", Tuning())
    assert replayed.tally == evaluated
    assert evaluated["rest_seconds"] == pytest.approx(rest, abs=1.5)
    assert min(evaluated["hits"], evaluated["false_commands"]) > 0
    verdicts = [command.verdict for command in replayed.commands]
    assert verdicts.count("false") == evaluated["false_commands"]

    record, _ = conduct((command.time - 3, command.label) for command in replayed.commands)
    assert record.rest_seconds == pytest.approx(rest)
    for name in ("hits", "wrong", "missed", "false_commands"):
        assert getattr(score_run(record), name) == evaluated[name]
