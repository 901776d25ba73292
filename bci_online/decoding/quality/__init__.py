"""Whether the signal can be trusted, and standing in for electrodes that cannot."""

from bci_online.decoding.quality.usual import ChannelStats, SignalStats

__all__ = ["ChannelStats", "SignalStats"]  # pickled models name them by this path
