"""`python -m bci_online` is the `bci-online` command."""

import sys

from bci_online.cli import main

if __name__ == "__main__":
    sys.exit(main())
