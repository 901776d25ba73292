"""A fold's held-out signal through the decoder, as a live session would go."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from bci_online.decoding.commands.choice import choice_options, choosing_classes
from bci_online.decoding.decision import Decision, Trial
from bci_online.decoding.model.model import Model
from bci_online.decoding.settings import DecoderOptions
from bci_online.learning.offline import OfflineLearner
from bci_online.recordings.playback import Playback, cued_trials
from bci_online.scoring.commands import CommandTally, tally_decisions
from bci_online.scoring.cursor import CursorTally, tally_cursor
from bci_online.scoring.metrics import WITHHELD
from bci_online.scoring.predictions import Predictions, final_decisions
from bci_online.training.folds import Fold
from bci_online.training.trial_set import Cue, TrialSet

_FALSE_RATES = (0.5, 1.0, 2.0, 5.0, 10.0)
_THRESHOLDS = (0.95, 0.9, 0.8, 0.7, 0.6)


@dataclass
class Streamed:
    """Plain values, as the fold cache stores them."""

    predictions: Predictions = field(default_factory=Predictions)
    """In cued mode, the trials' answers."""
    commands: CommandTally = field(default_factory=CommandTally)
    cursor: CursorTally = field(default_factory=CursorTally)
    decisions: int = 0
    withheld: dict[str, int] = field(default_factory=dict)
    """Decisions, by the gate's reason."""
    single_answers: list[int] = field(default_factory=list)
    """For each trial, the one decision at its end."""
    seconds: list[float | None] = field(default_factory=list)
    """In cued mode, for each trial: the time to its answer, if it got one."""
    confident: list[bool] = field(default_factory=list)


@dataclass
class Tradeoff:
    """The commands under one value of the setting that trades hits against false commands."""

    setting: str
    value: float
    commands: CommandTally


def stream_fold(
    model: Model,
    trials: TrialSet,
    fold: Fold,
    decoding: DecoderOptions,
    learner: OfflineLearner | None = None,
) -> Streamed:
    """Each held-out stretch has a decoder of its own. With a learner, they are one session."""
    test = trials.select(fold.test)
    timing = trials.timing
    result = Streamed()
    playback = Playback(model, **decoding)
    for run, start, cues in _sessions(test, fold):
        if learner:
            playback.listener = learner.listen()
        else:
            playback = Playback(model, **decoding)
        played = playback.play(test.recordings[run], start)
        decisions = [each for each in played if isinstance(each, Decision)]
        finals = final_decisions(decisions, [cue.sample + timing.end for cue in cues], timing.hop)
        result.single_answers += [_answer(final, model) for final in finals]
        answers: Sequence[Decision | Trial | None] = finals
        if decoding.get("cued"):
            ended = {trial.cue_sample: trial for each in decisions for trial in each.trials}
            answers = cued = [ended.get(cue.sample) for cue in cues]
            result.seconds += [trial.seconds if trial and trial.label else None for trial in cued]
            result.confident += [trial is not None and trial.ended == "confident" for trial in cued]
        for cue, answer in zip(cues, answers, strict=True):
            course = final_decisions(decisions, cue.sample + timing.moments, timing.hop)
            _add_answer(result.predictions, answer, course, model, cue)
        tasks = test.tasks(run, decoding.get("idle"), *model.rest_classes)
        result.commands += tally_decisions(decisions, tasks, timing.sfreq)
        assert playback.decoder is not None
        result.cursor += tally_cursor(decisions, tasks, playback.decoder.axes, timing.sfreq)
        result.decisions += len(decisions)
        reasons = Counter[str](each.quality for each in decisions if each.label is None)
        result.withheld = dict(reasons + Counter(result.withheld))
    return result


def choice_trials(
    model: Model, trials: TrialSet, fold: Fold, decoding: DecoderOptions
) -> dict[str, list[Trial]]:
    """For each class that a choice would use, its held-out trials as a choice would take them."""
    test = trials.select(fold.test)
    resting = (*model.rest_classes, decoding.get("idle"))
    found: dict[str, list[Trial]] = {name: [] for name in choosing_classes(model.classes, resting)}
    for run, start, cues in _sessions(test, fold):
        options = choice_options(model, decoding)
        answered = cued_trials(model, test.recordings[run], start=start, **options)
        tested = {cue.sample for cue in cues}
        for trial in answered:
            if trial.cue_sample in tested and trial.target in found:
                found[trial.target].append(trial)
    if found.keys() & resting:  # rest is then an answer, and says nothing against choosing
        return {name: [replace(t, active=None) for t in pool] for name, pool in found.items()}
    return found


def trade_off(
    model: Model, trials: TrialSet, fold: Fold, decoding: DecoderOptions
) -> list[Tradeoff]:
    """From the fewest commands to the most. Without a detector, the threshold is all there is."""
    setting = "threshold" if model.detector is None else "false_rate"
    points = []
    for value in _THRESHOLDS if model.detector is None else _FALSE_RATES:
        options: Any = {**decoding, "threshold": None, "false_rate": None, setting: value}
        points.append(Tradeoff(setting, value, stream_fold(model, trials, fold, options).commands))
    return points


def _sessions(test: TrialSet, fold: Fold) -> Iterator[tuple[int, int, list[Cue]]]:
    """Each held-out run, the sample to start at, and its cues. One with none is all rest."""
    timing = test.timing
    for stretch in fold.held_out:
        start = stretch.start
        if cues := [cue for cue in test.cues if cue.run == stretch.run]:
            # Where training signal runs right up to the first trial, the filters settle on its end.
            settling = test.span(cues[0]).start - timing.warmup - timing.hop
            start = max(0, min(start, settling, cues[0].sample))
        if cues or start == 0:
            yield stretch.run, start, cues


def _answer(answer: Decision | Trial | None, model: Model) -> int:
    return model.classes.index(answer.label) if answer and answer.label else WITHHELD


def _add_answer(
    predictions: Predictions,
    answer: Decision | Trial | None,
    course: Sequence[Decision | None],
    model: Model,
    cue: Cue,
) -> None:
    even = [1 / len(model.classes)] * len(model.classes)
    target = model.classes[cue.label]
    predictions.answers.append(_answer(answer, model))
    predictions.probs.append(
        list(answer.probs.values()) if answer and answer.label and answer.probs else even
    )
    predictions.course.append([each.label == target if each else None for each in course])
