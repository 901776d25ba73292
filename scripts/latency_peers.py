"""What `serve` is timed against: latency_peers.py PEER MODEL STREAM ENDPOINT.

The decoding peers do a `csp` model's arithmetic, with no quality gate, adaptation or commands.
"""

import json
import sys
import time
from collections.abc import Iterator

import numpy as np
import pylsl
import zmq

from bci_online import Model, load_model
from bci_online.live.loopback import confine_lsl

Scores = Iterator[tuple[int, float]]
"""The count of samples received, and the probability of the first class."""

BAND = (7, 30)


def hops(model: Model, stream: str) -> Iterator[tuple[int, np.ndarray]]:
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", stream, timeout=30)[0], recover=False)
    inlet.open_stream(30)
    chunk, received = np.empty((model.hop, len(model.channels)), np.float32), 0
    while True:
        _, stamps = inlet.pull_chunk(60, model.hop, dest_obj=chunk, as_numpy=True)
        received += len(stamps)
        yield received, chunk


def relay(model: Model, stream: str) -> Scores:
    for received, _ in hops(model, stream):
        yield received, 0.5


def ezmsg(model: Model, stream: str) -> Scores:
    from ezmsg.sigproc.affinetransform import AffineTransformTransformer
    from ezmsg.sigproc.aggregate import AggregateTransformer
    from ezmsg.sigproc.butterworthfilter import ButterworthFilterTransformer
    from ezmsg.sigproc.math.log import LogTransformer
    from ezmsg.sigproc.math.pow import PowTransformer
    from ezmsg.sigproc.window import WindowTransformer
    from ezmsg.util.messages.axisarray import AxisArray

    chain = [
        AffineTransformTransformer(weights=model.branches[0].projection[0], axis="ch"),
        ButterworthFilterTransformer(
            axis="time", order=4, cuton=BAND[0], cutoff=BAND[1], coef_type="sos"
        ),
        PowTransformer(exponent=2),
        WindowTransformer(axis="time", window_dur=model.window / model.sfreq),
        AggregateTransformer(axis="time"),
        LogTransformer(base=np.e),
    ]
    weights, bias = model.readout.as_affine(model.feature_count, 2)
    for received, chunk in hops(model, stream):
        clock = AxisArray.TimeAxis(fs=model.sfreq, offset=(received - model.hop) / model.sfreq)
        message = AxisArray(chunk, dims=["time", "ch"], axes={"time": clock}, key=stream)
        for step in chain:
            message = step(message)
        score = message.data.ravel() @ weights[:, 0] + bias[0]
        yield received, float(1 / (1 + np.exp(-2 * score)))


def mne_lsl(model: Model, stream: str) -> Scores:
    import mne
    from mne.decoding import CSP
    from mne_lsl.stream import StreamLSL
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.pipeline import make_pipeline

    mne.set_log_level("ERROR")
    # What the pipeline has learned does not affect how long it takes.
    trials = np.random.default_rng(0).standard_normal((8, len(model.channels), model.window))
    pipeline = make_pipeline(CSP(6), LinearDiscriminantAnalysis()).fit(trials, [0, 1] * 4)
    source = StreamLSL(model.window / model.sfreq, name=stream)
    source.connect(acquisition_delay=None, timeout=30).filter(*BAND)
    received = 0
    while True:
        source.acquire()
        if source.n_new_samples < model.hop:
            time.sleep(0.0002)  # it can only poll; its own default is five times slower
            continue
        received += source.n_new_samples
        window, _ = source.get_data()
        yield received, float(pipeline.predict_proba(window[np.newaxis])[0, 0])


PEERS = {"relay": relay, "ezmsg": ezmsg, "mne-lsl": mne_lsl}

if __name__ == "__main__":
    confine_lsl()
    peer, model_path, name, endpoint = sys.argv[1:]
    publisher = zmq.Context.instance().socket(zmq.PUB)
    publisher.bind(endpoint)
    for count, probability in PEERS[peer](load_model(model_path), name):
        publisher.send(b"decision " + json.dumps({"sample": count - 1, "p": probability}).encode())
