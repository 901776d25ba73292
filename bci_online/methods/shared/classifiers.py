"""The shared classifiers, fitted on window features and compiled to heads.

Those of scikit-learn are imported where they are used: `train` with `auto` starts sooner without.
"""

from typing import Literal

import numpy as np
from scipy.optimize import minimize

from bci_online.arrays import Floats, Ints
from bci_online.decoding.model.readout import Head, LinearHead, RbfHead

Classifier = Literal["lda", "linear-svm", "rbf-svm", "logistic"]

MARGIN_LOG_ODDS = 2.0  # an SVM has no probabilities; a point on its margin counts as 88%
_LEAST_SHRINKAGE = 0.01
_MOST_RBF_WINDOWS = 2000  # bounds the centres, and so the cost of a hop


def fisher_scores(features: Floats, y: Ints) -> Floats:
    """For each column, the variance of the class means over the mean variance in a class."""
    groups = [features[y == label] for label in np.unique(y)]
    between = np.var([group.mean(axis=0) for group in groups], axis=0)
    within = np.mean([group.var(axis=0) for group in groups], axis=0)
    scores: Floats = between / (within + 1e-12 * between + 1e-300)
    return scores


def best_columns(features: Floats, y: Ints, count: int | None) -> Ints:
    """The `count` columns of highest Fisher score, in their first order. None keeps all."""
    return np.sort(np.argsort(-fisher_scores(features, y), kind="stable")[:count])


def lda(features: Floats, y: Ints, shrinkage: float | None = None) -> tuple[Floats, Floats]:
    """Weights (features × classes) and biases, with equal priors.

    The correlations are shrunk towards zero, by default as Ledoit and Wolf prescribe.
    """
    means = np.array([features[y == label].mean(axis=0) for label in range(y.max() + 1)])
    residuals = features - means[y]
    centre = means.mean(axis=0)
    scale = spread(residuals, floor=1e-6 * spread(features))
    residuals = residuals / scale
    means = (means - centre) / scale
    if shrinkage is None:
        from sklearn.covariance import ledoit_wolf_shrinkage

        shrinkage = max(ledoit_wolf_shrinkage(residuals, assume_centered=True), _LEAST_SHRINKAGE)
    within = (1 - shrinkage) * residuals.T @ residuals / len(y)
    weights = np.linalg.solve(within + max(shrinkage, 1e-9) * np.eye(len(scale)), means.T)
    bias = -0.5 * np.vecdot(means, weights.T)
    weights /= scale[:, np.newaxis]
    return weights, bias - centre @ weights


def lda_log_odds(features: Floats, y: Ints, shrinkage: float | None = None) -> tuple[Floats, float]:
    """Weights and bias of log p(class 0) / p(class 1)."""
    weights, bias = lda(features, y, shrinkage)
    return weights[:, 0] - weights[:, 1], float(bias[0] - bias[1])


def spread(features: Floats, floor: Floats | float = 0.0) -> Floats:
    """Each column's standard deviation, or 1 where it has none."""
    deviation = np.maximum(features.std(axis=0), floor)
    return np.where(deviation > 1e-12 * np.abs(features).max(axis=0), deviation, 1.0)


