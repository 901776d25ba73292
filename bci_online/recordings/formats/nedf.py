"""Neuroelectrics' NEDF: a header of XML, and then blocks of five samples.

A block begins with one reading of the accelerometer, if there is one. Each sample has 24 bits for
every electrode, two stimulation currents for each if it is a Starstim's, and a marker.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bci_online.arrays import Floats
from bci_online.errors import InputError
from bci_online.recordings.contents import Contents
from bci_online.recordings.read_options import Options
from bci_online.recordings.roles import Channel
from bci_online.recordings.stream_header import parse_xml
from bci_online.recordings.timeline import Timeline

_HEADER_BYTES = 10240
_BLOCK = 5
_MICROVOLTS = 2.4e6 / 6 / (2**23 - 1)  # in one step: the converter's range, over its gain


def read(path: Path, options: Options) -> Contents:
    with path.open("rb") as file:
        header = parse_xml(file.read(_HEADER_BYTES).partition(b"\0")[0])
    names = [each.text or "" for each in header.findall("EEGSettings/EEGMontage/*")]
    if not names or header.findtext("AdditionalChannelStatus", "OFF") != "OFF":
        raise InputError("this kind of NEDF is not known. Read the .easy file that NIC saves too.")
    eeg = 3 * len(names)
    marker = 4 if header.findtext("NEDFversion") else 1
    width = (eeg if header.find("STIMSettings") is None else 3 * eeg) + marker
    motion = 2 * int(header.findtext("NumberOfChannelsOfAccelerometer") or 0)

    warnings = []
    blocks, rest = divmod(path.stat().st_size - _HEADER_BYTES, motion + _BLOCK * width)
    present = max(_BLOCK * blocks + max(rest - motion, 0) // width, 0)
    declared = int(header.findtext("EEGSettings/NumberOfRecordsOfEEG") or 0) or present
    if declared > present:
        warnings.append(options.truncation(f"it has {present} of its {declared} samples"))

    def read_samples(start: int, stop: int, picks: Sequence[int]) -> Floats:
        numbers = np.arange(start, stop)
        offsets = _HEADER_BYTES + numbers * width + (numbers // _BLOCK + 1) * motion
        stored = np.memmap(path, np.uint8, "r")
        values = np.empty((len(picks), len(numbers)))
        for row, pick in zip(values, picks, strict=True):
            first, size = (3 * pick, 3) if pick < len(names) else (width - marker, marker)
            digits = stored[offsets[:, np.newaxis] + first + np.arange(size)]
            whole = digits @ 256 ** np.arange(size, dtype=np.int64)[::-1]
            row[:] = ((whole ^ 2**23) - 2**23) * _MICROVOLTS if pick < len(names) else whole
        return values.T

    sfreq = float(header.findtext("EEGSettings/EEGSamplingRate") or options.missing_rate())
    started = header.findtext("StepDetails/StartDate_firstEEGTimestamp")
    return Contents(
        [*(Channel(name, unit="µV") for name in names), Channel("STI 014", role="trigger")],
        Timeline.split(sfreq, min(declared, present)),
        read_samples,
        warnings=warnings,
        started=int(started) / 1000 if started else None,
    )
