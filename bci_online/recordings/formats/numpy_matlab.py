"""NumPy files, and MATLAB files that have no reader of their own."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bci_online.arrays import Floats
from bci_online.decoding.channels import numbered_names
from bci_online.errors import InputError
from bci_online.recordings.contents import Contents
from bci_online.recordings.events_file import count_labels
from bci_online.recordings.read_options import Options
from bci_online.recordings.recording import Event
from bci_online.recordings.roles import Channel
from bci_online.recordings.timeline import Timeline
from bci_online.recordings.variables.search import RATES
from bci_online.recordings.variables.signal import VariableFile
from bci_online.recordings.variables.tree import Variables, holds_variables, is_text, leaf

_FINGERS = ("thumb", "index", "middle", "ring", "little")
_GLOVE_RATE = 1000.0
_STILL_SECONDS = 1.0  # a hand at rest for this long has ended its movement


def read(path: Path, options: Options) -> Contents:
    variables = Variables.load(path)
    data, glove = variables.at("train_data"), variables.at("train_dg")
    if data is not None and glove is not None and options.variable is None:
        return _finger_contents(data, glove, options)
    labels = count_labels(options)
    if options.events is not None and holds_variables(options.events):
        # A header that was saved apart also has the rate and the channels' names.
        for key, value in Variables.load(options.events).items():
            if leaf(key) in RATES or (key.rpartition(".")[2] == "Label" and is_text(value)):
                variables[f"--events.{key}"] = value
    return VariableFile(variables, options, labels).contents()


def _finger_contents(data: NDArray[Any], glove: NDArray[Any], options: Options) -> Contents:
    """BCI Competition IV set 4: ECoG, with a data glove in place of cues."""
    if glove.shape != (len(data), len(_FINGERS)):
        raise InputError(f"train_dg is {glove.shape}, not five fingers for {len(data)} samples.")
    sfreq = options.sfreq or _GLOVE_RATE
    channels = [Channel(name, "ecog") for name in numbered_names(data.shape[1])]
    events = finger_onsets(glove.astype(float), sfreq)
    return Contents.from_array(data, channels, Timeline.split(sfreq, len(data)), events=events)


def finger_onsets(glove: Floats, sfreq: float) -> list[Event]:
    """One event for each bout of flexions, named for the finger that bends most in it."""
    from scipy.ndimage import median_filter

    step = max(round(sfreq / 25), 1)  # the glove's own rate
    coarse = glove[::step]
    rest = median_filter(coarse, size=(min(len(coarse), 500), 1), mode="reflect")
    bend = glove - np.repeat(rest, step, axis=0)[: len(glove)]
    reach = np.percentile(bend, 99.5, axis=0)
    # A finger that never moves must not have its noise scaled up.
    bend /= np.maximum(reach, 0.3 * reach.max()) + np.finfo(float).tiny
    most = bend.max(axis=1)
    moving = np.flatnonzero(most > 0.4)
    bouts = np.split(moving, np.flatnonzero(np.diff(moving) > _STILL_SECONDS * sfreq) + 1)
    events = []
    for bout in bouts if len(moving) else []:
        first = max(int(bout[0] - 0.5 * sfreq), 0)
        still = np.flatnonzero(most[first : bout[0]] < 0.15)
        onset = first + int(still[-1]) + 1 if len(still) else int(bout[0])
        finger = _FINGERS[bend[bout].sum(axis=0).argmax()]
        events.append(Event(onset, finger, float((bout[-1] + 1 - onset) / sfreq)))
    return events
