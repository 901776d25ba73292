import os
import shutil
from datetime import datetime
from pathlib import Path

import pytest

from bci_online.console.days import read_history
from bci_online.console.people import People
from bci_online.console.serving.launch import Tuning
from bci_online.console.workspace import Workspace
from bci_online.errors import InputError
from tests.decoding.models import power_model

STORED = Path(__file__).with_name("formats")


def written_at(path, when):
    seconds = datetime.fromisoformat(when).timestamp()
    os.utime(path, (seconds, seconds))


def test_a_stored_folder_opens_whole_and_a_damaged_file_is_named(tmp_path):
    folder = shutil.copytree(STORED / "version-1", tmp_path / "P01")
    (folder / "broken.run.json").write_text('{"plan": ')
    (folder / "imported.edf").write_text("contents")
    written_at(folder / "imported.edf", "2026-03-02T09:00")
    for minute in range(5):
        power_model().save(folder / f"{9 - minute}.bci")
        written_at(folder / f"{9 - minute}.bci", f"2026-03-02T10:0{minute}")
    workspace = Workspace(tmp_path)

    edges = {"left": "right", "right": "left"}
    assert People(workspace).choose("P01") == Tuning(false_rate=1, speed=2, edges=edges)
    history = read_history(workspace, "P01")
    later, earlier = history.days
    assert (later.date, earlier.date) == ("2026-03-02", "2026-03-01")
    assert [run.recordings for run in later.runs] == [["P01/imported.edf"]]
    assert (history.model, len(later.models)) == ("P01/5.bci", 5)
    [run] = earlier.runs
    assert (run.time, run.kind, run.model) == ("14:30:00", "self-paced", "P01/first.bci")
    assert (run.score.hits, run.score.missed, run.score.false_per_minute) == (1, 1, 5)
    assert history.unreadable == ["broken.run.json"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_persons_settings_outlive_the_console_and_an_editor(tmp_path, encoding):
    people = People(Workspace(tmp_path))
    people.choose("Zoë 2")
    people.keep(Tuning(edges={"füße": "down"}))
    path = tmp_path / "Zoë 2" / "person.json"
    path.write_text(path.read_text("utf-8"), encoding, newline="\r\n")
    people = People(Workspace(tmp_path))
    assert people.names() == ["Zoë 2"]
    assert people.choose("Zoë 2").edges == {"füße": "down"}
    path.write_text("{")
    with pytest.raises(InputError, match=r"person\.json .* Mend it"):
        people.choose("Zoë 2")


@pytest.mark.parametrize(
    ("first", "again"),
    [
        ("P 03", "p  03"),
        ("Anna", "anna"),
        ("Ben K.", "Ben K."),
        ("Zoë", "Zoe\u0308"),
        ("राम", "राम "),
    ],
)
def test_another_spelling_is_the_same_person_and_keeps_their_tuning(tmp_path, first, again):
    people = People(Workspace(tmp_path))
    people.choose(first)
    people.keep(Tuning(speed=2))
    assert people.choose(again) == Tuning(speed=2)
    assert [path.name for path in tmp_path.iterdir()] == [people.current] == [first.rstrip(".")]


def test_a_person_is_renamed_with_their_history_but_never_onto_another(tmp_path):
    shutil.copytree(STORED / "version-1", tmp_path / "anna")
    people = People(Workspace(tmp_path))
    people.choose("P02")
    people.choose("anna")
    for name, cause in ("p02", "P02 is already here"), ("../out", "cannot name"):
        with pytest.raises(InputError, match=cause):
            people.rename(name)
    people.rename("Anna")
    people.rename("P01")
    assert (people.current, people.names()) == ("P01", ["P01", "P02"])
    assert read_history(Workspace(tmp_path), "P01").days[0].runs[0].model == "P01/first.bci"
