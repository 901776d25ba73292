import numpy as np
import pytest

from bci_online.decoding.model.readout import LinearHead
from bci_online.methods import (
    DSSPL,
)
from bci_online.methods.dsspl import threshold
from bci_online.methods.shared.fisher_filters import fisher_filters
from tests.methods.planted import Planted
from tests.methods.small import (
    BARE,
    BINS,
    FRESH,
    X,
    Y,
    cosines,
    projection,
)


def test_dsspls_threshold_leans_towards_the_tighter_class():
    outputs, y = np.array([9.0, 11.0, -4.0, 4.0]), np.array([0, 0, 1, 1])
    assert threshold(outputs, y) == threshold(outputs, 1 - y) == 6.5


@pytest.mark.parametrize("classes", [2, 3])
def test_dsspl_compiles_to_one_branch_and_one_linear_head(classes):
    model = DSSPL(100).fit(*Planted(channels=8, classes=classes).draw(45)).model_
    assert len(model.branches) == 1
    assert [type(head) for head in model.readout.heads] == [LinearHead]


def test_dsspl_as_printed_is_reachable_and_overfits():
    printed = DSSPL(100, floor=0, shrinkage=0, flda_shrinkage=0, readout="energy").fit(X, Y)
    assert not printed.model_.branches[0].log
    assert printed.score(X, Y) > 0.95
    assert printed.score(*FRESH) < DSSPL(100).fit(X, Y).score(*FRESH)


def test_each_spatial_step_works_under_the_last_steps_spectra():
    once, twice = (DSSPL(100, n_iter=count, n_bins=12).fit(X, Y, BARE) for count in (1, 2))
    betas = np.array([curve.y for curve in once.insights_.spectra])
    filters, _ = fisher_filters(BINS, betas, floor=0.3, shrinkage=0.1, max_steps=15)
    assert cosines(projection(twice)[0], filters)[0, 0] > 0.9999
    assert cosines(projection(once)[0], filters)[0, 0] < 0.99
