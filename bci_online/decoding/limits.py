"""Sizes past which input is refused.

Each lies well beyond what a lab uses. They turn a slip or a damaged file into an error, before it
can take all the memory.
"""

from bci_online.errors import InputError

MAX_CHANNELS = 2048
MAX_SFREQ = 50_000.0
MAX_WINDOW_SECONDS = 60.0
MAX_DEADLINE_SECONDS = 600.0
MAX_CLASSES = 32
MAX_MODEL_BYTES = 256 * 2**20
MAX_CONTROL_BYTES = 64 * 2**10


def check_signal(channels: int, sfreq: float) -> None:
    if not 1 <= channels <= MAX_CHANNELS:
        raise InputError(f"{channels} channels: the limit is 1 to {MAX_CHANNELS:,}.")
    if not 0 < sfreq <= MAX_SFREQ:
        raise InputError(f"a rate of {sfreq:g} Hz: it must be above 0, and the limit is 50 kHz.")


def check_span(name: str, samples: int, sfreq: float) -> None:
    if not 1 <= samples <= round(MAX_WINDOW_SECONDS * sfreq):
        raise InputError(
            f"a {name} of {samples} samples at {sfreq:g} Hz: "
            f"the limit is one sample to {MAX_WINDOW_SECONDS:g} s."
        )


def check_classes(count: int) -> None:
    if not 2 <= count <= MAX_CLASSES:
        raise InputError(f"a model needs 2 to {MAX_CLASSES} classes, not {count}.")
