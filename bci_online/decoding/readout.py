"""Where pickled estimators look for these."""

from bci_online.decoding.model.readout import LinearHead, RbfHead, Readout

__all__ = ["LinearHead", "RbfHead", "Readout"]
