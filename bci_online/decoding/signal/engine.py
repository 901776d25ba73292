"""From a hop of samples to scores: a model's quality gate, filters and readouts."""

from collections.abc import Sequence
from itertools import chain

from bci_online.arrays import Floats
from bci_online.decoding.model.branch import Branch
from bci_online.decoding.model.model import Model, used_channels
from bci_online.decoding.quality.gate import QualityGate
from bci_online.decoding.quality.usual import Quality
from bci_online.decoding.signal.recent import RecentSignal
from bci_online.decoding.signal.scoring import WindowScorer
from bci_online.decoding.signal.sources import SourceBank


class Engine:
    """The part of a decoder that is slow to build, which any thread may do ahead of time.

    For each hop call `advance`, then `scores` if they are wanted, then `prepare`.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.model_id = model.id
        self._bank = SourceBank(model.branches, model.hop)
        self._scorer = WindowScorer(self._bank, model.readout, len(model.classes), model.window)
        self.scores = self._scorer.scores
        self._banks = [self._bank]
        self._step = None
        if model.step < model.window:
            self._step = WindowScorer(self._bank, model.readout, len(model.classes), model.step)
        self._detector = None
        if detector := model.detector:
            self._banks.append(SourceBank(detector.branches, model.hop))
            self._detector = WindowScorer(
                self._banks[1], detector.readout, detector.score_count, detector.window
            )
        self.detector_scores: list[float] = []
        """For the hop last prepared."""
        self.step_scores: list[float] | None = None
        """The same for the classes' short step, if the model has one and it can be trusted."""
        self.gate = QualityGate(model, model.used, 0)
        self.verdict: Quality = "gap"
        """The gate's, on the latest hop alone."""

    def rewire(
        self, branch_sets: Sequence[Sequence[Branch]], allowance: Floats, recent: RecentSignal
    ) -> None:
        """Take other projections and ceilings, and go over the `recent` signal again with them."""
        for bank, branches in zip(self._banks, branch_sets, strict=True):
            bank.project(branches)
        self.gate = QualityGate(self.model, used_channels(chain(*branch_sets)), recent.start)
        self.gate.allow(allowance)
        self.verdict = "gap"
        for block, last, broken in recent:
            self.advance(block, last, broken)
            self.prepare(last)

    def advance(self, block: Floats, last: int, broken: bool) -> None:
        """Take hop × channels, which end at sample `last` and hold a gap if `broken`."""
        gate, previous = self.gate, self.verdict
        verdict = self.verdict = gate.screen(block, last, broken)
        if verdict != "gap":
            # After a fault the filters start afresh, so that nothing of it rings on.
            if previous != "ok" and previous != verdict:
                for bank in self._banks:
                    bank.restart(gate.block[0])
            self._bank.advance(gate.block)

    def prepare(self, last: int) -> None:
        self.step_scores = None
        if self.verdict == "gap":
            return
        self.gate.prepare(last)
        # Steps are scored a hop behind, where they delay no decision.
        if self._step is not None:
            if last >= self.gate.step_ok_from:
                self.step_scores = self._step.scores()
            self._step.prepare()
        self._bank.prepare()
        self._scorer.prepare()
        if self._detector is not None:
            bank = self._banks[1]
            bank.advance(self.gate.block)
            self.detector_scores = self._detector.scores()
            bank.prepare()
            self._detector.prepare()
