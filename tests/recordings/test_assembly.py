"""The same simulated session, saved in different ways, through train and decode."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bci_online.cli import main
from tests.recordings import writers
from tests.recordings.writers import NAMES, noise


@pytest.mark.slow
def test_formats_give_one_model_and_no_window_crosses_a_gap(tmp_path, capsys):
    data = noise(8000).round()
    cues = [(sample, "ab"[sample // 400 % 2]) for sample in range(0, 8000, 400)]
    for sample, label in cues:
        data[sample : sample + 400, 2 * (label == "b")] *= 3
    times = np.arange(8000) / 100 + np.repeat([0, 7], 4000)
    notes = [(times[sample], label) for sample, label in cues]
    markers = dict(cues)
    rows = [(time, *data[row, ::-1], markers.get(row, "")) for row, time in enumerate(times)]
    paths = [
        writers.write_edf_plus_d(tmp_path / "a.edf", data, times[::100], notes[:15]),
        writers.write_xdf(
            tmp_path / "a.xdf",
            writers.signal_stream(data, times),
            writers.marker_stream(notes[:15]),
        ),
        writers.write_rows(
            tmp_path / "a.csv", ["time", *map(str.lower, NAMES[::-1]), "marker"], rows
        ),
    ]
    events = writers.write_rows(tmp_path / "events.csv", ["onset", "label"], notes[:15])
    results = []
    for path in paths:
        model = str(tmp_path / "model.bci")
        words = ["--classes", "a,b", "--method", "csp", "--out", model]
        words += ["--events", str(events)] * (path.suffix == ".csv")
        assert main(["train", str(path), *words]) == 0
        capsys.readouterr()
        assert main(["decode", model, str(paths[0]), "--no-adapt"]) == 0
        results.append([json.loads(line) for line in capsys.readouterr().out.splitlines()])

    for decisions in results:
        by_sample = {each["sample"]: each for each in decisions}
        assert all(by_sample[sample]["label"] is None for sample in range(4003, 4199, 4))
        assert [by_sample[at + 347]["label"] for at, _ in cues[15:]] == [c for _, c in cues[15:]]
        assert_allclose(by_sample[7999]["time"], times[-1])
    first, *others = ([each["probs"]["a"] for each in run if each["probs"]] for run in results)
    for other in others:
        assert_allclose(other, first, atol=1e-5)
