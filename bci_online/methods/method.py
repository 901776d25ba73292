"""The estimator that every method is: trials in, a compiled `Model` out.

Predictions always come from that model, so they are the ones a decoder would give.
"""

import copy
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from bci_online.arrays import Floats
from bci_online.decoding.model.branch import Branch
from bci_online.decoding.model.model import Model
from bci_online.decoding.model.readout import Readout, softmax
from bci_online.decoding.signal.batch import branch_features
from bci_online.errors import require
from bci_online.methods.insights import Insights
from bci_online.methods.options import estimator, option, parameters_of
from bci_online.methods.shared.compiling import compact
from bci_online.methods.shared.covariance import spatial_patterns
from bci_online.methods.shared.gain import cross_validated_gain
from bci_online.methods.shared.passband import EEG_BAND, DefaultBand, ecog_band
from bci_online.methods.shared.trial_arrays import (
    amplitude,
    read_labelled,
    read_trials,
    unit_factor,
)
from bci_online.methods.trials import FitContext, Trials, covering_starts, gather, in_batches


@dataclass(frozen=True, eq=False)
class ModelParts:
    """A model's parts, over the live channels."""

    branches: list[Branch]
    readout: Readout
    insights: Insights = field(default_factory=Insights)


@estimator
class Method(ClassifierMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """A scikit-learn classifier and transformer of trials, which compiles to a `Model`."""

    sfreq: float = field(kw_only=False)
    band: tuple[float, float] | None = option(
        EEG_BAND, "the band-pass in Hz, by default 40,200 for ECoG; none if already filtered"
    )
    random_state: int | None = option(0, "seeds folds and random draws", high=2**63 - 1)

    _calibrates_itself: ClassVar[bool] = False

    def build(self, trials: Trials) -> ModelParts:
        """Learn from checked trials. This is all that a method has to define."""
        raise NotImplementedError

    def fit(self, X: Any, y: Any = None, context: FitContext | None = None) -> Self:
        """Learn a model, and calibrate its probabilities on trials held out of further fits.

        Parameters
        ----------
        X : array of shape (trials, channels, samples), or mne.Epochs
            Arrays are in µV, and unfiltered unless `band` is None.
        y : array of shape (trials,), optional
            The labels. Epochs default to their events.
        context : FitContext, optional
            Channel names, windows and a prior; `calibrate=False` skips the further fits.

        Returns
        -------
        self
        """
        checked = copy.copy(self)
        for name, parameter in parameters_of(self).items():
            setattr(checked, name, parameter.convert(getattr(self, name)))
        sfreq = float(self.sfreq)
        data, labels, names, context = read_labelled(X, y, sfreq, context or FitContext())
        classes, indices = np.unique(labels, return_inverse=True)
        class_names = [names.get(label, str(label)) for label in classes.tolist()]
        if isinstance(self.band, DefaultBand) and context.kind == "ecog":
            checked.band = ecog_band(sfreq)
        trials = gather(data, indices, class_names, sfreq, checked.band, context)

        parts = checked.build(trials)
        branches, readout = compact(parts.branches, parts.readout)
        if context.calibrate and not self._calibrates_itself:
            gain = cross_validated_gain(checked._scores_from, trials)
            readout = replace(readout, gain=gain * readout.gain)

        self.model_: Model = trials.model(branches, readout)
        self.insights_ = parts.insights.on_channels(trials.widen)
        self.classes_: NDArray[Any] = classes
        self._layout = data.shape[2], trials.starts
        self._named = context.channels is not None
        self._amplitude = amplitude(data, self.model_.used)
        self._patterns = None
        if context.explain and hasattr(self, "filters_"):
            self._patterns = trials.widen(spatial_patterns(trials, self.filters_[:, trials.live].T))
        return self

    def _scores_from(self, training: Trials, test: Trials) -> Floats:
        parts = self.build(replace(training, context=replace(training.context, explain=False)))
        scores = parts.readout.scores(test.features(parts.branches), len(test.classes))
        means: Floats = scores.mean(axis=1)
        return means

    @property
    def filters_(self) -> Floats:
        """Sources × channels, as in MNE. Methods that filter delayed copies have none."""
        check_is_fitted(self, "model_")
        if any(branch.delays != (0,) for branch in self.model_.branches):
            raise AttributeError(
                f"{type(self).__name__} filters delayed copies of the channels, so it has no plain "
                "filters_ or patterns_. See model_.branches and insights_.patterns."
            )
        return np.vstack([branch.projection[0].T for branch in self.model_.branches])

    @property
    def patterns_(self) -> Floats:
        """Sources × channels: how the output of each of `filters_` shows on the channels."""
        if len(self.filters_) and (patterns := getattr(self, "_patterns", None)) is not None:
            return np.transpose(patterns)
        raise AttributeError("this fit kept no patterns_. Fit again, without explain=False.")

    def transform(self, X: Any) -> Floats:
        """The features that the model's classifier reads, such as CSP's log powers.

        Parameters
        ----------
        X : array of shape (trials, channels, samples), or mne.Epochs
            In µV or volts, and at least a window long.

        Returns
        -------
        array of shape (trials, features)
            The mean over each trial's windows.
        """
        features: Floats = self._features(X).mean(axis=1)
        return features

    def decision_function(self, X: Any) -> Floats:
        """Scores for `X` as in `transform`: trials × classes, or the second class's log odds."""
        scores = self._scores(X)
        return scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 else scores

    def predict_proba(self, X: Any) -> Floats:
        """Probabilities for `X` as in `transform`: trials × classes, ordered as `classes_`."""
        return softmax(self._scores(X))

    def predict(self, X: Any) -> NDArray[Any]:
        """For each trial of `X` as in `transform`, the likeliest of `classes_`."""
        best = self._scores(X).argmax(axis=1)
        labels: NDArray[Any] = self.classes_[best]
        return labels

    def _scores(self, X: Any) -> Floats:
        features = self._features(X)
        scores: Floats = self.model_.readout.scores(features, len(self.classes_)).mean(axis=1)
        return scores

    def _features(self, X: Any) -> Floats:
        """Trials × windows × features: training's windows, or any that cover another length."""
        check_is_fitted(self, "model_")
        model = self.model_
        data = read_trials(X, model.sfreq, model.channels if self._named else None)
        _, channels, samples = data.shape
        require(
            channels == len(model.channels) and samples >= model.window,
            f"trials need {len(model.channels)} channels and {model.window} samples or more, "
            f"not {channels} and {samples}.",
        )
        length, starts = self._layout
        if samples != length:
            starts = covering_starts(0, samples, model.window)
        # Estimators that 0.1.0 pickled know no amplitude.
        factor = unit_factor(amplitude(data, model.used), getattr(self, "_amplitude", 0.0))
        features = []
        for batch in in_batches(data, np.arange(len(data))):
            batch[:, ~model.used] = 0
            require(np.isfinite(batch).all(), "the trials hold NaN or infinite values.")
            features.append(branch_features(model.branches, factor * batch, model.window, starts))
        return np.concatenate(features)

    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(self.random_state)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        return tags
