"""Describe a recording, a model or a prior."""

import argparse
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bci_online.cli.reading_options import add_reading_options, reading_keywords
from bci_online.errors import InputError
from bci_online.text import printable

if TYPE_CHECKING:
    from bci_online.recordings.reading import Unopened
    from bci_online.recordings.summary import RecordingSummary

_MOST_LABELS = 40


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "path", metavar="PATH", nargs="+", help="recordings, models or priors, or folders or globs"
    )
    parser.add_argument("--json", action="store_true", help="print a JSON object for each file")
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    from bci_online.recordings.reading import find_recordings

    errors = []
    separator: list[str] = []
    for found in find_recordings(args.path, **reading_keywords(args)):
        try:
            facts, rows = _describe(found)
        except InputError as error:  # one bad file must not hide the others
            errors.append(str(error))
            continue
        if args.json:
            print(json.dumps({"path": str(found.path), **facts}))
            continue
        width = max(len(name) for name, _ in rows)
        lines = [str(found.path), *(f"  {name:<{width}}  {text}" for name, text in rows)]
        print("\n".join(map(printable, separator + lines)))
        separator = [""]
    if errors:
        raise InputError("\n".join(errors))


def _describe(found: "Unopened") -> tuple[Mapping[str, Any], list[tuple[str, str]]]:
    from bci_online.recordings.summary import summarise

    if found.path and (facts := _archive(found.path)):
        return facts, _plain_rows(facts)
    summary = summarise(found.open())
    return summary, _recording_rows(summary)


def _archive(path: Path) -> Mapping[str, Any] | None:
    from bci_online.recordings.file_types import archive_kind

    kind = archive_kind(path)
    suffix = path.suffix.casefold()
    if kind == "prior" or (kind is None and suffix == ".prior"):
        from bci_online.methods.priors.prior import load_prior

        return load_prior(path).describe()
    is_other_zip = suffix not in (".npz", ".xlsx") and zipfile.is_zipfile(path)
    if kind == "model" or is_other_zip or suffix == ".bci":
        from bci_online.decoding.model.model import load_model

        return load_model(path).describe()
    return None


def _recording_rows(facts: "RecordingSummary") -> list[tuple[str, str]]:
    kind = "ECoG" if facts["kind"] == "ecog" else "EEG"
    if facts["simulated"]:
        kind = f"simulated {kind}"
    seconds = facts["samples"] / facts["sfreq"]
    events = [f"{count:>5} × {label[:100]}" for label, count in facts["events"].items()]
    if len(events) > _MOST_LABELS:
        events[_MOST_LABELS:] = [f"and {len(events) - _MOST_LABELS} more labels: see --json"]
    return [
        ("signal", f"{kind}, {facts['sfreq']:g} Hz, {facts['samples']} samples ({seconds:.1f} s)"),
        ("epochs" if facts["epoched"] else "segments", str(facts["segments"])),
        ("channels", _counted(facts["channels"])),
        ("other channels", _counted(facts["other_channels"])),
        ("events", events[0] if events else "none: see --events and --marker-channel"),
        *(("", text) for text in events[1:]),
        *(("warning", text) for text in facts["warnings"]),
    ]


def _counted(names: list[str]) -> str:
    return f"{len(names)}: {', '.join(names)}" if names else "none"


def _plain_rows(facts: Mapping[str, Any]) -> list[tuple[str, str]]:
    own = {key: value for key, value in facts.items() if key not in ("path", "provenance")}
    made = {key: value for key, value in facts.get("provenance", {}).items() if key not in own}
    if "sources" in made:  # a fingerprint tells a reader nothing
        made["sources"] = [source["name"] for source in made["sources"]]
    units = {"sfreq": " Hz", "window": " s", "hop": " s"}
    return [
        (key.replace("_", " "), _text(value) + units.get(key, ""))
        for key, value in (own | made).items()
    ]


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key}={_text(item)}" for key, item in value.items()) or "none"
    if isinstance(value, list):
        mark = "; " if any(isinstance(item, dict) for item in value) else ", "
        return mark.join(map(_text, value)) or "none"
    return f"{value:.6g}" if isinstance(value, float) else "none" if value is None else str(value)
