"""Writing a simulated recording, marked as such, in the format that its name asks for."""

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from bci_online.errors import InputError
from bci_online.files import PathLike, atomic_write, check_writable
from bci_online.recordings.recording import Recording

MARK = "simulated"
SIGNAL_TYPES = {"eeg": "EEG", "ecog": "ECoG"}


def _write_edf(recording: Recording, file: BinaryIO) -> None:
    import edfio

    if not recording.sfreq.is_integer():
        raise InputError("EDF needs a whole number of samples a second. Write FIF or XDF.")
    signals = [
        edfio.EdfSignal(
            column.astype(float),
            recording.sfreq,
            label=name,
            physical_dimension="uV",
            transducer_type=f"{MARK} {SIGNAL_TYPES[recording.kind]}",
            physical_range=(-1000, 1000),
        )
        for name, column in zip(recording.channels, recording.read().T, strict=True)
    ]
    annotations = [
        edfio.EdfAnnotation(event.sample / recording.sfreq, event.duration or None, event.label)
        for event in recording.events
    ]
    header = edfio.Recording(equipment_code=MARK)
    edfio.Edf(signals, recording=header, annotations=annotations).write(file)  # type: ignore[arg-type]


def _write_fif(recording: Recording, file: BinaryIO) -> None:
    import mne

    info = mne.create_info(list(recording.channels), recording.sfreq, recording.kind)
    info["description"] = MARK
    raw = mne.io.RawArray(recording.read().T * 1e-6, info, verbose="error")
    samples, labels, durations = zip(*recording.events, strict=True)
    onsets = [sample / recording.sfreq for sample in samples]
    raw.set_annotations(mne.Annotations(onsets, durations, labels))
    with tempfile.TemporaryDirectory() as folder:  # MNE writes to nothing but a name it likes
        scratch = Path(folder, "simulated_raw.fif")
        raw.save(scratch, verbose="error")
        with scratch.open("rb") as written:
            shutil.copyfileobj(written, file)


WRITERS: dict[str, Callable[[Recording, BinaryIO], None]] = {".edf": _write_edf, ".fif": _write_fif}


def check_destination(path: PathLike) -> None:
    if Path(path).suffix.lower() not in WRITERS:
        raise InputError(f"cannot write {path}: end the name in one of {', '.join(WRITERS)}.")
    check_writable(path)


def write_simulated(recording: Recording, path: PathLike) -> None:
    check_destination(path)
    with atomic_write(path) as file:
        WRITERS[Path(path).suffix.lower()](recording, file)
