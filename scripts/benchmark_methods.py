"""Accuracy of every method on the real recordings, as a Markdown table.

    BCI_ONLINE_DATA=DIR python scripts/benchmark_methods.py [--methods csp,dsspl] [--jobs 2]

Every figure comes from `evaluate`: held-out signal streamed through the decoder, with one 3 s
window from 0.5 s after the cue. Adaptation is off, so that the methods alone are compared; the
calibration, which changes no unadapted answer, is then skipped. --adapt turns both on.
"""

import argparse
import logging
import os
from pathlib import Path

import numpy as np

from bci_online import evaluate
from bci_online.methods.registry import METHODS

LEFT_RIGHT = "T1=left,T2=right"


def data_sets(folder, people):
    """Column title to the arguments of `evaluate`."""

    def physionet(runs):
        folders = sorted((folder / "physionet").glob("S[0-9]*"))[:people]
        recordings = {f.name: [f / f"{f.name}R{run:02}.edf" for run in runs] for f in folders}
        return {"recordings": recordings, "classes": LEFT_RIGHT, "cv": "runs"}

    openbci = sorted((folder / "openbci").glob("*.xdf"))
    return {
        "imagined": physionet((4, 8, 12)),
        "executed": physionet((3, 7, 11)),
        "openbci": {
            "recordings": openbci[:9],
            "test": openbci[9:],
            "classes": "1=idle,2=left,3=right",
        },
        "graz": {
            "recordings": folder / "graz" / "left_right.gdf",
            "classes": "769=left,770=right",
            "cv": "chronological",
        },
    }


TITLES = {
    "imagined": "PhysioNet imagined",
    "executed": "PhysioNet executed",
    "openbci": "OpenBCI (3 classes)",
    "graz": "Graz",
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--methods", default=",".join(METHODS), help="default: all")
    parser.add_argument("--data", default=",".join(TITLES), help="default: %(default)s")
    parser.add_argument("--people", type=int, help="only the first N of PhysioNet")
    parser.add_argument("--param", action="append", default=[], metavar="[METHOD.]KEY=VALUE")
    parser.add_argument("--adapt", action="store_true", help="calibrate and adapt, as live")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--cache", metavar="DIR", help="keep finished folds, to resume")
    args = parser.parse_args()
    if not os.environ.get("BCI_ONLINE_DATA"):
        parser.error("set BCI_ONLINE_DATA to the folder of real recordings")
    chosen = args.data.split(",")
    if not set(chosen) <= set(TITLES):
        parser.error(f"--data takes some of {', '.join(TITLES)}")
    logging.getLogger("bci_online").setLevel(logging.ERROR)
    sets = data_sets(Path(os.environ["BCI_ONLINE_DATA"]), args.people)
    params = dict(word.split("=", 1) for word in args.param)

    header = ["Method", *(TITLES[name] for name in chosen), "Mean", "All trials", "Withheld"]
    print("| " + " | ".join(header) + " |\n|---" + "|---:" * (len(header) - 1) + "|")
    for method in args.methods.split(","):
        accuracies, right, withheld, trials = [], 0, 0, 0
        for name in chosen:
            document = evaluate(
                **sets[name],
                methods=method,
                params=params,
                window=3,
                adapt=args.adapt,
                calibration_folds=5 if args.adapt else 0,
                jobs=args.jobs,
                cache=args.cache,
            )
            if document["failures"]:
                raise SystemExit(f"{name}: {document['failures'][0]}")
            results = document["results"]
            accuracies.append(np.mean([result["accuracy"] for result in results]))
            right += sum(result["accuracy"] * result["trials"] for result in results)
            withheld += sum(result["withheld"] for result in results)
            trials += sum(result["trials"] for result in results)
        cells = [f"{value:.3f}" for value in (*accuracies, np.mean(accuracies), right / trials)]
        print(f"| `{method}` | {' | '.join(cells)} | {withheld} of {trials} |", flush=True)


if __name__ == "__main__":
    main()
