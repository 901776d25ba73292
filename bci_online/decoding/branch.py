"""Where pickled estimators, and users' own methods, look for these."""

from bci_online.decoding.model.branch import Branch

__all__ = ["Branch"]
