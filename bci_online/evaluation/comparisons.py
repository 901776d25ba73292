"""Paired differences in accuracy, between results that share their folds.

In a study the pairs are people. For one person they are trials, or blocks where the labels come
so; a trial's repeats are averaged. Trials that were answered once get McNemar's exact test, with
the interval of Agresti and Min (2005), and all other pairs get Student's.
"""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
from scipy.stats import binomtest, ttest_1samp

from bci_online.arrays import Floats
from bci_online.evaluation.pooling import student_interval
from bci_online.evaluation.results import Comparison
from bci_online.scoring.metrics import Z95


def compare(accuracies: Mapping[str, Floats], paired_by: str) -> list[Comparison]:
    """Every two of the results. Each has an accuracy for each pair, or NaN where it failed."""
    comparisons = []
    for first, second in combinations(accuracies, 2):
        differences = accuracies[first] - accuracies[second]
        differences = differences[np.isfinite(differences)]
        if not len(differences):
            continue
        answered_once = np.isin([accuracies[first], accuracies[second]], (0, 1)).all()
        test = _mcnemar if paired_by == "trial" and answered_once else _student
        interval, p_value = test(differences)
        comparisons.append(
            Comparison(
                first=first,
                second=second,
                difference=float(differences.mean()),
                interval=interval,
                p_value=p_value,
                p_adjusted=p_value,
                paired_by=paired_by,
                pairs=len(differences),
            )
        )
    _adjust(comparisons)
    return comparisons


def _sign_test(differences: Floats) -> float:
    unequal = np.count_nonzero(differences)
    return float(binomtest(int((differences > 0).sum()), unequal).pvalue) if unequal else 1.0


def _mcnemar(differences: Floats) -> tuple[list[float] | None, float]:
    # Half a trial is added to each cell of the table of right and wrong.
    count = len(differences) + 2
    centre = differences.sum() / count
    half = Z95 * np.sqrt(((np.count_nonzero(differences) + 1) / count - centre**2) / count)
    return np.clip([centre - half, centre + half], -1, 1).tolist(), _sign_test(differences)


def _student(differences: Floats) -> tuple[list[float] | None, float]:
    if np.ptp(differences) < 1e-9:  # t would be infinite, or undefined
        return student_interval(differences, -1.0), _sign_test(differences.round(9))
    return student_interval(differences, -1.0), float(ttest_1samp(differences, 0).pvalue)


def _adjust(comparisons: list[Comparison]) -> None:
    """Holm's correction for making them all."""
    floor = 0.0
    for rank, comparison in enumerate(sorted(comparisons, key=lambda each: each["p_value"])):
        floor = max(floor, min(1.0, (len(comparisons) - rank) * comparison["p_value"]))
        comparison["p_adjusted"] = floor
