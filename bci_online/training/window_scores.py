"""A model's scores on windows of recorded signal, worked out in batches and with no decoder."""

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.commands.adaptation import ScoreStats
from bci_online.decoding.model.detector import Detector
from bci_online.decoding.model.model import Model, used_channels
from bci_online.decoding.signal.batch import branch_features
from bci_online.recordings.recording import Samples
from bci_online.scoring.predictions import Predictions, answers_from_scores
from bci_online.training.trial_set import Cue, TrialSet

_STEP_SECONDS = 0.5


def window_scores(part: Model | Detector, signal: Samples, starts: list[int]) -> Floats:
    """Windows × scores for raw channels × samples; NaN from a missing sample on."""
    count = len(part.classes) if isinstance(part, Model) else part.score_count
    used = np.where(used_channels(part.branches)[:, np.newaxis], signal.astype(np.float64), 0.0)
    with np.errstate(all="ignore"):
        return part.readout.scores(branch_features(part.branches, used, part.window, starts), count)


def held_out_scores(model: Model, trials: TrialSet) -> Floats:
    """Trials × windows × classes."""
    starts = [trials.timing.warmup + start for start in trials.timing.starts]
    signals = (trials.select([index]).signal()[0] for index in range(len(trials)))
    return np.array([window_scores(model, signal, starts) for signal in signals])


def continuous_scores(model: Model, trials: TrialSet) -> Floats:
    """Windows × classes over all the training signal, the time between trials included."""
    warmup = trials.timing.warmup
    step = max(1, round(_STEP_SECONDS * model.sfreq))
    scores = [np.empty((0, len(model.classes)))]
    for piece in trials.pieces(overlap=warmup + model.window):
        if starts := list(range(len(piece) - model.window, -1, -step)):
            settled = [start for start in starts if start >= warmup] or starts[:1]
            scores.append(window_scores(model, piece.T, settled[::-1]))
    joined = np.concatenate(scores)
    finite: Floats = joined[np.isfinite(joined).all(axis=1)]
    return finite


def learn_score_stats(
    model: Model, trials: TrialSet, out_of_fold: Floats | None
) -> ScoreStats | None:
    """`out_of_fold` is trials × windows × classes, calibrated like `model`."""
    scores = continuous_scores(model, trials)
    labelled = (held_out_scores(model, trials) if out_of_fold is None else out_of_fold).mean(axis=1)
    whole = np.isfinite(labelled).all(axis=1)
    groups = [labelled[whole & (trials.labels == label)] for label in range(len(model.classes))]
    if not all(map(len, (scores, *groups))):
        return None
    means = np.array([group.mean(axis=0) for group in groups])
    return ScoreStats(scores.mean(axis=0), scores.std(axis=0), means)


def answer_in_batch(model: Model, trials: TrialSet) -> Predictions:
    """Each trial by itself: no adaptation, quality gate or commands."""
    answers, probs = answers_from_scores(held_out_scores(model, trials)[:, -1])
    course = [_course_in_batch(model, trials, cue) for cue in trials.cues]
    return Predictions(answers.tolist(), probs.tolist(), course)


def _course_in_batch(model: Model, trials: TrialSet, cue: Cue) -> list[bool | None]:
    stretch = trials.stretch_of(cue)
    ends = trials.timing.moments
    assert stretch is not None
    first = int(ends[0]) - model.window - trials.timing.warmup
    signal = trials.read(cue, first, int(ends[-1]))
    scores = window_scores(model, signal, (ends - model.window - first).tolist())
    exists = (cue.sample + ends - model.window >= stretch.start) & (
        cue.sample + ends <= stretch.stop
    )
    right = answers_from_scores(scores)[0] == cue.label
    return [bool(hit) if known else None for hit, known in zip(right, exists, strict=True)]


def clipped_variance(values: Floats) -> float:
    """With outliers drawn in to three standard deviations, as the median deviation gives those."""
    centred = values - np.median(values)
    bound = 3 * 1.4826 * np.median(np.abs(centred))
    return float(np.clip(centred, -bound, bound).var())
