"""Where pickled models look for these."""

from bci_online.decoding.model.detector import Detector

__all__ = ["Detector"]
