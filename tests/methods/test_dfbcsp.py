import numpy as np
import pytest

from bci_online import InputError
from bci_online.decoding.signal.batch import branch_sources
from bci_online.methods import DFBCSP
from tests.methods.small import BARE, X, Y


def test_the_outputs_are_uncorrelated():
    (branch,) = DFBCSP(100, n_spatial=1).fit(X, Y, BARE).model_.branches
    outputs = np.hstack(branch_sources(branch, X)[..., 50:])
    np.testing.assert_allclose(np.corrcoef(outputs), np.eye(4), atol=0.04)


def test_without_shrinkage_no_step_lowers_the_first_filters_share():
    method = DFBCSP(100, shrinkage=0, fir_shrinkage=0, n_taps=6).fit(X, Y, BARE)
    shares = method.insights_.progress[0].y
    assert (np.diff(shares) > -1e-9).all()
    assert shares[-1] > shares[0] > 0.5


def test_more_filters_than_taps_are_refused():
    with pytest.raises(InputError, match="Lower n_pairs"):
        DFBCSP(100, n_taps=3).fit(X, Y)
