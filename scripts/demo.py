"""Install bci-online into .venv and run its demo: demo.py [--seconds N] [--no-browser]."""

import sys

from environment import PINS, prepare, run

if __name__ == "__main__":
    commands = prepare(".venv", "--constraint", PINS)
    sys.exit(run(commands / "bci-online", "demo", *sys.argv[1:]))
