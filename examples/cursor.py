"""Move a cursor along a line of the terminal: python cursor.py [ENDPOINT]."""

import sys
import time

from bci_online import Client

WIDTH = 61
FRAME_SECONDS = 1 / 30
SPEED = 15  # characters a second, at a velocity of 1

position = WIDTH / 2
with Client(*sys.argv[1:], topics=["decision"], newest=True, timeout=0.5) as client:
    while True:
        x, _ = client.velocity()  # zero once decisions stop, for whatever reason
        position = min(max(position + SPEED * x * FRAME_SECONDS, 0), WIDTH - 1)
        line = "O".rjust(int(position) + 1, ".").ljust(WIDTH, ".")
        print(f"\r{line} {'live' if client.alive else 'STOP'}", end="", flush=True)
        time.sleep(FRAME_SECONDS)
