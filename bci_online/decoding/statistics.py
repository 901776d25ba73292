"""Where pickled estimators look for these."""

from bci_online.decoding.signal.statistics import PhaseLocking, Power, Template, WeightedPower

__all__ = ["PhaseLocking", "Power", "Template", "WeightedPower"]
