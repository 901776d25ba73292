"""Decoding methods, as scikit-learn estimators that compile to a `Model`."""

from bci_online.methods.csp import CSP
from bci_online.methods.spec_csp import SpecCSP

__all__ = ["CSP", "SpecCSP"]
