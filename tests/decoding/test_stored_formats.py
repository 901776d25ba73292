"""Files that earlier releases wrote, with the decisions they gave. Never regenerate them."""

import json
from pathlib import Path

import numpy as np
import pytest

from bci_online import Decoder, load_model
from bci_online.decoding.model.model import MODEL_FORMAT

FOLDER = Path(__file__).with_name("formats")


def test_every_version_has_a_file():
    versions = {int(path.stem.split("-")[1]) for path in FOLDER.glob("*.bci")}
    assert versions == set(range(1, MODEL_FORMAT.version + 1))


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.bci")), ids=lambda path: path.stem)
def test_a_stored_model_decides_as_it_did(path):
    model = load_model(path)
    signal = np.load(FOLDER / "simulated-signal.npy")
    decisions = Decoder(model).push(signal)
    unadapted = Decoder(model, adapt=False).push(signal)
    lines = path.with_suffix(".jsonl").read_text().splitlines()
    assert model.provenance["method"] == "hand-built"
    assert model.describe()["format_version"] == int(path.stem.split("-")[1])
    for decision, plain, stored in zip(decisions, unadapted, map(json.loads, lines), strict=True):
        # How a task is told from rest may improve from release to release.
        assert (plain.active is None) == (stored.pop("unadapted_active", None) is None)
        assert decision.probs == pytest.approx(stored.pop("probs"), abs=1e-7)
        assert stored == {
            "model": model.id,
            "sample": decision.sample,
            "quality": decision.quality,
            "label": decision.label,
        }
