"""Noticing markers that were meant as cues, but match nothing.

Most markers that open no trial are meant not to: fixation, feedback, the end of a trial. So one is
suspect only while some class has not been cued, and then if it holds that class's name, or comes
round again with no cue between, as a whole trial has then gone by unanswered.
"""

from collections.abc import Sequence

from bci_online.decoding.channels import list_names
from bci_online.decoding.markers import ENDINGS, loose_label, named_rest
from bci_online.decoding.model.model import Model
from bci_online.text import printable

_PAUSE_SECONDS = 60.0  # with no cue; after that, the cue program may be another
_MOST_LABELS = 64  # remembered, as some programs number every marker


class UnmatchedMarkers:
    def __init__(self, model: Model, start_labels: Sequence[str]) -> None:
        self._known = [*model.cue_classes, *start_labels]
        self._tasks = set(model.classes) - {*model.rest_classes, *named_rest(model.classes)}
        self._cued_by = {loose_label(label): {name} for label, name in model.cue_classes.items()}
        self._cued_by |= {loose_label(label): self._tasks for label in start_labels}
        self._pause = _PAUSE_SECONDS * model.sfreq
        self._cues = 0
        self._cued_at: int | None = None
        self._forget()

    def _forget(self) -> None:
        self._uncued = set(self._tasks)
        self._heard: dict[str, int] = {}
        """Each unmatched label, and how many cues there had been when it last came."""
        self._has_come_round = False

    def hear(self, marker: str, sample: int) -> None:
        meaning = loose_label(marker)
        if meaning in self._cued_by:
            self._uncued -= self._cued_by[meaning]
            self._cues += 1
            self._cued_at = sample
        elif meaning not in ENDINGS:
            if self._cued_at is not None and sample - self._cued_at > self._pause:
                self._cued_at = None
                self._forget()
            self._has_come_round |= self._heard.pop(marker, None) == self._cues
            self._heard[marker] = self._cues
            if len(self._heard) > _MOST_LABELS:
                del self._heard[next(iter(self._heard))]
                self._has_come_round = True

    def warnings(self) -> dict[str, str]:
        names = [name.casefold() for name in self._uncued if len(name) > 1]
        is_alike = any(name in label.casefold() for name in names for label in self._heard)
        if not (self._uncued and (is_alike or self._has_come_round)):
            return {}
        return {
            "markers": printable(
                f"no marker has cued {list_names(sorted(self._uncued))}. These match nothing: "
                f"{_quoted(sorted(self._heard))}. The model's cues are {_quoted(self._known)}. "
                "Send those, or name others with --start"
            )
        }


def _quoted(labels: Sequence[str]) -> str:
    return list_names([f'"{label[:60]}"' for label in labels])
