import subprocess
import sys
from pathlib import Path

from tests.support import free_port


def test_two_processes_are_never_given_the_same_port():
    ours = [free_port() for _ in range(60)]
    code = "from tests.support import free_port; print(*(free_port() for _ in range(60)))"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parents[1])
    assert len({*ours, *map(int, printed.split())}) == 120
