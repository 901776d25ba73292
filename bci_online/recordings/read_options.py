"""What users say about a file, where it does not say so itself."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypedDict

from bci_online.errors import InputError
from bci_online.files import PathLike
from bci_online.recordings.roles import Channel, Layout, lay_out, name_channels
from bci_online.recordings.units import parse_unit
from bci_online.text import check_encoding, split_names

AXES = ("trials", "channels", "samples")

Paths = PathLike | Sequence[PathLike]
Names = str | Sequence[str]
"""Several, or one string with commas between them."""
LabelFrom = Literal["folder", "name"]

_OTHER_AXIS_WORDS = {"epochs": "trials", "times": "samples", "electrodes": "channels"}


class ReadingOptions(TypedDict, total=False):
    """The keywords of `read_recording`."""

    sfreq: float | None
    unit: str | None
    events: Paths | None
    signal_stream: str | None
    marker_stream: str | None
    marker_channel: str | None
    as_brain: Names
    as_other: Names
    allow_truncated: bool
    variable: str | None
    label_variable: str | None
    order: Names | None
    label_from: LabelFrom | None
    channel_names: Names | None
    encoding: str | None


@dataclass(frozen=True, kw_only=True)
class Options:
    """`ReadingOptions` for one recording, checked."""

    sfreq: float | None = None
    unit: str | None = None
    events: Path | None = None
    signal_stream: str | None = None
    marker_stream: str | None = None
    marker_channel: str | None = None
    as_brain: Sequence[str] = ()
    as_other: Sequence[str] = ()
    allow_truncated: bool = False
    variable: str | None = None
    label_variable: str | None = None
    order: Sequence[str] = ()
    label_from: LabelFrom | None = None
    channel_names: Sequence[str] = ()
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name in ("as_brain", "as_other", "channel_names"):
            object.__setattr__(self, name, split_names(getattr(self, name)))
        object.__setattr__(self, "order", _axes(split_names(self.order)))
        if self.sfreq is not None and not 0 < self.sfreq < math.inf:
            raise InputError(f"--sfreq must be a positive rate in Hz, not {self.sfreq:g}.")
        if self.unit is not None:
            parse_unit(self.unit)
        if self.encoding is not None:
            check_encoding(self.encoding)
        if self.label_from not in (None, "folder", "name"):
            raise InputError(f"--label-from takes folder or name, not {self.label_from!r}.")

    def lay_out(self, channels: Sequence[Channel], aside: Sequence[str] = ()) -> Layout:
        """The user need give no names to the channels `aside`."""
        return lay_out(
            name_channels(channels, self.channel_names, self.as_other, aside),
            as_brain=self.as_brain,
            as_other=self.as_other,
            marker_channel=self.marker_channel,
        )

    def missing_rate(self) -> float:
        if self.sfreq is None:
            raise InputError("it does not give its sampling rate. Supply it with --sfreq HZ.")
        return self.sfreq

    def truncation(self, evidence: str) -> str:
        """Refuse a file that is cut short, or give the warning if the user allows it."""
        if not self.allow_truncated:
            raise InputError(
                f"the file is truncated: {evidence}. "
                "Copy it again, or read what is there with --allow-truncated."
            )
        return f"the file is truncated: {evidence}."


def _axes(words: Sequence[str]) -> tuple[str, ...]:
    plurals = (re.sub(r"(?<!s)$", "s", word.casefold()) for word in words)
    axes = tuple(_OTHER_AXIS_WORDS.get(word, word) for word in plurals)
    if axes and sorted(axes) not in (sorted(AXES), sorted(AXES[1:])):
        raise InputError(
            "--order takes channels, samples and perhaps trials, each once, as in "
            f"--order trials,samples,channels. It was given {','.join(words)}."
        )
    return axes
