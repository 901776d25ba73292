import io
import re
from base64 import b64decode
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib.image import imread

from bci_online import InputError, evaluate, train
from bci_online.reports.learned_figures import learned_figures
from bci_online.training.train import describe_learned, run_training
from tests.training.sessions import CHANNELS, CLASSES, altered, command, session, write_edf

MARKUP, MATHS = "<script>alert(1)</script>", "$\\nope{$ [/b]"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.images = set(), "", {}
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        attributes = dict(attributes)
        assert "href" not in attributes
        if "src" in attributes:
            data = b64decode(
                attributes["src"].removeprefix("data:image/png;base64,"), validate=True
            )
            self.images[attributes["alt"]] = imread(io.BytesIO(data))

    def handle_data(self, data):
        self.text += data


@pytest.mark.slow
def test_a_training_report_keeps_names_as_text(tmp_path):
    recording = altered(session(), channels=["<i>$^$", *(f"e{n}" for n in range(7))])
    code, out, _ = command(
        *("train", write_edf(recording, tmp_path / "a&amp;b.edf"), "--out", tmp_path / "m"),
        *("--classes", f"T1={MARKUP},T2={MATHS}", "--report", tmp_path / "r.html"),
        *("--method", "sparse-cssp", "--param", "n_channels=3", "--param", "n_delays=1"),
        *("--param", "n_pairs=1"),
    )
    assert code == 0
    page = Page(tmp_path / "r.html")
    assert not page.tags & {"script", "i", "link"}
    for name in MARKUP, MATHS, "<i>$^$", "a&amp;b.edf", "Kept channels":
        assert name in page.text
    assert MATHS in out
    assert f"recordings' folder: {tmp_path.name}." in page.text
    assert re.search(r"Report made \d{4}-\d\d-\d\d", page.text)
    assert "false commands a minute" in page.text
    assert not re.search("self_paced|hit_rate|calibration_folds", page.text)
    titles = {"Spatial patterns", "Responses of the kept channels", "Accuracy against time"}
    titles |= {"ERD maps", "r² by channel and frequency"}
    assert titles <= page.images.keys()


@pytest.mark.slow
def test_an_evaluation_report_shows_what_each_method_learned(tmp_path):
    for seed in 1, 2:
        write_edf(session(seed, 8 + seed), tmp_path / f"person{seed}" / "run.edf")
    code, _, _ = command(
        *("evaluate", tmp_path, "--classes", "T1,T2", "--methods", "spec-csp", "--no-cache"),
        *("--calibration-folds", 0, "--param", "n_pairs=1", "--report", tmp_path / "r.html"),
    )
    assert code == 0
    page = Page(tmp_path / "r.html")
    assert "Mean over people" in page.text
    assert "People: person1, person2." in page.text
    assert page.images.keys() >= {
        *("Methods compared", "Accuracy against time", "Spatial patterns", "Spectral weights"),
        *("Progress", "Iteration by iteration"),
        "Hits against false commands",
    }


@pytest.mark.parametrize(("name", "side"), [("C3", -1), ("C4", 1)])
def test_a_scalp_map_puts_a_source_on_its_side(name, side):
    others = [each for each in CHANNELS if each != name]
    recording = altered(session(), channels=[others[1], name, others[0], *others[2:]])
    training = run_training(
        recording, CLASSES, method="csp", params={"n_pairs": 1}, calibration_folds=0
    )
    image = imread(io.BytesIO(next(learned_figures(describe_learned(training.fit))).png))
    # The first map, of four in a row, is of the source that is strong in the first class.
    first = image[:, : image.shape[1] // 4]
    reddest = (first[..., 0] - first[..., 2]).clip(0).sum(axis=0)
    centre = reddest @ range(len(reddest)) / reddest.sum() / len(reddest)
    assert side * (centre - 0.5) > 0.05


@pytest.mark.slow
def test_a_report_from_python_carries_the_warnings(tmp_path):
    recording = session(warnings=(MARKUP,))
    train(recording, CLASSES, method="csp", calibration_folds=0, report=tmp_path / "r.html")
    page = Page(tmp_path / "r.html")
    assert f"Warning: the recording: {MARKUP}" in page.text
    assert "script" not in page.tags
    run = write_edf(recording, tmp_path / "run.edf")
    with pytest.raises(InputError, match="no report"):
        train(run, CLASSES, report=run)


@pytest.mark.slow
def test_a_sweep_of_learners_is_drawn(tmp_path):
    options = {"methods": "csp", "calibration_folds": 0, "report": tmp_path / "r.html"}
    evaluate(session(1), CLASSES, sweep="n_pairs=1,2", learn=True, **options)
    page = Page(tmp_path / "r.html")
    assert page.images.keys() >= {"Sweep", "Accuracy against trials"}
    assert "Differences in accuracy" in page.text


@pytest.mark.slow
def test_cssbp_is_followed_from_day_to_day(tmp_path):
    first = session(1)
    later = session(2)
    later = altered(later, np.roll(later.read(), 5, axis=1))
    days = [
        write_edf(first, tmp_path / "mon" / "a.edf"),
        write_edf(later, tmp_path / "fri" / "a.edf"),
    ]
    options = {"methods": "cssbp", "calibration_folds": 0, "params": {"max_rounds": 3}}
    options["params"] |= {"n_subsets": 0, "band_width": 12, "n_folds": 2, "n_pairs": 1}
    options |= {"cv": "1x2"}
    [result] = evaluate(days, CLASSES, report=tmp_path / "r.html", **options)["results"]
    assert [day["day"] for day in result["days"]] == ["mon", "fri"]
    for day, planted in zip(result["days"], [("C3", "C4"), ("P3", "P4")], strict=True):
        [weights] = day["channel_weights"]
        assert day["channels"][np.argmax(weights["values"])] in planted
        assert max(weights["spread"]) > 0
    titles = {"Channel weights, day by day", "Band weights, day by day"}
    titles |= {"Channel weights", "Band weights"}
    assert titles <= Page(tmp_path / "r.html").images.keys()
