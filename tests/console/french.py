"""The stored French protocol, with pictures and sounds made for it."""

import tomllib
from pathlib import Path

import numpy as np
from matplotlib.image import imsave
from scipy.io import wavfile

TEXT = Path(__file__).with_name("formats").joinpath("study-version-1.toml").read_text("utf-8")
WORDS = tomllib.loads(TEXT)["words"]
SOUND_SECONDS = {"gauche": 0.1, "droite": 0.2, "repos": 0.05}


def write_media(folder):
    for inner in ("images", "sons"):
        (folder / inner).mkdir()
    ramp = np.tile(np.linspace(0, 1, 64), (64, 1))
    imsave(folder / "images" / "gauche.png", -ramp)
    imsave(folder / "images" / "droite.png", ramp)
    for name, seconds in SOUND_SECONDS.items():
        tone = np.sin(np.arange(round(8000 * seconds)) / 3)
        wavfile.write(folder / "sons" / f"{name}.wav", 8000, (9000 * tone).astype(np.int16))
