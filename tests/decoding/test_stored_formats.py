"""Files that earlier releases wrote, with the decisions they gave. Never regenerate them."""

import json
from pathlib import Path

import numpy as np
import pytest

from bci_online import Decoder, load_model
from bci_online.decoding.model import MODEL_FORMAT

FOLDER = Path(__file__).with_name("formats")


def test_every_version_has_a_file():
    versions = {int(path.stem.split("-")[1]) for path in FOLDER.glob("*.bci")}
    assert versions == set(range(1, MODEL_FORMAT.version + 1))


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.bci")), ids=lambda path: path.stem)
def test_a_stored_model_decides_as_it_did(path):
    model = load_model(path)
    decisions = Decoder(model).push(np.load(FOLDER / "simulated-signal.npy"))
    lines = path.with_suffix(".jsonl").read_text().splitlines()
    assert model.provenance["method"] == "hand-built"
    for decision, stored in zip(decisions, map(json.loads, lines), strict=True):
        assert decision.probs == pytest.approx(stored.pop("probs"), abs=1e-7)
        assert stored == {
            "model": model.id,
            "sample": decision.sample,
            "quality": decision.quality,
            "label": decision.label,
        }
