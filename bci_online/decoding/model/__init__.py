"""The compiled model, and its file."""

from bci_online.decoding.model.model import Model

__all__ = ["Model"]  # pickled estimators name it by this path
