"""Whether a model leans on something other than the sensorimotor rhythms.

A model's weights do not say where its signal comes from, as they also cancel noise. What does is
how its output goes with each channel (Haufe et al. 2014). Here held-out scores are correlated with
each channel's band power, which is cheap and serves every method. Only where that points away from
the sensorimotor channels is the method cross-validated again, on those alone.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypedDict

import numpy as np
from scipy.signal import periodogram

from bci_online.arrays import Floats
from bci_online.decoding.electrodes import site
from bci_online.decoding.model.model import Model
from bci_online.decoding.signal.statistics import Template
from bci_online.errors import InputError
from bci_online.methods.shared.physiology import sensorimotor, sub_bands
from bci_online.methods.trials import TrialMemo
from bci_online.scoring.metrics import Score, score_answers, unit_columns
from bci_online.scoring.predictions import answers_from_scores
from bci_online.training.fit_settings import FitSettings
from bci_online.training.pipeline import FittedModel, fit_once
from bci_online.training.window_scores import held_out_scores

CUE_LOCKED = (
    "the model uses a response that is locked to the cue, which means nothing in live use, where "
    "windows are not. Train with --param linear_weight=0."
)


class Leaning(TypedDict):
    source: str
    channel: str
    """Where the model's output shows most strongly, outside the sensorimotor channels."""
    sensorimotor_accuracy: float | None
    """Balanced, on the same folds."""


def is_cue_locked(model: Model) -> bool:
    return any(isinstance(branch.statistic, Template) for branch in model.branches)


def find_leaning(fit: FittedModel, settings: FitSettings, score: Score) -> Leaning | None:
    """None where the model rests on the sensorimotor channels, or their names do not tell."""
    names = fit.trials.channels
    central = np.isin(np.arange(len(names)), sensorimotor(names, fit.model.kind))
    outer = fit.model.used & ~central & np.array([site(name) is not None for name in names])
    if not outer.any() or not score.beats_chance:
        return None
    evoked = [each.values for each in fit.insights.patterns if each.label.endswith("evoked")]
    strength = np.abs(evoked).max(axis=0) if evoked else _channel_strength(fit)
    peak = int(np.where(outer, strength, -1).argmax())
    if strength[central].max() >= strength[peak]:
        return None
    alone = _accuracy_on([names[index] for index in np.flatnonzero(central)], fit, settings)
    return Leaning(source=_source(names[peak]), channel=names[peak], sensorimotor_accuracy=alone)


def confound_warnings(model: Model, leaning: Leaning | None) -> Iterator[str]:
    if is_cue_locked(model):
        yield CUE_LOCKED
    if leaning:
        alone = leaning["sensorimotor_accuracy"]
        warning = (
            f"the model may lean on {leaning['source']}: it follows "
            f"{leaning['channel'].rstrip('.')} more closely than any sensorimotor channel."
        )
        if alone is not None:
            warning += f" Those alone score {alone:.2f}, though a strong artifact reaches them too."
        yield f"{warning} Train with --channels sensorimotor, or record again without the cause."


def _channel_strength(fit: FittedModel) -> Floats:
    """For each channel, the closest correlation of a band's log power with a held-out score."""
    assert fit.out_of_fold is not None
    trials = fit.trials
    live = np.flatnonzero(~np.isin(trials.channels, fit.dead_channels))
    bands = sub_bands(trials.band, fit.model.kind)
    powers = np.empty((len(trials), len(bands), len(live)))
    for power, cue in zip(powers, trials.cues, strict=True):
        signal = trials.read(cue, trials.timing.offset, trials.timing.end)[live]
        signal = signal - signal.mean(axis=1, keepdims=True)
        # Unlike the mean, the median does not spread one region's artifact over all channels.
        signal -= np.median(signal, axis=0)
        freqs, spectrum = periodogram(signal, trials.timing.sfreq, ("tukey", 0.25))
        power[:] = [spectrum[:, (low <= freqs) & (freqs < high)].sum(axis=1) for low, high in bands]
    scores = np.nan_to_num(fit.out_of_fold.mean(axis=1))
    scores = unit_columns(scores - scores.mean(axis=1, keepdims=True))
    logs = np.log(powers + 1e-20)
    logs -= np.median(logs, axis=2, keepdims=True)  # what all channels share points nowhere
    correlations = np.tensordot(scores, unit_columns(logs), (0, 0))
    strength = np.zeros(len(trials.channels))
    strength[live] = np.abs(correlations).max(axis=(0, 1))
    return strength


def _accuracy_on(channels: Sequence[str], fit: FittedModel, settings: FitSettings) -> float | None:
    """The balanced accuracy of the same folds on these channels, if the method can do with them."""
    trials = fit.trials
    narrowed = replace(settings, channels=tuple(channels))
    scores = np.empty((len(trials), len(trials.classes)))
    memo = TrialMemo()
    for fold, _ in fit.fold_models:
        try:
            model = fit_once(
                trials.without(fold.held_out), narrowed, explain=False, memo=memo
            ).model
        except InputError:
            return None
        scores[list(fold.test)] = held_out_scores(model, trials.select(fold.test))[:, -1]
    return score_answers(trials.labels, *answers_from_scores(scores)).balanced_accuracy


def _source(channel: str) -> str:
    electrode = site(channel)
    assert electrode is not None
    behind = electrode.place[1]
    if behind < -1:
        return "the eyes or forehead"
    return "the visual cortex" if behind >= 2 else "the jaw or other muscles"
