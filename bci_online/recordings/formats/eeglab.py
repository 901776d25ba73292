"""EEGLAB data sets, continuous or epoched, through MNE."""

from pathlib import Path

import mne

from bci_online.errors import InputError
from bci_online.recordings.contents import Contents
from bci_online.recordings.formats.from_mne import epochs_contents, raw_contents
from bci_online.recordings.read_options import Options


def read(path: Path, options: Options) -> Contents:
    try:
        raw = mne.io.read_raw_eeglab(path, verbose="error")
    except FileNotFoundError as error:
        raise InputError("its .fdt data file is not in the same folder.") from error
    except TypeError as error:
        if "trials" not in str(error):
            raise
        return epochs_contents(mne.read_epochs_eeglab(path, verbose="error"), "µV")
    data = Path(raw.filenames[0])
    if data.suffix.casefold() != ".fdt":
        raw.load_data(verbose="error")  # or MNE parses the whole file for each block
    contents = raw_contents(raw, "µV")
    samples = data.stat().st_size // (4 * len(raw.ch_names))
    if data.suffix.casefold() == ".fdt" and samples < raw.n_times:
        evidence = f"{data.name} has {samples} of {raw.n_times} samples"
        contents.warnings.append(options.truncation(evidence))
        contents.timeline = contents.timeline.shortened(samples)
    # A boundary lies halfway between two samples, and belongs to the later.
    nudge = 0.25 / contents.timeline.sfreq
    contents.cues = [
        cue._replace(onset=cue.onset + nudge) if cue.label == "boundary" else cue
        for cue in contents.cues
    ]
    return contents
