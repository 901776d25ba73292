"""A run's score, and what it tells the operator."""

from collections import Counter
from collections.abc import Sequence
from statistics import fmean

import msgspec
from scipy.stats import binom

from bci_online.console.runs.dialogue import describe_trust
from bci_online.console.runs.run_file import RunRecord
from bci_online.scoring.metrics import SIGNIFICANT, wolpaw_bits

RECENT_TRIALS = 20
_GOOD_ENOUGH = 0.9


class RunScore(msgspec.Struct):
    """A figure is None where the run does not measure it."""

    trials: int
    """Seen through to their end, and not void."""
    hits: int
    wrong: int
    missed: int
    void: int
    chance: float
    hit_rate: float | None = None
    running: list[float] = []
    """After each scored trial, the hit rate of the last `RECENT_TRIALS`."""
    answer_seconds: float | None = None
    bits_per_minute: float | None = None
    false_commands: int | None = None
    false_per_minute: float | None = None


def score_run(record: RunRecord) -> RunScore:
    counts = Counter(trial.outcome for trial in record.trials)
    hits = _hits(record)
    targets = len(record.plan.classes)
    score = RunScore(
        trials=len(record.trials) - counts["void"],
        hits=counts["hit"],
        wrong=counts["wrong"],
        missed=counts["miss"],
        void=counts["void"],
        chance=1 / targets,
    )
    if hits:
        score.hit_rate = fmean(hits)
        score.running = [fmean(hits[:end][-RECENT_TRIALS:]) for end in range(1, len(hits) + 1)]
        if record.plan.kind in ("cued", "cursor"):
            bits = wolpaw_bits(score.hit_rate, targets) if score.hit_rate > score.chance else 0.0
            score.bits_per_minute = 60 * len(hits) * bits / record.seconds
    if delays := [trial.seconds for trial in record.trials if trial.answer and trial.seconds]:
        score.answer_seconds = fmean(delays)
    if record.rest_seconds:
        score.false_commands = record.false_commands
        score.false_per_minute = 60 * record.false_commands / record.rest_seconds
    return score


def advise(record: RunRecord, *, plateau: bool) -> list[str]:
    """For a run that learns: how the old model did, and whether more trials still help.

    For a Choose run: how the known answers came out.

    `plateau` is as in the daemon's status.
    """
    if not record.plan.learn:
        return describe_trust(record)
    hits = _hits(record)
    chance = 1 / len(record.plan.classes)
    check = record.plan.check
    advice = []
    if 0 < check <= len(hits):
        verdict = "it still works" if _beats(hits[:check], chance) else "guessing could do that"
        advice.append(f"The last model got {sum(hits[:check])} of {check} right: {verdict}.")
    if ending := _reason_to_stop(hits, chance, plateau):
        advice.append(ending)
    return advice


def failed_its_check(record: RunRecord) -> bool:
    """Whether guessing could have given the check's answers, and all the answers since."""
    hits, check, chance = _hits(record), record.plan.check, 1 / len(record.plan.classes)
    is_checked = record.plan.learn and 0 < check <= len(hits)
    return is_checked and not (_beats(hits[:check], chance) or _beats(hits, chance))


def _reason_to_stop(hits: Sequence[bool], chance: float, plateau: bool) -> str | None:
    recent = hits[-RECENT_TRIALS:]
    if len(recent) == RECENT_TRIALS and fmean(recent) >= _GOOD_ENOUGH:
        return f"{sum(recent)} of the last {len(recent)} are right. More trials will add little."
    if not plateau:
        return None
    if _beats(hits, chance):
        return "More trials no longer help: the latest are no better than those before them."
    return (
        "The answers stay at chance, so more trials are unlikely to help. "
        "End the run and train on it, to see whether there is a rhythm."
    )


def _hits(record: RunRecord) -> list[bool]:
    return [each.outcome == "hit" for each in record.trials if each.outcome not in (None, "void")]


def _beats(hits: Sequence[bool], chance: float) -> bool:
    return bool(binom.sf(sum(hits) - 1, len(hits), chance) < SIGNIFICANT)
