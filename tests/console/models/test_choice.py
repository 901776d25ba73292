"""Which model a person's next day begins with, in a folder that release 0.2.0 left."""

import os
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from bci_online import load_model
from bci_online.console.days import read_history
from bci_online.console.models.choice import go_on_from, sound_in_place_of
from bci_online.console.workspace import Workspace
from bci_online.learning.folder import PersonFolder
from bci_online.recordings.run_notes import change_note

RELEASED = Path(__file__).parents[2] / "release" / "0.2.0" / "console"


@pytest.fixture
def lab(tmp_path):
    """Copied so that the oldest file looks the newest."""
    folder = shutil.copytree(RELEASED, tmp_path / "lab")
    for age, path in enumerate(sorted(folder.glob("p01/*"))):
        os.utime(path, (1e9 - 1e5 * age,) * 2)
    return Workspace(folder)


def models(lab):
    """The trained one, its copy at the start of the session, and the refit."""
    return sorted(lab.name_of(path) for path in lab.folder.glob("p01/*.bci"))


def test_models_are_ordered_and_dated_by_content(lab):
    history = read_history(lab, "p01")
    [day] = history.days
    assert (day.date, [model.name for model in day.models]) == ("2026-12-20", models(lab)[::-1])

    trained = load_model(lab.folder / models(lab)[0])
    again = trained.provenance | {"trained": "2026-12-21T09:00:00+01:00"}
    replace(trained, provenance=again).save(lab.folder / "p01" / "again.bci")
    os.utime(lab.folder / "p01" / "again.bci", (1e8, 1e8))
    history = read_history(lab, "p01")
    assert (history.model, history.days[0].date) == ("p01/again.bci", "2026-12-21")


def test_no_day_begins_with_a_model_of_an_excluded_run(lab):
    _, kept, refitted = models(lab)
    [session] = lab.folder.glob("p01/session-*.xdf")
    assert sound_in_place_of(lab, session.parent, refitted) == refitted
    change_note(session, excluded=True)
    assert read_history(lab, "p01").model == kept
    assert sound_in_place_of(lab, session.parent, refitted) == kept
    assert lab.listing()["excluded"] == [lab.name_of(session)]
    change_note(session.with_name("calibration.xdf"), excluded=True)
    assert read_history(lab, "p01").model is None


def test_going_back_holds_for_the_console_and_for_serve(lab):
    trained, _, refitted = models(lab)
    folder, first = lab.folder / "p01", load_model(lab.folder / trained).id
    for name in trained, trained, refitted:
        go_on_from(lab, folder, name)
        wanted = load_model(lab.folder / name).id
        assert load_model(lab.folder / read_history(lab, "p01").model).id == wanted
        assert PersonFolder(folder).newest(first)[0].id == wanted
    assert len(models(lab)) == 5
