"""The defaults on real recordings, scored through the decoder."""

import pytest

from bci_online import evaluate
from bci_online.methods import registry

UNADAPTED = {"window": 3, "hop": 0.5, "adapt": False, "calibration_folds": 0}


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in registry.METHODS if name != "phase-sync"])
def test_every_power_method_decodes_the_graz_recording(name, real_data):
    path = real_data / "graz" / "left_right.gdf"
    document = evaluate(path, "769=left,770=right", methods=name, cv="chronological", **UNADAPTED)
    assert document["results"][0]["accuracy"] >= 0.85
