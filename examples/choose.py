"""Ask a person to choose, in the terminal: python choose.py yes,no [ENDPOINT CONTROL [STREAM]].

First: bci-online serve person.bci --cues display --start go --control tcp://127.0.0.1:5556
"""

import sys

import pylsl

from bci_online import Client

DEFAULTS = ["yes,no", "tcp://127.0.0.1:5555", "tcp://127.0.0.1:5556", "display"]
READING_SECONDS = 2
PATIENCE_SECONDS = 20  # longer than a trial

options, endpoint, control, stream = sys.argv[1:] + DEFAULTS[len(sys.argv) - 1 :]
cues = pylsl.StreamOutlet(pylsl.StreamInfo(stream, "Markers", 1, 0, "string", stream))
if not cues.wait_for_consumers(PATIENCE_SECONDS):
    sys.exit(f"No daemon listens. Start one with --cues {stream}.")

with Client(endpoint, topics=["choice"], control=control) as client:
    choice = client.choose(options.split(","))
    while choice["state"] == "asking":
        for task, group in choice["groups"].items():
            print(f"{task}: {', '.join(group)}", flush=True)
        choice = client.receive(READING_SECONDS)  # None, unless it is cancelled meanwhile
        if choice is None:
            print("Imagine now.", flush=True)
            cues.push_sample(["go"])
            choice = client.receive(PATIENCE_SECONDS) or sys.exit("The daemon does not answer.")
print(choice["state"], choice["option"] or choice["reason"] or "")
