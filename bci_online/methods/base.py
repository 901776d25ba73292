"""What a method is built on: two-class learning, extended to any number of classes."""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import ClassVar, Literal

import numpy as np

from bci_online.decoding.model.branch import Branch
from bci_online.decoding.model.readout import Head, Readout
from bci_online.methods.insights import Insights
from bci_online.methods.method import Method, ModelParts
from bci_online.methods.options import estimator, option
from bci_online.methods.shared.classifiers import Classifier, fit_head
from bci_online.methods.shared.compiling import mix_outputs
from bci_online.methods.trials import FitContext, Trials

__all__ = ["ContrastMethod", "FeatureMethod", "FitContext", "Learned", "Method", "ModelParts"]

Multiclass = Literal["ovr", "ovo"]
Scale = Literal["log", "energy"]

CLASSIFIER = "what turns the features into a decision"
MULTICLASS = "for more than two classes: one-vs-rest or one-vs-one"
N_FEATURES = "keep this many features, by Fisher score"
N_FILTERS = "spatial filters for each contrast of classes"
N_FOLDS = "folds of the cross-validation inside the fit"
N_ITER = "rounds of a spatial and a spectral step"
N_PAIRS = "spatial filters for each class"
READOUT = "log refits the classifier on log energies; energy keeps the paper's"
SHRINKAGE = "how far covariances are shrunk towards the identity"


@dataclass(frozen=True, eq=False)
class Learned:
    """What a method makes of two classes."""

    branches: list[Branch]
    insights: Insights
    head: Head | None = None
    """One score for each of the two, where the method has a classifier of its own."""


@estimator
class ContrastMethod(Method):
    """A method for two classes, which meets more of them one contrast at a time."""

    multiclass: Multiclass = option("ovr", MULTICLASS)
    _couples_pairs: ClassVar[bool] = True
    """Whether one-vs-one has a classifier for each pair, or one over all the pairs' features."""

    def learn(self, trials: Trials) -> Learned:
        """Learn from two classes."""
        raise NotImplementedError

    def fit_head(self, trials: Trials, branches: list[Branch]) -> Head:
        """The classifier for what `learn` returns without a head."""
        return fit_head(trials.features(branches), trials.y)

    def contrasts(self, trials: Trials) -> list[Trials]:
        """The two-class problems that stand for all the classes."""
        classes = range(len(trials.classes))
        if len(classes) == 2:
            return [trials]
        if self.multiclass == "ovo":
            return [trials.contrast(*pair) for pair in combinations(classes, 2)]
        return [trials.contrast(first) for first in classes]

    def build(self, trials: Trials) -> ModelParts:
        count = len(trials.classes)
        pairwise = count > 2 and self.multiclass == "ovo" and self._couples_pairs
        contrasts = self.contrasts(trials)
        branches: list[Branch] = []
        heads: list[Head] = []
        insights = Insights()
        for index, contrast in enumerate(contrasts):
            learned = self.learn(contrast)
            if pairwise and learned.head is None:
                learned = replace(learned, head=self.fit_head(contrast, learned.branches))
            if learned.head is not None:
                # Averaging divides by the number of heads, and each class has but one.
                outputs = np.ones(1) if pairwise else len(contrasts) * np.eye(count)[index]
                offset = sum(branch.feature_count for branch in branches)
                heads.append(mix_outputs(learned.head, np.outer([1, -1], outputs), offset))
            branches += learned.branches
            prefix = "{} vs {}: ".format(*contrast.classes) if count > 2 else ""
            insights.absorb(learned.insights, prefix)
        readout = Readout(
            tuple(heads or [self.fit_head(trials, branches)]), "pairwise" if pairwise else "average"
        )
        return ModelParts(branches, readout, insights)


@estimator
class FeatureMethod(ContrastMethod):
    """A method that learns features, and leaves the decision to a shared classifier."""

    classifier: Classifier = option("lda", CLASSIFIER)
    n_features: int | None = option(None, N_FEATURES + "; none keeps all", low=1)

    def fit_head(self, trials: Trials, branches: list[Branch]) -> Head:
        return fit_head(trials.features(branches), trials.y, self.classifier, self.n_features)
