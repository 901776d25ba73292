"""The project as users get it: installed elsewhere, and as its docs describe it."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from bci_online import load_model
from tests.methods.planted import Planted
from tests.support import run_command

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "models" / "README.md", *(ROOT / "docs").glob("*.md")]


def pip(*words):
    command = [sys.executable, "-m", "pip", *map(str, words), "--no-deps", "--no-index", "--quiet"]
    subprocess.run([*command, "--no-build-isolation"], check=True)


def install(source, tmp_path):
    """Gives the options for a command that sees only that installation."""
    site = tmp_path / "site"
    pip("install", source, "--target", site)
    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    where = [sys.executable, "-c", "import bci_online; print(bci_online.__file__)"]
    assert subprocess.check_output(where, text=True, **outside).startswith(str(site))
    assets = [ROOT.glob(f"bci_online/**/*.{suffix}") for suffix in ("cfg", "html", "js", "css")]
    assert all((site / path.relative_to(ROOT)).is_file() for paths in assets for path in paths)
    return outside


@pytest.mark.slow
def test_the_demo_works_once_installed_from_a_wheel(tmp_path):
    pip("wheel", ROOT, "--wheel-dir", tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    outside = install(wheel, tmp_path)
    demo = run_command("demo", "--no-browser", "--seconds", 1, **outside)
    assert demo.returncode == 0, demo.stderr
    assert "simulated" in demo.stdout.lower()


@pytest.mark.slow
@pytest.mark.skipif(not (shutil.which("git") and (ROOT / ".git").exists()), reason="needs a clone")
def test_training_works_once_installed_from_git(tmp_path):
    outside = install(f"git+{ROOT.as_uri()}", tmp_path)
    run_command("simulate", "--out", "a.edf", "--trials", 6, **outside)
    flags = ["--classes", "left,right", "--method", "csp", "--out", "a.bci"]
    train = run_command("train", "a.edf", *flags, **outside)
    assert train.returncode == 0, train.stderr
    assert load_model(tmp_path / "a.bci").classes == ("left", "right")


def test_the_documented_way_to_add_a_method_works():
    (code,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/architecture.md").read_text("utf-8"), re.S
    )
    names = {"__name__": __name__}
    exec(code, names)
    head = Planted(channels=8, seconds=2, variation=0.1, background=0.5, suppression=0.8)
    method = names["ChannelPower"](head.sfreq).fit(*head.draw(80))
    assert method.score(*head.draw(200, seed=1)) > 0.7


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
