"""Lint, type-check, build the manual and test, in .venv-check. Other arguments go to pytest."""

import argparse
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from environment import PINS, ROOT, prepare, run

LINTERS = [["ruff", "check", "."], ["ruff", "format", "--check", "."], ["lint-imports"], ["mypy"]]
MANUAL = ["mkdocs", "build"]
# A file stays with one worker, so its fixtures are made once. tests/conftest.py orders the files.
PYTEST = ["-q", "--dist=loadfile", "--no-loadscope-reorder"]
FAST_TESTS = ["--numprocesses=2", "-m", "not slow"]
ALL_TESTS = ["--numprocesses=4"]  # the slow ones mostly wait, so two cores can carry four


def run_together(commands: Path, steps: list[list[str]]) -> bool:
    """Print each step's output in one piece, and tell whether all passed."""

    def finish(step: list[str]) -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            [commands / step[0], *step[1:]],
            cwd=ROOT,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
            check=False,
        )

    failed = []
    with ThreadPoolExecutor(len(steps)) as pool:
        for step, result in zip(steps, pool.map(finish, steps), strict=True):
            print(f"$ {' '.join(step)}\n{result.stdout}", end="", flush=True)
            if result.returncode:
                failed.append(" ".join(step))
    if failed:
        print("Failed:", ", ".join(failed))
    return not failed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--fast", action="store_true", help="leave out the manual and slow tests")
    args, for_pytest = parser.parse_known_args()
    commands = prepare(".venv-check", "--requirement", PINS)
    if not run_together(commands, LINTERS if args.fast else [*LINTERS, MANUAL]):
        return 1
    arguments = [*PYTEST, *(FAST_TESTS if args.fast else ALL_TESTS), *for_pytest]
    print("$ pytest", *arguments, flush=True)
    return run(commands / "pytest", *arguments, cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main())