def fit_head(
    features: Floats, y: Ints, classifier: Classifier = "lda", n_features: int | None = None
) -> Head:
    """A head with one score a class, from trials × windows × features.

    Every trial has the same weight however many windows it has, and so has every class.
    """
    columns = best_columns(features.mean(axis=1), y, n_features)
    if classifier == "rbf-svm":
        allowed = min(features.shape[1], max(1, _MOST_RBF_WINDOWS // len(y)))
        features = features[:, np.linspace(0, features.shape[1] - 1, allowed).astype(int)]
    windows = features.shape[1]
    rows = features[..., columns].reshape(-1, len(columns))
    labels = y.repeat(windows)
    if classifier == "lda":
        return LinearHead(columns, *lda(rows, labels))

    centre = rows.mean(axis=0)
    scale = spread(rows)
    standard = (rows - centre) / scale
    if classifier == "rbf-svm":
        gamma = 0.5 / len(columns)
        weights, bias = _rbf_svm(standard, labels, gamma, cost=1 / windows)
        support = weights.any(axis=1)
        weights, bias = _per_class(weights[support], bias, MARGIN_LOG_ODDS)
        return RbfHead(columns, rows[support], np.sqrt(gamma) / scale, weights, bias)
    if classifier == "logistic":
        from sklearn.linear_model import LogisticRegression

        fitted = LogisticRegression(C=1 / windows, class_weight="balanced", max_iter=1000)
    else:
        from sklearn.svm import LinearSVC

        cost = 1 / (windows * len(columns))
        fitted = LinearSVC(C=cost, class_weight="balanced", dual=False, intercept_scaling=10)
    fitted.fit(standard, labels)
    gain = 1.0 if classifier == "logistic" else MARGIN_LOG_ODDS
    weights, bias = _per_class(fitted.coef_.T / scale[:, np.newaxis], fitted.intercept_, gain)
    return LinearHead(columns, weights, bias - centre @ weights)


def _rbf_svm(rows: Floats, labels: Ints, gamma: float, cost: float) -> tuple[Floats, Floats]:
    """Dual weights (rows × machines) and biases: one machine, or one for each class."""
    from sklearn.svm import SVC

    targets = [1] if labels.max() == 1 else list(range(labels.max() + 1))
    weights = np.zeros((len(rows), len(targets)))
    bias = np.zeros(len(targets))
    for column, target in enumerate(targets):
        machine = SVC(C=cost, gamma=gamma, class_weight="balanced", tol=1e-6)
        machine.fit(rows, labels == target)
        weights[machine.support_, column] = machine.dual_coef_[0]
        bias[column] = machine.intercept_[0]
    return weights, bias


def _per_class(weights: Floats, bias: Floats, gain: float) -> tuple[Floats, Floats]:
    """With two classes scikit-learn gives one score, in favour of the second."""
    split = gain * (np.array([-0.5, 0.5]) if len(bias) == 1 else np.ones(len(bias)))
    return weights * split, bias * split


def log_odds_head(weights: Floats, bias: float) -> LinearHead:
    """The two-class head whose log p(class 0) / p(class 1) is features @ weights + bias."""
    split = np.array([0.5, -0.5])
    return LinearHead(np.arange(len(weights)), np.outer(weights, split), bias * split)


def log_odds_slope(scores: Floats, y: Ints) -> float:
    """What turns a score for class 0 into log odds, if it is Gaussian in each class."""
    first, second = scores[y == 0], scores[y == 1]
    total = scores.var() or 1.0
    within = max((first.var() + second.var()) / 2, 0.01 * total)
    return float(max((first.mean() - second.mean()) / within, 0.01 / np.sqrt(total)))


def balanced_weights(y: Ints) -> Floats:
    """A weight for each trial, such that the classes count equally and all sum to 1."""
    counts = np.bincount(y)
    weights: Floats = 1 / (len(counts) * counts[y])
    return weights


def positive_svm(features: Floats, y: Ints, penalty: float) -> tuple[Floats, float]:
    """A linear SVM for class 0 whose weights cannot be negative: (weights, bias)."""
    centre = features.mean(axis=0)
    start = np.zeros(features.shape[1] + 1)
    fitted = minimize(
        svm_loss,
        start,
        args=(features - centre, y, penalty),
        jac=True,
        bounds=[(0, None)] * features.shape[1] + [(None, None)],
        method="L-BFGS-B",
        options={"ftol": 1e-13, "gtol": 1e-9},
    ).x
    return fitted[:-1], float(fitted[-1] - centre @ fitted[:-1])


def svm_loss(theta: Floats, features: Floats, y: Ints, penalty: float) -> tuple[float, Floats]:
    """The mean squared hinge loss plus penalty · ‖w‖², and its gradient; theta is (w, bias)."""
    weights = theta[:-1]
    signs = 1 - 2 * y
    shares = balanced_weights(y)
    slack = np.maximum(0, 1 - signs * (features @ weights + theta[-1]))
    slopes = -2 * shares * signs * slack
    loss = shares @ slack**2 + penalty * weights @ weights
    return float(loss), np.append(slopes @ features + 2 * penalty * weights, slopes.sum())
