"""Where pickled models look for these."""

from bci_online.decoding.commands.adaptation import ScoreStats

__all__ = ["ScoreStats"]
