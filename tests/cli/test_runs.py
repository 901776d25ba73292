"""`bci-online runs`, and what an exclusion does to the commands that read a folder."""

import json
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import bci_online
from bci_online.learning.runs import list_runs, recorded_at
from bci_online.live.recorder import Recorder
from bci_online.recordings.run_notes import NOTES_FILE, change_note, left_out_among, read_notes
from tests.training.sessions import CLASSES, HOP, command, session, write_edf

STORED = Path(__file__).with_name("formats") / "version-1" / NOTES_FILE
QUICK = {"hop": HOP, "calibration_folds": 0, "rest": "none"}


@pytest.fixture
def study(tmp_path):
    for seed, name in enumerate(["p1/a", "p1/b", "p1/c", "p2/a", "p2/b"]):
        write_edf(session(seed, 3), tmp_path / f"{name}.edf")
    return tmp_path


def trained_on(inputs):
    model = bci_online.train(inputs, CLASSES, method="csp", **QUICK)
    return [each["name"] for each in model.provenance["inputs"]], model.provenance["warnings"]


def states(folder, *flags):
    code, out, error = command("runs", folder, *flags)
    assert code == 0, error
    rows = ([cell.strip() for cell in line.split("  ") if cell] for line in out.splitlines()[2:])
    return {name: rest for name, _, *rest in rows}


def test_an_excluded_run_stays_on_disk_and_is_left_out_until_it_is_taken_back(study):
    before = (study / "p1/b.edf").read_bytes()
    listed = states(study, "--exclude", "p1/b.edf", "--note", "c.edf", "Zoë was tired\x1b")
    assert (listed["p1/b.edf"], listed["p2/b.edf"]) == (["excluded"], ["in use"])
    assert listed["p1/c.edf"] == ["in use", "Zoë was tired\\x1b"]
    assert trained_on(study / "p1")[0] == trained_on(study / "p1/*.edf")[0] == ["a.edf", "c.edf"]
    scored = bci_online.evaluate(study, CLASSES, methods="csp", **QUICK)
    assert [result["trials"] for result in scored["results"]] == [12, 12]
    names, warnings = trained_on(study / "p1/b.edf")
    assert names == ["b.edf"]
    assert "b.edf is excluded, but is read as it was named." in warnings

    assert states(study / "p1", "--include", "b.edf")["b.edf"] == ["in use"]
    assert trained_on(study / "p1")[0] == ["a.edf", "b.edf", "c.edf"]
    assert (study / "p1/b.edf").read_bytes() == before


def test_a_note_follows_its_recording_and_not_its_name(study):
    folder = study / "p1"
    states(folder, "--exclude", "a.edf", "--note", "a.edf", "bad")
    away = (folder / "a.edf").rename(study / "away")
    write_edf(session(9, 3), folder / "a.edf")
    assert states(folder, "--note", "a.edf", "again")["a.edf"] == ["in use", "again"]

    shutil.copy(away.rename(folder / "back.edf"), folder / "copy.edf")
    assert trained_on(folder)[0] == ["a.edf", "b.edf", "c.edf"]
    states(folder, "--note", "back.edf", "worse")
    listed = states(folder, "--include", "copy.edf")
    assert (listed["back.edf"], listed["copy.edf"]) == (["excluded", "worse"], ["in use", "worse"])
    assert sorted(read_notes(folder)) == ["a.edf", "back.edf", "copy.edf"]


def test_a_run_that_is_excluded_while_it_is_recorded_stays_so_and_takes_no_other(study):
    growing = study / "p1/today.xdf"
    for content in b"", b"XDF:first":
        growing.write_bytes(content)
        change_note(growing, excluded=True)
        growing.write_bytes(content + b"XDF:later")
        assert left_out_among(list_runs(study)) == {growing}


def test_a_file_that_cannot_be_opened_is_named_and_hides_no_other(study, monkeypatch):
    def refuse(path, *arguments, _open=Path.open, **options):
        if path.name == "c.edf":
            raise PermissionError(13, "Permission denied")
        return _open(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", refuse)
    code, _, error = command("runs", study / "p1")
    assert (code, "c.edf: Permission denied" in error) == (2, True)


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--exclude c.edf --exclude z.edf", "has no run z.edf"),
        ("--exclude a.edf", "Say whose, as in p1/a.edf"),
        ("--exclude c.edf --include p1/c.edf", "both excluded and included"),
    ],
)
def test_a_name_that_is_not_one_run_changes_nothing(study, flags, complaint):
    code, _, error = command("runs", study, *flags.split())
    assert (code, complaint in error) == (2, True)
    assert not list(study.rglob(NOTES_FILE))


def test_a_folder_with_no_run_left_says_so(study):
    states(study / "p2", "--exclude", "a.edf", "--exclude", "b.edf")
    with pytest.raises(bci_online.InputError, match=r"every run of .* is excluded"):
        trained_on(study / "p2")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_stored_notes_open_however_they_were_saved(study, encoding):
    (study / "p1" / NOTES_FILE).write_text(STORED.read_text("utf-8"), encoding, newline="\r\n")
    assert states(study / "p1") == {
        "a.edf": ["excluded", "Électrode C3 came off"],
        "b.edf": ["set aside", "Guessing could have given its answers"],
        "c.edf": ["in use", "Guessing could have given its answers"],
    }


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ('{"version": 1, "runs": {"a.edf": {"exclude": true}}}', "unknown field `exclude`"),
        ('{"version": 2, "runs": {}}', "later release"),
    ],
)
def test_notes_that_cannot_be_read_bring_no_run_back(study, text, complaint):
    (study / "p1" / NOTES_FILE).write_text(text)
    with pytest.raises(bci_online.InputError, match=complaint):
        trained_on(study / "p1")


def test_a_stored_stamp_still_knows_its_recording(tmp_path):
    shutil.copy(STORED.parent.with_name("version-1-stamped") / NOTES_FILE, tmp_path)
    (renamed := tmp_path / "renamed.edf").write_bytes(b"0       stored")
    assert left_out_among([renamed]) == {renamed}


def test_notes_written_at_once_are_all_kept(tmp_path):
    with ThreadPoolExecutor(8) as threads:
        list(threads.map(lambda n: change_note(tmp_path / f"{n}.edf", excluded=True), range(24)))
    assert len(read_notes(tmp_path)) == 24


def test_runs_are_in_the_order_of_their_recording_whatever_their_files_times(tmp_path):
    edf = write_edf(session(1, 1), tmp_path / "b.edf")
    edf.write_bytes(edf.read_bytes().replace(b"01.01.8500.00.00", b"02.03.2109.30.00"))
    shutil.copy(edf, tmp_path / "session-2021-03-02-091500.edf")
    shutil.copy(edf, tmp_path / "console.edf")
    started = {"started": "2021-03-02T09:00:00+01:00"}
    (tmp_path / "console.run.json").write_text(json.dumps(started))
    Recorder(tmp_path / "a.xdf", lambda _: False).close()
    (tmp_path / "undated.xdf").write_bytes(b"XDF:")
    order = ["undated.xdf", "console.edf", "session-2021-03-02-091500.edf", "b.edf", "a.xdf"]
    for age, name in enumerate(order):
        os.utime(tmp_path / name, (1e9 - 1e6 * age,) * 2)
    assert [path.name for path in list_runs(tmp_path)] == order
    assert str(recorded_at(edf)) == "2021-03-02 09:30:00"
