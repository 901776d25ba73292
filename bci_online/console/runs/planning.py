"""Checking and completing what a page asks of a run, before anything is started."""

import os
from datetime import datetime
from pathlib import Path

from msgspec.structs import asdict, replace

from bci_online.console.lab import Lab
from bci_online.console.runs.dialogue import passed_today
from bci_online.console.runs.run_file import RunPlan, RunRecord
from bci_online.console.stage.cues import check_class_names
from bci_online.console.stage.directions import EDGES, in_edge_order
from bci_online.console.stage.menus import options_by_menu
from bci_online.console.stage.study import Study
from bci_online.console.workspace import MODEL_SUFFIX
from bci_online.decoding.commands.choice import choosing_classes
from bci_online.decoding.markers import idle_class, named_rest
from bci_online.decoding.model.model import load_model
from bci_online.errors import InputError

_NEXT_DAY_TRIALS = 20
_CHECK_TRIALS = 8  # the fewest in which one error of two classes still beats chance


def open_record(lab: Lab, plan: RunPlan, model: str | None) -> RunRecord:
    """`model` is for a cued task that is not to use the running daemon's."""
    daemon = lab.daemon
    protocol = lab.study.protocol
    if plan.kind in ("calibration", "cued", "choose"):
        lab.amplifier.connected()
    if plan.learn and plan.kind not in ("calibration", "cued"):
        raise InputError("only a calibration or a cued task can learn.")
    if plan.learn and lab.people.current is None:
        raise InputError("choose a person first: the decoder learns from their folder.")
    if (plan.learn or plan.kind in ("cued", "choose")) and daemon.link and not daemon.launch:
        raise InputError("this run needs the console's own daemon. Detach from the other first.")
    if plan.kind == "calibration":
        check_class_names(plan.classes)
        plan = replace(plan, classes=tuple(in_edge_order(daemon.edges_for(plan.classes))))
        if daemon.drives_device:
            raise InputError("stop the bridge first, or the calibration would move the device.")
    else:
        plan = _fit_to_daemon(lab, plan, model)
    monitor = lab.amplifier.monitor
    started = datetime.now().astimezone().isoformat(timespec="seconds")
    if plan.kind == "choose":
        plan = _plan_choices(lab, plan, started[:10])
    stream = monitor.view.name if monitor else None
    return RunRecord(plan, started, stream=stream, protocol=protocol)


def _fit_to_daemon(lab: Lab, plan: RunPlan, model_name: str | None) -> RunPlan:
    """The daemon's classes, and cues that last as long as its model's training trials."""
    if model_name := model_name or lab.daemon.linked().view.model:
        model = load_model(lab.workspace.existing(model_name, MODEL_SUFFIX))
        plan = replace(plan, classes=model.classes, cue=max(plan.cue, model.trial[1]))
    if plan.kind in ("cued", "choose"):
        return plan
    lab.daemon.check_edges()
    view = lab.daemon.linked().view
    if not view.classes:
        raise InputError("the daemon has not answered yet. Start the task once it is running.")
    if plan.kind == "cursor":
        targets = [name for name, edge in view.edges.items() if edge]
    else:
        targets = [name for name in view.classes if name != idle_class(view.classes)]
    if not targets:
        raise InputError("no class has an edge. Give at least one an edge.")
    monitor = lab.amplifier.monitor
    if monitor and view.stream and monitor.view.name != view.stream:
        raise InputError(f"the daemon decodes {view.stream}. Connect that, to record the run.")
    return replace(plan, classes=tuple(targets), fixation=0)


def _plan_choices(lab: Lab, plan: RunPlan, today: str) -> RunPlan:
    """A model is checked once a day, and a practice needs no check."""
    protocol = lab.study.protocol
    if plan.menu and plan.menu not in options_by_menu(protocol.menus, protocol.words):
        raise InputError(f"there is no menu {plan.menu!r} in the study.")
    if len(choosing_classes(plan.classes, named_rest(plan.classes))) > len(EDGES):
        raise InputError("a choice has a side for each class, and this model has over four.")
    assert lab.daemon.launch
    folder = lab.people.folder
    model = Path(os.path.relpath(lab.workspace.folder / lab.daemon.launch.model, folder)).as_posix()
    return replace(plan, known=0) if plan.practice or passed_today(folder, model, today) else plan


def next_day_plan(study: Study, last: RunRecord | None) -> RunPlan:
    """A cued task that checks the model and then learns.

    It is paced as the study's calibration, or without a protocol as the person's last run was.
    """
    plan = RunPlan("cued", trials=_NEXT_DAY_TRIALS, learn=True, check=_CHECK_TRIALS)
    if study.is_written:
        plan = replace(plan, **asdict(study.protocol.calibration))
        return replace(plan, trials=max(plan.trials, _CHECK_TRIALS // 2))
    if last and last.plan.kind in ("calibration", "cued"):
        return replace(plan, fixation=last.plan.fixation, cue=last.plan.cue, relax=last.plan.relax)
    return plan
