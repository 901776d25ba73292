"""Training a model on recordings."""

import logging
from dataclasses import asdict, dataclass, replace
from typing import Any, cast

from bci_online.decoding.channels import list_names
from bci_online.decoding.model.documents import plain
from bci_online.decoding.model.model import Model
from bci_online.decoding.model.provenance import Provenance
from bci_online.scoring.commands import CommandScore
from bci_online.scoring.metrics import Score, score_answers
from bci_online.scoring.predictions import answers_from_scores
from bci_online.scoring.verdict import Standing, describe_expectation, standing, verdict
from bci_online.text import printable
from bci_online.training.blocks import block_warning, evidence_blocks
from bci_online.training.confounds import confound_warnings, find_leaning, is_cue_locked
from bci_online.training.epoching import cut_trials
from bci_online.training.fit_settings import FitSettings, check_settings
from bci_online.training.inputs import (
    Inputs,
    describe_inputs,
    read_inputs,
    take_reading_options,
    versions,
)
from bci_online.training.keywords import KEYWORDS
from bci_online.training.labels import Classes, ask_for_classes, parse_classes
from bci_online.training.pipeline import FittedModel, Progress, fit_model
from bci_online.training.prior import fit_from_prior, prior_warning, warn_of_overlap
from bci_online.training.seen import fingerprints
from bci_online.training.trial_set import TrialSet
from bci_online.training.warning_log import collect_warnings

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class TrainingResult:
    """A model, with what there is to tell about it."""

    model: Model
    score: Score | None = None
    """Cross-validated, unadapted, on each trial's last window."""
    fit: FittedModel | None = None

    @property
    def standing(self) -> Standing:
        return standing(self.score, self._is_suspect)

    @property
    def verdict(self) -> str:
        return verdict(self.score, self._is_suspect)

    @property
    def _is_suspect(self) -> bool:
        return is_cue_locked(self.model) or bool(self.model.provenance.get("leans_on"))

    @property
    def warnings(self) -> list[str]:
        """All that reading and training warned of. The model keeps them."""
        return self.model.provenance.get("warnings", [])

    @property
    def expectation(self) -> str | None:
        """What self-paced control will be like, by held-out signal."""
        detection = self.fit and self.fit.detection
        if detection and detection.reason:
            return (
                f"There is no rest detector ({detection.reason}), so self-paced commands will also "
                "fire at rest. Cued trials need none."
            )
        held_out = self.model.provenance.get("self_paced")
        if not held_out or held_out["hit_rate"] is None or self.standing == "unknown":
            return None
        return describe_expectation(cast(CommandScore, held_out))

    @property
    def notes(self) -> list[str]:
        """What was left out, in sentences."""
        left_out = self.model.provenance.get("left_out", {})
        return [
            f"{_LEFT_OUT[kind]}: {list_names(names, 24)}."
            for kind, names in left_out.items()
            if names
        ]


_LEFT_OUT = {
    "dead_channels": "Channels dropped as flat or missing",
    "bad_channels": "Channels dropped as noisy",
    "broken_trials": "Trials dropped for flat or missing signal",
    "artifact_trials": "Trials dropped for artifacts",
    "components": "Independent components removed",
}


