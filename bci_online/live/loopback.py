"""Keeping LSL discovery on this machine."""

import os
from pathlib import Path

LOOPBACK_CONFIG = Path(__file__).resolve().with_name("loopback.cfg")


def confine_lsl() -> None:
    """Stop this process and its children from multicasting. Call before the first LSL call."""
    if not LOOPBACK_CONFIG.is_file():  # liblsl would fall back to multicast without a word
        raise FileNotFoundError(f"{LOOPBACK_CONFIG} is missing: reinstall bci-online.")
    os.environ["LSLAPICFG"] = str(LOOPBACK_CONFIG)
