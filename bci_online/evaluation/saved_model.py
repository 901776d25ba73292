"""Scoring a saved model: its own record gives the classes, and how the trials are cut."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from numpy import ndarray

from bci_online.decoding.channels import list_names
from bci_online.decoding.model.model import Model
from bci_online.decoding.settings import DecoderOptions
from bci_online.errors import require
from bci_online.evaluation.variants import DECODING_KEYS, Sweep, Variant, list_variants, parse_sweep
from bci_online.text import printable
from bci_online.training.fit_settings import check_settings
from bci_online.training.labels import Classes, parse_classes

log = logging.getLogger(__name__)


def model_classes(model: Model, classes: Classes | None) -> dict[str, str]:
    """In the model's order. By default its training labels and its classes' names."""
    mapping = model.cue_classes if classes is None else parse_classes(classes)
    require(
        set(mapping.values()) == set(model.classes),
        printable(f"--classes must give the model's classes: {list_names(model.classes)}."),
    )
    return dict(sorted(mapping.items(), key=lambda item: model.classes.index(item[1])))


def model_variants(
    model: Model,
    methods: str | Sequence[str] | None,
    sweep: Sweep,
    decoding: DecoderOptions,
    options: Mapping[str, Any],
) -> list[Variant]:
    """Of the training options, only `trial` has a say: it sets when a trial is answered."""
    provenance = model.provenance
    # The options are checked first, which also refuses unknown keywords.
    [typed] = check_settings(["auto"], **{**options, "params": None})
    own = {
        "trial": typed.trial or model.trial,
        "window": model.window / model.sfreq,
        "hop": model.hop / model.sfreq,
        "band": provenance.get("band"),
    }
    given = {"methods": methods, **options}
    given.pop("trial", None)
    if ignored := [key for key, value in given.items() if isinstance(value, ndarray) or value]:
        log.warning("the model is scored as it was saved, whatever %s says.", list_names(ignored))
    require(
        parse_sweep(sweep).keys() <= DECODING_KEYS,
        "a saved model is not fitted again, so only the decoder's settings can be swept.",
    )
    variants = list_variants(["auto"], sweep, decoding, own)
    method = provenance.get("method", "model")
    params = provenance.get("parameters", {})
    return [
        replace(variant, settings=replace(variant.settings, method=method, params=params))
        for variant in variants
    ]
