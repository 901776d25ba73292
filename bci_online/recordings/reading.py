"""Reading a recording, in any format that labs save."""

import logging
import os
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib import import_module
from itertools import groupby
from pathlib import Path
from typing import Any, Protocol, TypeGuard, Unpack

from bci_online.decoding.channels import list_names
from bci_online.errors import InputError
from bci_online.files import PathLike
from bci_online.recordings.assembly import assemble
from bci_online.recordings.bids import apply_sidecars
from bci_online.recordings.contents import Contents
from bci_online.recordings.file_types import KNOWN, archive_kind, detect_format, header_of
from bci_online.recordings.formats.from_mne import mne_contents
from bci_online.recordings.joining import as_trials, join
from bci_online.recordings.paths import expand_paths, group_trials, label_of
from bci_online.recordings.read_options import Options, ReadingOptions
from bci_online.recordings.recording import Recording
from bci_online.text import printable

log = logging.getLogger(__name__)
# The others are in `formats`, under their own names.
_READERS = {
    "delimited": "tabular.samples",
    "matlab": "formats.numpy_matlab",
    "arrays": "formats.numpy_matlab",
}


class MneData(Protocol):
    """An `mne.io.Raw` or `mne.Epochs`."""

    @property
    def ch_names(self) -> list[str]: ...


def is_mne(value: object) -> TypeGuard[MneData]:
    """Whether it is a Raw or Epochs, told without importing MNE."""
    return any(base.__name__ in ("BaseRaw", "BaseEpochs") for base in type(value).__mro__)


@dataclass(frozen=True)
class Unopened:
    """A recording that has been found, and not yet read."""

    options: Options
    path: Path | None = None
    trial_files: Sequence[Path] = ()
    """Where `path` is a folder with a file for each trial."""
    data: MneData | None = None

    def open(self) -> Recording:
        if self.path is None:
            return assemble(None, mne_contents(self.data), self.options)
        if self.trial_files:
            return self._join_trials(self.path)
        path = header_of(self.path)
        with _reading(path):
            contents = _contents(path, self.options)
            return assemble(path, contents, apply_sidecars(path.absolute(), contents, self.options))

    def _join_trials(self, folder: Path) -> Recording:
        assert self.options.label_from is not None
        trials = []
        for path in self.trial_files:
            with _reading(path):
                contents = _contents(header_of(path), self.options)
            trials.append(as_trials(contents, label_of(path, self.options.label_from)))
        with _reading(folder):
            joined = join(trials, [str(path) for path in self.trial_files])
            return assemble(folder if folder.name else folder.absolute(), joined, self.options)


def find_recordings(patterns: Any, **keywords: Unpack[ReadingOptions]) -> list[Unopened]:
    """One or several paths, folders, globs and MNE objects, each with its own events file."""
    given: dict[str, Any] = dict(keywords)
    events = given.pop("events", None)
    options = Options(**given)
    items = [patterns] if isinstance(patterns, str | os.PathLike) or is_mne(patterns) else patterns
    found: list[Unopened] = []
    for are_objects, group in groupby(items if isinstance(items, Iterable) else [items], is_mne):
        if are_objects:
            found += [Unopened(options, data=data) for data in group]
        elif options.label_from:
            folders = group_trials(expand_paths(group), options.label_from)
            found += [Unopened(options, folder, files) for folder, files in folders.items()]
        else:
            found += [Unopened(options, path) for path in expand_paths(group)]
    if not events:
        return found
    if options.label_from:
        raise InputError("--events and --label-from both give the labels. Leave one out.")
    tables = [events] if isinstance(events, str | os.PathLike) else events
    if len(tables) != len(found):
        raise InputError(
            f"{len(tables)} events file(s) for {len(found)} recording(s). "
            "Give --events once for each recording, in the same order."
        )
    return [
        replace(each, options=replace(options, events=Path(table)))
        for each, table in zip(found, tables, strict=True)
    ]


def _contents(path: Path, options: Options) -> Contents:
    if path.is_file() and path.stat().st_size == 0:
        raise InputError("the file is empty.")
    if kind := archive_kind(path):
        raise InputError(f"it is a {kind}, not a recording. Check the order of the arguments.")
    if (name := detect_format(path)) is None:
        raise InputError(f"it is not a recording in a known format ({KNOWN}). Export it as one.")
    reader = import_module(f"bci_online.recordings.{_READERS.get(name, f'formats.{name}')}")
    contents: Contents = reader.read(path.absolute(), options)
    return contents


