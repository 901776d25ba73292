import pytest

from bci_online.console.workspace import Workspace
from bci_online.errors import InputError


def test_new_files_never_replace_old_ones(tmp_path):
    (tmp_path / "run.html").touch()
    names = [path.name for path in Workspace(tmp_path).fresh("run", ".bci", ".html")]
    assert names == ["run-2.bci", "run-2.html"]


@pytest.mark.parametrize("stem", ["../run", "/run", "a/b", "a\\b", "C:run", ".hidden", "NUL", ""])
def test_new_files_stay_in_the_folder(tmp_path, stem):
    with pytest.raises(InputError, match="cannot name a file"):
        Workspace(tmp_path).fresh(stem, ".xdf")


def test_the_listing_holds_recordings_and_models_and_nothing_else(tmp_path):
    for name in ("sub-01/eeg/ü.edf", "a.bci", "notes.md", ".cache/b.edf"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("contents")
    assert Workspace(tmp_path).listing() == {
        "recordings": ["sub-01/eeg/ü.edf"],
        "models": ["a.bci"],
        "excluded": [],
    }


@pytest.mark.parametrize("linked", ["a.eeg", "a.vmrk"])
def test_a_header_cannot_lead_out_of_the_folder(tmp_path, linked):
    folder = tmp_path / "lab"
    folder.mkdir()
    (folder / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n"
        "[Common Infos]\nDataFile=a.eeg\nMarkerFile=a.vmrk\n"
    )
    for name in ("a.eeg", "a.vmrk"):
        (folder / name).touch()
    assert Workspace(folder).recording("a.vhdr").name == "a.vhdr"
    (folder / linked).rename(tmp_path / linked)
    try:
        (folder / linked).symlink_to(tmp_path / linked)
    except OSError:
        pytest.skip("this user may not make links")
    with pytest.raises(InputError, match=f"{linked}, which leads out"):
        Workspace(folder).recording("a.vhdr")
