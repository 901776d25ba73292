"""A marker stream gives the same labels whole, as in a file, and pull by pull."""

import numpy as np
import pytest

from bci_online.recordings.formats.xdf.marker_labels import LiveMarkers, marker_annotations
from bci_online.recordings.stream_header import parse_header
from tests.recordings.writers import stream_xml

ONSETS = (1500, 4000, 6499)


def line(levels, jitter=0.008, chunk=20):
    """At 1,000 Hz, each level is held for 1.5 s. Each chunk's stamps are off by up to `jitter`."""
    values = np.zeros((9000, len(levels[0])), "float32")
    for onset, level in zip(ONSETS, levels, strict=True):
        values[onset : onset + 1500] = level
    offsets = np.random.default_rng(0).uniform(0, jitter, 9000 // chunk).repeat(chunk)
    return np.arange(9000) / 1000 + offsets, values


def caught_switching():
    stamps, values = line([[3], [6], [3]])
    values[ONSETS[1] - 1] = 2
    return stamps, values


def status_word():
    """Its flags are high bits. The same cue comes again after a short rest."""
    stamps, values = line([[1], [0], [2]])
    values[3200:4000] = 1
    return stamps, values + 2**20


def sparse(*rows):
    return 4.0 * np.arange(len(rows)), np.array(rows)


CLASSES = ["left", "right"]
STREAMS = {
    "a held line": (["ch1"], 1000, line([[1], [2], [1]]), "1 2 1"),
    "jitter in every stamp": (["ch1"], 1000, line([[1], [2], [1]], jitter=0.05, chunk=1), "1 2 1"),
    "a port caught switching": (["ch1"], 1000, caught_switching(), "3 6 3"),
    "a status word": (["ch1"], 1000, status_word(), "1 1 2"),
    "a line of two": (["ch1", "ch2"], 1000, line([[1, 0], [0, 2], [1, 0]]), "1 2 1"),
    "a line for each class": (CLASSES, 1000, line([[0, 1], [1, 0], [0, 1]]), "right left right"),
    "a channel for each class": (CLASSES, 0, sparse([1, 0], [1, 0], [0, 1]), "left left right"),
    "a code and a detail": (["kind", "extra"], 0, sparse([1, 0], [2, 5]), "1/0 2/5"),
    "sparse, with a rate": (["ch1"], 1000, sparse([1], [1], [2]), "1 1 2"),
}


@pytest.mark.parametrize("pull", [1, 100, 1024])
@pytest.mark.parametrize("kind", STREAMS)
def test_pulls_give_what_the_whole_stream_gives(kind, pull):
    names, sfreq, (stamps, values), labels = STREAMS[kind]
    channels = [{"label": name} for name in names]
    header = parse_header(stream_xml("cues", "Markers", len(names), sfreq, channels=channels))
    whole = [(each.label, each.onset) for each in marker_annotations(header, stamps, values)]
    assert [label for label, _ in whole] == labels.split()

    reader, live = LiveMarkers(header), []
    step = pull if len(stamps) < 10 else max(pull, 25)  # a line is pulled for a tenth of a second
    for at in range(0, len(stamps) + step, step):
        live += reader.push(stamps[at : at + step], values[at : at + step], CLASSES)
    assert live == whole
