"""BIDS sidecars, whose channel types and events override the raw file's."""

import json
import re
from dataclasses import replace
from pathlib import Path

from bci_online.decoding.channels import canonical_name, list_names
from bci_online.errors import InputError
from bci_online.recordings.contents import Contents
from bci_online.recordings.read_options import Options
from bci_online.recordings.roles import Role, unique_names
from bci_online.recordings.tabular.table import read_table
from bci_online.recordings.units import microvolts_per
from bci_online.text import read_text

_DATA_NAME = re.compile(r"(.+)_(i?eeg)\.\w+", re.IGNORECASE)
_ROLES: dict[str, Role] = {"eeg": "eeg", "ecog": "ecog", "seeg": "ecog", "trig": "trigger"}
_LEVELS = 4  # modality, session, subject, root


def apply_sidecars(path: Path, contents: Contents, options: Options) -> Options:
    """Correct the channels in place, and return the options with the events table, if any."""
    name = _DATA_NAME.fullmatch(path.name)
    if name is None:
        return options
    found = sidecars(path)
    if "channels.tsv" in found:
        _apply_channels(found["channels.tsv"], contents, options.encoding)
    elif name[2].casefold() == "ieeg":
        contents.channels = [replace(each, type=each.type or "ecog") for each in contents.channels]
    if description := found.get(f"{name[2]}.json"):
        _check_rate(description, contents)
    chosen = options.events or options.marker_channel or options.marker_stream
    return options if chosen else replace(options, events=found.get("events.tsv"))


def sidecars(path: Path) -> dict[str, Path]:
    """By the ends of their names. There are none for a file that is not named as BIDS's are."""
    if (name := _DATA_NAME.fullmatch(path.name)) is None:
        return {}
    endings = ("channels.tsv", "events.tsv", f"{name[2]}.json")
    return {end: found for end in endings if (found := _sidecar(path, name[1], end))}


def _sidecar(path: Path, entities: str, ending: str) -> Path | None:
    """The nearest file whose entities are all the recording's: BIDS's inheritance principle."""
    own = set(entities.casefold().split("_"))
    for folder in path.parents[:_LEVELS]:
        matches = []
        for each in folder.iterdir():
            *theirs, last = each.name.casefold().split("_")
            if last == ending.casefold() and own.issuperset(theirs):
                matches.append((len(theirs), each))
        if matches:
            return max(matches)[1]
        if not re.fullmatch(r"i?eeg|(sub|ses)-.+", folder.name):
            break
    return None


def _apply_channels(path: Path, contents: Contents, encoding: str | None) -> None:
    lines = read_table(path, encoding, header_with="name")
    contents.warnings += lines.warnings
    columns = {column.name.casefold(): column.labels() for column in lines.columns}
    if "name" not in columns or "type" not in columns:
        raise InputError(f"{path.name} needs the columns name and type.")
    blank = [""] * len(columns["name"])
    exact = {name: row for row, name in enumerate(columns["name"])}
    loose = {canonical_name(name): row for name, row in exact.items()}
    bad, unlisted = [], []
    for index, name in enumerate(unique_names([each.name for each in contents.channels])):
        channel = contents.channels[index]
        row = exact.get(name, loose.get(canonical_name(name)))
        if row is None:
            unlisted.append(name)
            continue
        type_ = columns["type"][row].casefold()
        role = _ROLES.get(type_, "other") if type_ else channel.role
        if type_ == "dbs" and not {"ecog", "seeg", "eeg"} & {t.casefold() for t in columns["type"]}:
            role = "ecog"
        # The raw file's own unit belongs with its scaling, so the table only fills a blank.
        unit = channel.unit if microvolts_per(channel.unit) else columns.get("units", blank)[row]
        contents.channels[index] = replace(channel, role=role, unit=unit)
        if columns.get("status", blank)[row].casefold() == "bad" and role in ("eeg", "ecog"):
            bad.append(name)
    if bad:
        contents.warnings.append(
            f"{path.name} marks {list_names(bad)} as bad. Leave them out with --as-other."
        )
    if unlisted:
        contents.warnings.append(f"{path.name} does not list {list_names(unlisted)}.")


def _check_rate(path: Path, contents: Contents) -> None:
    try:
        declared = float(json.loads(read_text(path, "latin-1"))["SamplingFrequency"])
    except (ValueError, KeyError, TypeError):
        return  # the raw file has the rate, so nothing is lost
    if abs(declared / contents.timeline.sfreq - 1) > 1e-3:
        contents.warnings.append(
            f"{path.name} gives {declared:g} Hz, but the file's own "
            f"{contents.timeline.sfreq:g} Hz is used."
        )
