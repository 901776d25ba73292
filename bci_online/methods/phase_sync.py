"""Phase synchrony rate."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.signal import hilbert

from bci_online.arrays import Floats
from bci_online.decoding.model.branch import Branch
from bci_online.decoding.model.readout import Readout
from bci_online.decoding.signal.statistics import PhaseLocking
from bci_online.errors import require
from bci_online.methods.base import CLASSIFIER, N_FEATURES, Method, ModelParts
from bci_online.methods.insights import Insights, Pattern, peak_one
from bci_online.methods.options import estimator, option
from bci_online.methods.shared.classifiers import Classifier, fit_head
from bci_online.methods.trials import Trials

_SPANS = (0.25, 0.5, 1.0)
_MOST_SAMPLES = 200
_THRESHOLDS = (0.35, 0.5, 0.65, 0.8, 0.9, 0.95)


@estimator
class PhaseSync(Method):
    """How often pairs of channels are locked in phase, whatever their power.

    A feature is the share of sub-windows in which a pair's phase-locking value passes a threshold.

    References
    ----------
    Song, Gordon and Gysels, "Phase synchrony rate for the recognition of motor imagery in
    brain-computer interface", Advances in Neural Information Processing Systems 18, 2006.
    """

    span: float | None = option(
        None, "seconds in a sub-window; none takes the best by Fisher score"
    )
    threshold: float | None = option(
        None, "the phase-locking value to pass; none takes the best by Fisher score", high=1
    )
    n_features: int = option(8, N_FEATURES + "; each is a pair of channels", low=1, high=4096)
    classifier: Classifier = option("linear-svm", CLASSIFIER)

    def build(self, trials: Trials) -> ModelParts:
        count = len(trials.live)
        require(count >= 2, "phase-sync needs at least two channels that carry a signal.")
        spans = self._spans(trials)
        thresholds = _THRESHOLDS if self.threshold is None else (self.threshold,)
        merits = np.vstack([pair_merits(trials, span, thresholds) for span in spans])
        ranks = np.argsort(-merits, axis=1, kind="stable")[:, : self.n_features]
        best = np.take_along_axis(merits, ranks, axis=1).sum(axis=1).argmax()
        pairs = np.column_stack(np.triu_indices(count, 1))[ranks[best]]
        span, threshold = list(product(spans, thresholds))[best]

        used, index = np.unique(pairs, return_inverse=True)
        statistic = PhaseLocking(index.reshape(-1, 2), span, threshold, _step(trials, span))
        branch = Branch(np.eye(count)[:, used], trials.sos, statistic, log=False)
        head = fit_head(trials.features([branch]), trials.y, self.classifier)

        names = trials.channels
        usage = np.bincount(pairs.ravel(), merits[best, ranks[best]].repeat(2), minlength=count)
        insights = Insights(
            channel_weights=[Pattern("Fisher score", peak_one(usage.astype(np.float64)))],
            chosen={
                "span": span / trials.sfreq,
                "threshold": threshold,
                "pairs": [[names[first], names[second]] for first, second in pairs],
            },
        )
        return ModelParts([branch], Readout((head,)), insights)

    def _spans(self, trials: Trials) -> list[int]:
        """In samples. A rate needs several sub-windows, so the search keeps to half the window."""
        if self.span is not None:
            return [min(max(2, round(self.span * trials.sfreq)), trials.window)]
        lengths = (round(seconds * trials.sfreq) for seconds in _SPANS)
        return sorted({max(2, min(length, trials.window // 2)) for length in lengths})


def pair_merits(trials: Trials, span: int, thresholds: Sequence[float]) -> Floats:
    """Thresholds × pairs: the Fisher scores of all the synchrony rates, from running sums."""
    first, second = np.triu_indices(len(trials.live), 1)
    sums = np.zeros((2, len(trials.classes), len(thresholds), len(first)))
    levels = np.reshape(thresholds, (-1, 1, 1))
    spans = (signal for batch in trials.filtered() for signal in hilbert(batch))
    for analytic, label in zip(spans, trials.y, strict=True):
        phasors = (analytic / np.maximum(np.abs(analytic), 1e-150))[:, trials.span % span :]
        pieces = np.ascontiguousarray(phasors.reshape(len(phasors), -1, span).swapaxes(0, 1))
        locking = np.abs((pieces @ pieces.conj().mT)[:, first, second]) / span
        rates = (locking > levels).mean(axis=1)
        sums[:, label] += rates, rates**2
    means, squares = sums / np.bincount(trials.y).reshape(-1, 1, 1)
    # A pair that is nearly always or never locked must not win by its lack of variance.
    within = (squares - means**2).mean(axis=0) + 1e-3
    merits: Floats = means.var(axis=0) / within
    return merits


def _step(trials: Trials, span: int) -> int:
    """The sparsest sampling that tiles span and window, at four times the band's width or more.

    Where that leaves too many samples to compare at every hop, 1.5 times the width will do.
    """
    samples_per_cycle = trials.sfreq / (trials.band[1] - trials.band[0])
    most = max(1, int(samples_per_cycle / 4))
    if trials.window / most > _MOST_SAMPLES:
        most = max(1, int(samples_per_cycle / 1.5))
    return max(step for step in range(1, most + 1) if span % step == 0 == trials.window % step)