def header_time(path: Path) -> float | None:
    """When the recording began, if its header says: its date and time, as Unix time."""
    with _reading(path):
        return _contents(path, Options(allow_truncated=True)).started


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Whatever goes wrong becomes an error that names the file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError as error:
        raise InputError(printable(f"cannot read {path}: {error}")) from error
    except MemoryError as error:
        raise InputError(f"cannot read {path}: it is damaged, or too large for memory.") from error
    except Exception as error:
        # Libraries raise anything at all on a damaged file.
        cause = printable(f"{type(error).__name__}: {error}"[:200])
        raise InputError(
            f"cannot read {path}: the file is damaged or truncated ({cause}). "
            "Copy or export it again."
        ) from error


def read_recording(path: PathLike | MneData, **keywords: Unpack[ReadingOptions]) -> Recording:
    """Read one recording, and log its warnings.

    Most files need no keyword. Each keyword is also a flag of the commands, and messages spell
    it as the flag: ``--as-brain`` is `as_brain`.

    Parameters
    ----------
    path : path-like, mne.io.Raw or mne.Epochs
        A file, or a folder or glob that holds one recording. MNE's objects are copied.

    Other Parameters
    ----------------
    sfreq : float, optional
        The sampling rate in Hz, where the file states none.
    unit : {"V", "mV", "uV", "nV"}, optional
        The unit of the file's values, whatever the file says.
    events : path-like, optional
        A file of onsets and labels, or of a label for each trial. It replaces the file's events.
    signal_stream, marker_stream : str, optional
        The streams to read: by name, number or type in XDF, and by number in OpenViBE's files.
        In NWB, the series and the table of trials.
    marker_channel : str, optional
        The one channel or column to take events from, in the signal or in a marker stream.
    as_brain, as_other : sequence of str
        Channels to take into the brain signal, and to leave out of it.
    allow_truncated : bool
        Read what there is of a file that is shorter than its header says.
    variable, label_variable : str, optional
        The signal, and its labels or trigger, in a MATLAB or NumPy file. Dotted for structs.
        In NWB, `label_variable` is the column of classes.
    order : sequence of str, optional
        The axes of an array or a table, as in ``"trials,samples,channels"``.
    label_from : {"folder", "name"}, optional
        Each file is one trial, and its class is its folder or the first word of its name.
    channel_names : sequence of str, optional
        Names for unlabelled channels, in order.
    encoding : str, optional
        The code page of text files that are not Unicode, as in ``"cp1251"``.

    Returns
    -------
    Recording
        The brain channels in µV, with their events. Large files stay on disk until read.

    Raises
    ------
    InputError
        If the file cannot be read, or could be read in several ways.

    Examples
    --------
    >>> recording = read_recording("B0101T.mat", sfreq=250, channel_names=["C3", "Cz", "C4"])
    >>> recording.read(0, 1000).shape
    (1000, 3)
    """
    return _usable([open_recording(path, **keywords)])[0]


def read_recordings(
    patterns: PathLike | MneData | Iterable[PathLike | MneData], **keywords: Unpack[ReadingOptions]
) -> list[Recording]:
    """Read files, folders and globs. `events` has one file for each recording, in order."""
    return _usable([found.open() for found in find_recordings(patterns, **keywords)])


def open_recording(pattern: PathLike | MneData, **keywords: Unpack[ReadingOptions]) -> Recording:
    """As `read_recording`, but silent, and content with a file that has no brain signal."""
    first, *others = find_recordings(pattern, **keywords)
    if others:
        names = list_names([each.path.name for each in (first, *others) if each.path], 6)
        hint = "" if first.options.label_from else " If each is one trial, give --label-from."
        raise InputError(f"{pattern} holds {len(others) + 1} recordings ({names}). Name one.{hint}")
    return first.open()


def _usable(recordings: list[Recording]) -> list[Recording]:
    """Refuse one without brain signal, and log each warning once, with the files it concerns."""
    concerned = defaultdict(list)
    for recording in recordings:
        if not recording.channels:
            others = printable(list_names(recording.other_channels))
            raise InputError(
                f"{printable(recording.name)} has no EEG or ECoG channel, only {others}. "
                "Name those to use with --as-brain."
            )
        for warning in recording.warnings:
            concerned[warning].append(recording.name)
    for warning, names in concerned.items():
        log.warning("%s", printable(f"{list_names(names, 4)}: {warning}"))
    return recordings
