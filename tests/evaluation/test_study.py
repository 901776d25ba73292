import json
import os
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pytest
from scipy import stats

from bci_online import InputError, evaluate
from bci_online.evaluation import jobs, workers
from bci_online.training import pipeline
from tests.support import free_port, wait_until
from tests.training.sessions import CLASSES, HOP, command, session, without_timings, write_edf

OPTIONS = {"methods": "csp,psd", "calibration_folds": 2, "hop": HOP}
FLAGS = (
    f"--classes T1=left,T2=right --methods csp,psd --calibration-folds 2 --hop {HOP} --json".split()
)
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
PEOPLE = ["p1", "p2", "p3"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    root = tmp_path_factory.mktemp("study")
    for seed in range(6):
        write_edf(session(seed, 5, depth=0.3), root / PEOPLE[seed // 2] / f"run{seed % 2}.edf")
    return root


@pytest.fixture(scope="module")
def local(study):
    return without_timings(evaluate([study / name for name in PEOPLE], CLASSES, **OPTIONS))


@pytest.mark.slow
def test_each_folder_is_evaluated_as_if_alone(study, local):
    alone = without_timings(evaluate(study / "p2", CLASSES, **OPTIONS))
    assert [dict(result, person="p2") for result in alone["results"]] == local["results"][2:4]
    accuracies = [result["accuracy"] for result in local["results"][::2]]
    assert local["summary"][0]["accuracy"] == pytest.approx(sum(accuracies) / 3)
    expected = stats.ttest_1samp(accuracies, 0.5).confidence_interval()
    assert local["summary"][0]["interval"] == pytest.approx(np.clip(expected, 0, 1))
    assert expected.low > 0

    others = [result["accuracy"] for result in local["results"][1::2]]
    [comparison] = local["comparisons"]
    paired = stats.ttest_rel(accuracies, others)
    assert (comparison["paired_by"], comparison["pairs"]) == ("person", 3)
    assert comparison["p_value"] == pytest.approx(paired.pvalue)
    assert comparison["interval"] == pytest.approx(paired.confidence_interval())


@pytest.mark.parametrize(
    ("pattern", "per_folder", "people"),
    [("", None, PEOPLE), ("p*", None, PEOPLE), ("*/*.edf", True, PEOPLE), ("p*", False, [None])],
)
def test_people_are_told_by_their_folders(study, pattern, per_folder, people):
    options = {"methods": "csp", "cv": "1x2", "calibration_folds": 0, "per_folder": per_folder}
    results = evaluate(study / pattern, CLASSES, **options)["results"]
    assert [result["person"] for result in results] == people


def test_one_failure_does_not_end_a_study(tmp_path):
    for name, trials in ("able", 5), ("brief", 2):
        for run in 0, 1:
            write_edf(session(run, trials), tmp_path / name / f"{run}.edf")
    code, out, err = command("evaluate", tmp_path, *FLAGS, "--cv", "runs", "--no-cache")
    assert code == 1
    assert {result["person"] for result in json.loads(out)["results"]} == {"able"}
    assert "brief csp failed: too few trials" in err


@pytest.mark.slow
def test_local_processes_give_the_same_results(study, local):
    assert without_timings(evaluate(study, CLASSES, jobs=2, **OPTIONS)) == local


@pytest.mark.slow
def test_an_interrupted_sweep_resumes(study, local, tmp_path, monkeypatch):
    fits, fit_model = [], jobs.fit_model

    def counted(*arguments, **options):
        if len(fits) == limit:
            raise KeyboardInterrupt
        fits.append(arguments)
        return fit_model(*arguments, **options)

    monkeypatch.setattr(jobs, "fit_model", counted)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    limit = 5
    assert command("evaluate", study, *FLAGS)[0] == 130
    entries = sorted(tmp_path.rglob("*.json"))
    assert len(entries) == 5
    entries[0].write_bytes(entries[0].read_bytes()[:99])
    limit = None
    _, out, err = command("evaluate", study, *FLAGS)
    assert "4 of 12 folds come from the cache" in err
    assert len(fits) == 5 + 8
    assert without_timings(json.loads(out)) == local


def test_the_cache_goes_by_content_and_settings(tmp_path, caplog):
    def reused(path, classes=CLASSES, **options):
        caplog.clear()
        with caplog.at_level("INFO", "bci_online"):
            quick = {"methods": "csp", "calibration_folds": 0, "hop": HOP}
            evaluate(path, classes, cache=tmp_path / "c", **quick, **options)
        return "from the cache" in caplog.text

    path = write_edf(session(1), tmp_path / "a.edf")
    assert not reused(path)
    assert reused(write_edf(session(1), tmp_path / "renamed.edf"))
    for options in {"adapt": False}, {"params": {"n_pairs": 1}}, {"window": 1}, {"unit": "mV"}:
        assert not reused(path, **options)
    assert not reused(path, {"T1": "right", "T2": "left"})
    assert not reused(write_edf(session(2), path))


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_results(study, local, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(jobs, "fit_model", None)  # so that no fold can be fitted in this process
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"

    with ExitStack() as stack:

        def start(role, *words):
            process = subprocess.Popen(
                [sys.executable, "-m", f"distributed.cli.dask_{role}", *map(str, words), *LOOPBACK],
                env=os.environ | {"DASK_TEMPORARY_DIRECTORY": str(tmp_path)},
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", port)
        words = address, "--nthreads", 1, "--no-nanny", "--name"
        doomed, _ = start("worker", *words, "doomed"), start("worker", *words, "survivor")
        with distributed.Client(address, timeout=120, set_as_default=False) as watcher:
            wait_until(lambda: len(watcher.nthreads()) == 2, "two workers", 120)
            known = watcher.scheduler_info()["workers"]
            [victim] = [where for where, worker in known.items() if worker["name"] == "doomed"]
            lost = []

            def kill_midway(done, total):
                if not lost and (done >= 6 or (done and watcher.processing()[victim])):
                    doomed.kill()
                    lost.append(done)

            document = evaluate(study, CLASSES, dask=address, progress=kill_midway, **OPTIONS)
        assert lost
        assert without_timings(document) == local

        for options in {"sweep": "n_pairs=1,2"}, {"learn": True, "learn_every": 4}:
            options |= {**OPTIONS, "methods": "csp"}
            there = evaluate(study / "p1", CLASSES, dask=address, **options)
            with monkeypatch.context() as restored:
                restored.setattr(jobs, "fit_model", pipeline.fit_model)
                here = evaluate(study / "p1", CLASSES, **options)
            assert without_timings(there) == without_timings(here)

        # One thread is left, and it is still the cluster that works.
        def kill_scheduler(done, total):
            if done:
                scheduler.kill()

        with pytest.raises(InputError, match=r"scheduler at .* was lost"):
            evaluate(study, CLASSES, dask=address, progress=kill_scheduler, **OPTIONS)


def test_a_file_that_a_worker_cannot_read_is_not_blamed_on_the_scheduler(tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    local |= {"n_workers": 1, "processes": False, "local_directory": tmp_path}
    refusal = pytest.raises(InputError, match=r"a fold failed on the cluster: .*absent\.edf")
    with distributed.LocalCluster(**local) as cluster, refusal:
        address = cluster.scheduler_address
        list(workers.map_unordered(os.stat, [tmp_path / "absent.edf"], 1, address))


def test_an_absent_scheduler_is_named(study, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.2)
    with pytest.raises(InputError, match="no Dask scheduler answers"):
        evaluate(study / "p1", CLASSES, dask=f"tcp://127.0.0.1:{free_port()}", **OPTIONS)
