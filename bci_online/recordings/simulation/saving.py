"""Writing a simulated recording, marked as such, in the format that its name asks for."""

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import numpy as np

from bci_online.errors import InputError
from bci_online.files import PathLike, atomic_write, check_writable
from bci_online.recordings.recording import Recording
from bci_online.recordings.stream_header import SIGNAL_TYPES
from bci_online.recordings.xdf_writer import XdfWriter

MARK = "simulated"
_XDF_HEADER = (
    '<?xml version="1.0"?><info><name>{}</name><type>{}</type><channel_count>{}</channel_count>'
    "<nominal_srate>{}</nominal_srate><channel_format>{}</channel_format><desc>{}</desc></info>"
)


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


def _write_xdf(recording: Recording, file: BinaryIO) -> None:
    kind, sfreq = SIGNAL_TYPES[recording.kind], recording.sfreq
    channels = "".join(
        f"<channel><label>{name}</label><type>{kind}</type><unit>microvolts</unit></channel>"
        for name in recording.channels
    )
    description = f"<channels>{channels}</channels><simulated>true</simulated>"
    headers = (
        (MARK, kind, len(recording.channels), sfreq, "float32", description),
        (f"{MARK}-markers", "Markers", 1, 0, "string", ""),
    )
    writer = XdfWriter(file)
    for number, fields in enumerate(headers, 1):
        writer.add_stream(number, _XDF_HEADER.format(*fields))
        writer.clock_offset(number, 0.0, 0.0)
    for start in range(0, recording.samples, round(sfreq)):
        chunk = recording.read(start, start + round(sfreq))
        writer.write(1, chunk, (start + np.arange(len(chunk))) / sfreq)
    events = recording.events
    writer.write(2, [[each.label] for each in events], [each.sample / sfreq for each in events])
    writer.finish()


WRITERS: dict[str, Callable[[Recording, BinaryIO], None]] = {
    ".edf": _write_edf,
    ".fif": _write_fif,
    ".xdf": _write_xdf,
}


def check_destination(path: PathLike) -> None:
    if Path(path).suffix.lower() not in WRITERS:
        raise InputError(f"cannot write {path}: end the name in one of {', '.join(WRITERS)}.")
    check_writable(path)


def write_simulated(recording: Recording, path: PathLike) -> None:
    check_destination(path)
    with atomic_write(path) as file:
        WRITERS[Path(path).suffix.lower()](recording, file)
