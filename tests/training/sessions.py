"""Small simulated recordings: each class weakens a 12 Hz rhythm under its own electrode."""

import contextlib
import io

import edfio
import numpy as np
from scipy.signal import butter, sosfilt

from bci_online import Recording
from bci_online.cli import main
from bci_online.recordings.playback import decode_recording

CHANNELS = ("C3", "C4", "Cz", "Fp1", "Fp2", "P3", "P4", "T7")
CLASSES = {"T1": "left", "T2": "right"}
HOP = 0.25  # decoding is most of what these tests cost, and the usual hop has six times as much


def session(seed=0, trials=8, *, labels=("T1", "T2"), sfreq=100, depth=0.7, pace=7, **fields):
    """`trials` of each label, one every `pace` seconds; the effect lasts up to 4 s."""
    rng = np.random.default_rng(seed)
    order = rng.permutation(np.repeat(np.arange(len(labels)), trials))
    cues = np.round((3 + pace * np.arange(len(order))) * sfreq).astype(int)
    shape = cues[-1] + 6 * sfreq, len(CHANNELS)
    sos = butter(2, (10, 14), "bandpass", fs=sfreq, output="sos")
    rhythms = sosfilt(sos, rng.normal(size=shape), axis=0) * 4 * np.sqrt(sfreq)
    for cue, label in zip(cues, order, strict=True):
        rhythms[cue : cue + round(min(4, pace) * sfreq), label] *= 1 - depth
    mixing = np.eye(len(CHANNELS)) + 0.1 * np.random.default_rng(0).normal(size=(shape[1],) * 2)
    signal = rhythms @ mixing + 2 * rng.normal(size=shape) + 100 * np.arange(shape[1])
    events = [(int(cue), labels[label]) for cue, label in zip(cues, order, strict=True)]
    return Recording.from_array(signal, sfreq, CHANNELS, events, **fields)


def altered(recording, signal=None, channels=None, events=None, **fields):
    return Recording.from_array(
        recording.read() if signal is None else signal,
        recording.sfreq,
        channels or recording.channels,
        recording.events if events is None else events,
        **fields,
    )


def write_edf(recording, path):
    signals = [
        edfio.EdfSignal(column.astype(float), recording.sfreq, label=name, physical_dimension="uV")
        for name, column in zip(recording.channels, recording.read().T, strict=True)
    ]
    notes = [
        edfio.EdfAnnotation(event.sample / recording.sfreq, None, event.label)
        for event in recording.events
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(signals, annotations=notes).write(path)
    return path


def decoded_accuracy(model, recording, classes=CLASSES, end=3.5, **options):
    """From the decoder's own decisions, the last in each trial."""
    decisions = list(decode_recording(model, recording, **options))
    samples = np.array([decision.sample for decision in decisions])
    right = [
        decisions[samples.searchsorted(event.sample + round(end * model.sfreq)) - 1].label
        == classes[event.label]
        for event in recording.events
        if event.label in classes
    ]
    return np.mean(right)


def command(*words):
    """Exit code, stdout and stderr."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        code = main([str(word) for word in words])
    return code, out.getvalue(), err.getvalue()


def without_timings(document):
    tables = {
        name: [dict(row, fit_seconds=0) for row in document[name]]
        for name in ("results", "summary")
    }
    return document | tables
