"""How a model was trained, read back from its provenance, and written again for its refits."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

from bci_online.decoding.model.documents import plain
from bci_online.decoding.model.model import Model
from bci_online.decoding.model.provenance import Provenance, TrainingSettings
from bci_online.learning.examples import Example, Span
from bci_online.methods.priors.prior import Prior
from bci_online.training.inputs import versions
from bci_online.training.settings import Settings, check_settings

_AS_STORED = ("trial", "band", "channels", "reference", "notch", "ica", "calibration_folds", "seed")
_INHERITED = {*TrainingSettings.__optional_keys__, "method", "labels", "inputs", "simulated"}


def settings_of(model: Model, prior: Prior | None) -> Settings:
    Span.of(model)
    stored: dict[str, Any] = dict(model.provenance)
    options = {key: stored[key] for key in _AS_STORED if stored.get(key) is not None}
    if isinstance(options.get("ica"), list):
        # Components are numbered anew in each fit, so the numbers that were given mean nothing.
        options["ica"] = "auto" if model.kind == "eeg" else None
    if stored.get("rest") in ([], "none"):
        options["rest"] = "none"
    elif model.detector and model.detector.rest_classes:
        options["rest"] = model.detector.rest_classes  # examples keep classes, and no other marker
    [settings] = check_settings(
        [stored["method"]],
        params=stored.get("parameters"),
        window=model.window / model.sfreq,
        hop=model.hop / model.sfreq,
        **options,
    )
    return replace(settings, prior=prior)


def oldest_recording(model: Model) -> str | None:
    """The first that still counts, if a change in the person has outdated those before it."""
    stored: dict[str, Any] = dict(model.provenance)
    match stored.get("learning"):
        case {"since": str(name)}:
            return name
    return None


def describe_refit(
    before: Model, examples: Sequence[Example], since: str | None, **results: Any
) -> Provenance:
    inherited = {key: value for key, value in before.provenance.items() if key in _INHERITED}
    learning = {
        "replaces": before.id,
        "recordings": list(dict.fromkeys(example.recording for example in examples)),
        "since": since,
    }
    described = inherited | results | {"versions": versions(), "learning": learning}
    return cast(Provenance, plain(described))
