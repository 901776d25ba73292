import numpy as np

from bci_online.methods import Auto, FitContext, trials
from bci_online.methods.trials import TrialMemo
from tests.methods.small import X, Y


def test_fits_that_share_a_memo_filter_each_trial_once_and_learn_the_same(monkeypatch):
    expected = Auto(100).fit(X[5:30], Y[5:30]).model_.id
    filtered, causal_filter = [], trials.causal_filter
    monkeypatch.setattr(
        trials, "causal_filter", lambda sos, x: filtered.append(x) or causal_filter(sos, x)
    )
    context = FitContext(memo=TrialMemo())
    Auto(100).fit(X[:20], Y[:20], context)
    assert Auto(100).fit(X[5:30], Y[5:30], context).model_.id == expected
    assert len(filtered) == 30
    Auto(100, band=(8, 28)).fit(X[:20], Y[:20], context)
    assert len(filtered) == 50


def test_what_was_used_longest_ago_goes_first():
    memo = TrialMemo(most_bytes=160)
    memo.put("a", np.zeros(10))
    memo.put("b", np.zeros(10))
    memo.get("a")
    memo.put("c", np.zeros(10))
    assert [key for key in "abc" if memo.get(key) is not None] == ["a", "c"]


def test_trials_that_exceed_it_are_not_kept_in_part(monkeypatch):
    expected = Auto(100).fit(X[:20], Y[:20]).model_.id
    memo = TrialMemo(most_bytes=X[:19].nbytes)
    monkeypatch.setattr(memo, "put", None)
    assert Auto(100).fit(X[:20], Y[:20], FitContext(memo=memo)).model_.id == expected
