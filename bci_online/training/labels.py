"""Which event labels stand for which classes."""

import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from difflib import SequenceMatcher

from bci_online.decoding.channels import list_names
from bci_online.decoding.limits import check_classes
from bci_online.decoding.markers import loose_label, split_labels, unquoted
from bci_online.errors import InputError
from bci_online.recordings.contents import EVENTS_LEFT_OUT
from bci_online.recordings.recording import Recording
from bci_online.text import printable

log = logging.getLogger(__name__)

_NO_EVENTS = (
    "There are no events at all: supply them with --events, "
    "or with --label-from folder or name if each file is one trial."
)

Classes = str | Mapping[str, str] | Mapping[int, str] | Sequence[str]


def parse_classes(classes: Classes) -> dict[str, str]:
    """Event label to class name. Several labels may share a class."""
    if isinstance(classes, Mapping):
        pairs = [(str(label), str(name)) for label, name in classes.items()]
    else:
        words = split_labels(classes) if isinstance(classes, str) else map(str, classes)
        parts = [re.split(r'=(?=[^="]*$|"[^"]*"\s*$)', word) for word in words if word.strip()]
        pairs = [(unquoted(part[0]), unquoted(part[-1])) for part in parts]
    mapping: dict[str, str] = {}
    for label, name in pairs:
        if not label or not name:
            raise InputError("--classes takes LABEL=NAME pairs, as in T1=left,T2=right.")
        if mapping.setdefault(label, name) != name:
            raise InputError(printable(f"--classes maps {label} to {mapping[label]} and {name}."))
    check_classes(len(set(mapping.values())))
    return mapping


def match_labels(mapping: Mapping[str, str], recording: Recording) -> dict[str, str]:
    """The recording's own spelling of each label that it has, to the label as asked for."""
    present = {event.label: loose_label(event.label) for event in recording.events}
    matched: dict[str, str] = {}
    for wanted in mapping:
        alike = [
            label
            for label, loose in present.items()
            if loose == loose_label(wanted) and label not in mapping
        ]
        if wanted in present:
            if alike:
                log.warning(
                    "%s: only events spelt exactly %r are used, not %s.",
                    *(printable(recording.name), wanted, _quoted(alike)),
                )
            alike = [wanted]
        if len(alike) > 1:
            raise InputError(
                f"the label {wanted!r} is ambiguous in {printable(recording.name)}: it could be "
                f"{_quoted(alike)}. Spell it exactly in --classes."
            )
        if alike and mapping[matched.setdefault(alike[0], wanted)] != mapping[wanted]:
            raise InputError(
                f"the event {alike[0]!r} in {printable(recording.name)} is ambiguous: it could be "
                f"{_quoted([matched[alike[0]], wanted])}. Spell it exactly in --classes."
            )
    _warn_of_near_misses(mapping, matched, recording)
    return matched


def _warn_of_near_misses(
    mapping: Mapping[str, str], matched: Mapping[str, str], recording: Recording
) -> None:
    counts = Counter(event.label for event in recording.events)
    spelt = {loose_label(wanted) for wanted in mapping}
    usual = max((counts[label] for label in matched), default=0)
    for label, count in counts.items():
        if loose_label(label) in spelt:
            continue
        # A slip of the hand is rare, whereas a label that is only similar is used throughout.
        near = (each for each in mapping if _is_near(label, each, is_rare=2 * count <= usual))
        if wanted := next(near, None):
            log.warning(
                "%s: %d event(s) labelled %r are left out, though that nearly is %r. "
                "If they are trials, add them to --classes as %s.",
                printable(recording.name),
                count,
                label,
                wanted,
                printable(f"{_as_typed(label)}={mapping[wanted]}"),
            )


def _is_near(label: str, wanted: str, *, is_rare: bool) -> bool:
    """Alike but for punctuation, accents or the width of the letters, or else for a typo."""
    ours, theirs = (_skeleton(text) for text in (label, wanted))
    if not ours or re.findall(r"^-|\d+", ours) != re.findall(r"^-|\d+", theirs):
        return False
    is_typo = is_rare and len(theirs) >= 4 and SequenceMatcher(None, ours, theirs).ratio() >= 0.75
    return ours == theirs or is_typo


def _skeleton(label: str) -> str:
    text = unicodedata.normalize("NFKD", label).casefold().strip()
    return re.sub(r"(?!^-\d)(?!(?<=\d)\.\d)[\W_]", "", text)


def _as_typed(label: str) -> str:
    return f'"{label}"' if "," in label else label


def ask_for_classes(recordings: Iterable[Recording]) -> InputError:
    return InputError(f"give --classes, as in T1=left,T2=right. {list_events(recordings)}")


def list_events(recordings: Iterable[Recording]) -> str:
    """A sentence on the events that there are, for error messages."""
    recordings = list(recordings)
    counts = Counter(event.label for recording in recordings for event in recording.events)
    causes = (
        text for each in recordings for text in each.warnings if text.startswith(EVENTS_LEFT_OUT)
    )
    if cause := next(causes, None):
        cause = cause[0].upper() + cause[1:]
    if not counts:
        return printable(cause or _NO_EVENTS)
    names = [f"{_as_typed(label)} ({count})" for label, count in counts.most_common()]
    sentences = [f"The events are: {list_names(names, 30)}.", cause]
    if any("," in label for label in counts):
        sentences.append("In --classes, put a label with a comma in double quotes.")
    return printable(" ".join(filter(None, sentences)))


def _quoted(labels: Iterable[str]) -> str:
    return " or ".join(map(repr, labels))