def run_training(
    recordings: Inputs,
    classes: Classes | None = None,
    *,
    method: str = "auto",
    progress: Progress | None = None,
    **options: Any,
) -> TrainingResult:
    """As `bci_online.train`, with the score, the verdict and what a report draws on."""
    reading = take_reading_options(options)
    [settings] = check_settings([method], **options)
    with collect_warnings() as warnings:
        read = read_inputs(recordings, **reading)
        if classes is None and settings.prior is None:
            raise ask_for_classes(read)
        if classes is None:
            inputs = describe_inputs(read)
            fit = fit_from_prior(read, settings)
            trials = fit.trials
        else:
            trials = cut_trials(read, classes, settings)
            inputs = describe_inputs(read)
            warn_of_overlap(settings.prior, inputs)
            fit = fit_model(trials, settings, progress)
            if contradiction := prior_warning(fit.insights.chosen):
                log.warning("%s.", contradiction)
    score = _cross_validated(fit)
    leaning = find_leaning(fit, settings, score) if score else None
    doubts = [*confound_warnings(fit.model, leaning)]
    for doubt in doubts:
        log.warning("%s", printable(doubt))
    if classes is not None and (of_blocks := block_warning(trials)):
        doubts.append(of_blocks)  # kept even where logging is switched off
    # Recordings that came as objects were read, and warned of, before this call.
    unlogged = [
        f"{recording.name}: {warning}"
        for recording in read
        for warning in recording.warnings
        if not any(printable(warning) in logged for logged in warnings)
    ]
    provenance = describe_fit(fit, settings, None if classes is None else parse_classes(classes))
    provenance |= plain(
        {
            "left_out": _left_out(trials, fit),
            "inputs": inputs,
            "sources": fingerprints(trials.recordings),
            "simulated": any(recording.simulated for recording in read),
            "versions": versions(),
            "leans_on": leaning,
            "verdict": verdict(score, bool(leaning) or is_cue_locked(fit.model)),
            "warnings": list(dict.fromkeys([*unlogged, *warnings, *doubts])),
        }
    )
    return TrainingResult(replace(fit.model, provenance=provenance), score, fit)


def describe_fit(
    fit: FittedModel, settings: FitSettings, labels: dict[str, str] | None
) -> Provenance:
    """All of a model's provenance that cued trials and refits depend on."""
    score = _cross_validated(fit)
    commands = fit.detection and fit.detection.commands
    described: Provenance = plain(
        {
            "method": settings.method,
            **describe_settings(settings, fit.trials),
            "chosen": fit.insights.chosen,
            "labels": labels or (settings.prior and settings.prior.provenance.get("labels")),
            "trials": labels and fit.trials.counts,
            "cross_validation": score and {"folds": len(fit.fold_models), **asdict(score)},
            "self_paced": commands and commands.summary(),
        }
    )
    return described


def _cross_validated(fit: FittedModel) -> Score | None:
    if fit.out_of_fold is None:
        return None
    blocks = evidence_blocks(fit.trials, [fold.test for fold, _ in fit.fold_models])
    answers, probs = answers_from_scores(fit.out_of_fold[:, -1])
    return score_answers(fit.trials.labels, answers, probs, blocks=blocks)


def describe_settings(settings: FitSettings, trials: TrialSet) -> dict[str, Any]:
    """The settings as they came out, in plain values."""
    timing = trials.timing
    given = {name: getattr(settings, name) for name in KEYWORDS}
    described: dict[str, Any] = plain(
        {
            "parameters": settings.params,
            **{name: None if value == () else value for name, value in given.items()},
            "trial": [timing.offset / timing.sfreq, timing.end / timing.sfreq],
            "window": timing.window / timing.sfreq,
            "hop": timing.hop / timing.sfreq,
            "band": trials.band,
            "rest": settings.rest or "none",
            "prior": settings.prior and settings.prior.id,
        }
    )
    return described


def _left_out(trials: TrialSet, fit: FittedModel) -> dict[str, list[str]]:
    def places(cues: Any) -> list[str]:
        runs = trials.recordings
        return [f"{runs[cue.run].name} at {runs[cue.run].times(cue.sample):.1f} s" for cue in cues]

    chosen = fit.insights.chosen
    removed = fit.components.removed if fit.components else {}
    return {
        "dead_channels": list(fit.dead_channels),
        "bad_channels": list(chosen.get("dropped_channels", ())),
        "broken_trials": places(sorted(set(trials.cues) - set(fit.trials.cues))),
        "artifact_trials": places(fit.trials.cues[row] for row in chosen.get("dropped_trials", ())),
        "components": [f"{index} ({reason})" for index, reason in removed.items()],
    }


def describe_learned(fit: FittedModel) -> dict[str, Any]:
    """What a report draws, in plain values."""
    components = fit.components
    learned: dict[str, Any] = plain(
        {
            **asdict(fit.insights),
            "channels": fit.model.channels,
            "kind": fit.model.kind,
            "band": fit.trials.band,
            "dead_channels": fit.dead_channels,
            "components": [
                {"label": f"{index} {components.removed.get(index, '')}".strip(), "values": column}
                for index, column in enumerate(components.mixing.T)
            ]
            if components
            else [],
        }
    )
    return learned
