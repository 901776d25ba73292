import csv
import io
from statistics import fmean

import pytest

from bci_online.evaluation.evaluate import run_evaluation
from bci_online.reports.spreadsheet import as_csv, evaluation_csv
from tests.training.sessions import command, session, write_edf


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))


@pytest.mark.parametrize("text", ["=1+1", "+1", "-x", "@a", "\t=1"])
def test_text_is_no_formula_and_a_number_is_no_text(text):
    [row] = rows_of(as_csv(["text", "number", "absent"], [{"text": text, "number": -0.5}]))
    assert row == {"text": f"'{text}", "number": "-0.5", "absent": ""}


@pytest.mark.slow
def test_an_evaluations_trials_are_the_recordings_and_add_up_to_its_results(tmp_path):
    cued = {}
    for seed, name in enumerate(["a/1.edf", "a/2.edf", "b/1.edf", "b/2.edf"]):
        recording = session(seed)
        write_edf(recording, tmp_path / name)
        cued[name] = [event.label for event in recording.events if event.label in ("T1", "T2")]
    evaluation = run_evaluation([tmp_path], "T1,T2", methods="psd", calibration_folds=0)
    results, runs, trials = (
        rows_of(evaluation_csv(evaluation, by)) for by in ("results", "runs", "trials")
    )
    for run in runs:
        name = f"{run['person']}/{run['recording']}"
        own = [row for row in trials if f"{row['person']}/{row['recording']}" == name]
        assert [(int(row["trial"]), row["target"]) for row in own] == [*enumerate(cued[name], 1)]
        right = fmean(row["correct"] == "TRUE" for row in own)
        assert float(run["accuracy"]) == pytest.approx(right, abs=1e-5)
    assert (len(results), len(runs)) == (2, 4)
    for row, result in zip(results, evaluation.document["results"], strict=True):
        right = fmean(
            each["correct"] == "TRUE" for each in trials if each["person"] == row["person"]
        )
        assert [right, float(row["accuracy"])] == pytest.approx(2 * [result["accuracy"]], abs=1e-5)

    flags = ["--classes", "T1,T2", "--method", "psd", "--calibration-folds", 0, "--csv", "runs"]
    assert rows_of(command("evaluate", tmp_path / "a", *flags)[1]) == runs[:2]
