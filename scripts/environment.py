"""A virtual environment for the scripts that start from a bare Python."""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PINS = ROOT / "requirements-dev.txt"


def prepare(name: str, *pip_arguments: str | Path) -> Path:
    """Make or refresh ROOT/name, and return the folder of its commands."""
    if sys.version_info < (3, 11):  # noqa: UP036 (this runs before anything is installed)
        sys.exit(f"bci-online needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    folder = ROOT / name
    commands = folder / ("Scripts" if os.name == "nt" else "bin")
    inputs = PINS.read_bytes() + (ROOT / "pyproject.toml").read_bytes()
    wanted = hashlib.sha256(inputs + f"{sys.version}{ROOT}".encode()).hexdigest()
    stamp = folder / "installed"
    if not stamp.is_file() or stamp.read_text() != wanted:
        print(f"Installing into {folder} ...", file=sys.stderr, flush=True)
        venv.create(folder, clear=True, with_pip=True, symlinks=os.name != "nt")
        install = [commands / "python", "-m", "pip", "install", "--quiet", *pip_arguments]
        if subprocess.run([*install, "--editable", ROOT], check=False).returncode:
            sys.exit("The installation failed: see pip's message above.")
        stamp.write_text(wanted)
    return commands


def run(*command: str | Path, cwd: Path | None = None) -> int:
    """Run to the end, and let the command itself answer Ctrl-C and SIGTERM."""
    with subprocess.Popen(command, cwd=cwd) as process:
        previous = signal.signal(signal.SIGTERM, lambda *_: process.terminate())
        while process.returncode is None:
            try:
                process.wait()
            except KeyboardInterrupt:
                continue  # the terminal has sent it to the command too
        signal.signal(signal.SIGTERM, previous)
    return process.returncode
