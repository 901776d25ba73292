import csv
import io
import json
import os
import shutil
import subprocess
from operator import itemgetter
from pathlib import Path

import pytest

from bci_online.console.runs.run_file import read_record
from tests.console import french
from tests.support import COMMAND
from tests.training.sessions import command

STORED = Path(__file__).with_name("formats")


@pytest.fixture
def study(tmp_path):
    shutil.copytree(STORED / "version-1", tmp_path / "=1+1")
    shutil.copytree(STORED / "version-2", tmp_path / "Zoé")
    (tmp_path / "=1+1" / "2026-03-01-self-paced.xdf").write_text("XDF:")
    (tmp_path / "nobodys.edf").write_text("contents")
    return tmp_path


def table(folder, by, *words):
    code, out, err = command("runs", folder, "--csv", by, *words)
    assert code == 0, err
    return list(csv.DictReader(io.StringIO(out.removeprefix("\ufeff"), newline="")))


def test_a_stored_run_of_version_2_keeps_its_protocol():
    record = read_record(STORED / "version-2" / "2026-12-20-cursor.run.json")
    assert (record.version, record.plan.target_size) == (2, 0.25)
    assert record.protocol.words == french.WORDS
    assert record.protocol.classes[0].picture == "images/gauche.png"


def test_every_run_has_a_row_and_text_stays_text(study):
    name, note = "2026-03-01-self-paced.xdf", '@SUM(A1), "tired"\nat the end'
    nobodys, old, new = table(study, "runs", "--exclude", name, "--note", name, note)
    assert itemgetter("person", "run", "kind", "hits")(nobodys) == ("", "nobodys", "", "")
    assert itemgetter("person", "excluded", "note")(old) == ("'=1+1", "TRUE", f"'{note}")
    assert itemgetter("date", "hit_rate", "false_per_minute")(old) == ("2026-03-01", "0.5", "5")
    assert itemgetter("person", "hits", "simulated")(new) == ("Zoé", "2", "TRUE")
    assert [row["person"] for row in table(study / "Zoé", "runs")] == ["Zoé"]


def test_every_trial_has_a_row(study):
    rows = table(study, "trials")
    cells = itemgetter("trial", "time", "onset", "target", "answer", "outcome", "hit", "seconds")
    assert list(map(cells, rows[:2])) == [
        ("1", "14:30:00", "0", "left", "left", "hit", "TRUE", "1.6"),
        ("2", "14:30:00", "10.5", "right", "", "miss", "FALSE", ""),
    ]
    assert {row["target"]: row["direction"] for row in rows[2:]} == {
        "gauche": "left",
        "droite": "right",
    }


@pytest.mark.parametrize("damage", [{"plan": None}, {"seconds": 0}])
def test_a_damaged_run_is_named_and_not_left_out_in_silence(study, damage):
    [path] = study.glob("Zoé/*.run.json")
    path.write_text(json.dumps(json.loads(path.read_bytes()) | damage))
    code, out, err = command("runs", study, "--csv", "runs")
    assert (code, out) == (2, "")
    assert path.name in err


@pytest.mark.slow
def test_the_table_is_marked_utf8_whatever_the_terminal(study):
    narrow = os.environ | {"PYTHONIOENCODING": "ascii"}
    out = subprocess.check_output([*COMMAND, "runs", study, "--csv", "runs"], env=narrow)
    assert out.startswith(b"\xef\xbb\xbfperson,")
    assert "\r\nZoé,".encode() in out
