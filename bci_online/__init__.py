"""Train spatio-spectral EEG and ECoG decoders, and run them on live streams.

`read_recording` opens a file, `train` fits a `Model` and `evaluate` compares methods. A `Decoder`
runs a model on samples, and a `Client` follows a daemon. The methods are scikit-learn estimators,
in `bci_online.methods`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bci_online.api import evaluate, train
    from bci_online.decoding.decision import Choice, Command, Decision, Trial
    from bci_online.decoding.decoder import Decoder
    from bci_online.decoding.model.model import Model, load_model
    from bci_online.errors import InputError
    from bci_online.evaluation.results import Evaluation
    from bci_online.live.client import Client
    from bci_online.recordings.reading import read_recording
    from bci_online.recordings.recording import Event, Recording, Segment

__version__ = "0.3.0"

__all__ = [
    "Choice",
    "Client",
    "Command",
    "Decision",
    "Decoder",
    "Evaluation",
    "Event",
    "InputError",
    "Model",
    "Recording",
    "Segment",
    "Trial",
    "evaluate",
    "load_model",
    "read_recording",
    "train",
]

# Imported on first use, so that `--help` and the daemon never load the training stack.
_HOMES = {
    "Choice": "decoding.decision",
    "Client": "live.client",
    "Command": "decoding.decision",
    "Decision": "decoding.decision",
    "Decoder": "decoding.decoder",
    "Evaluation": "evaluation.results",
    "Event": "recordings.recording",
    "InputError": "errors",
    "Model": "decoding.model.model",
    "Recording": "recordings.recording",
    "Segment": "recordings.recording",
    "Trial": "decoding.decision",
    "evaluate": "api",
    "load_model": "decoding.model.model",
    "read_recording": "recordings.reading",
    "train": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
