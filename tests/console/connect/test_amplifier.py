import shutil
from pathlib import Path

from bci_online.console.connect.amplifier import Amplifier
from bci_online.console.connect.sources import Sources
from bci_online.console.hub import Hub
from bci_online.console.workspace import Workspace
from bci_online.live.corrections import Corrections


def test_stored_names_and_units_open_whole(tmp_path):
    stored = Path(__file__).parents[1] / "formats" / "amplifiers-version-1.json"
    shutil.copy(stored, tmp_path / "amplifiers.json")
    amplifier = Amplifier(Hub(), Workspace(tmp_path), Sources())
    assert amplifier.corrections_for("obci") == Corrections("C3,Cz,C4", "mV")
    assert amplifier.corrections_for("another") == Corrections()
