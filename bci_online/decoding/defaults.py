"""The timing of a model whose user chose none, in seconds."""

TRIAL = (0.5, 3.5)  # from the cue: past the reaction, and within the usual cue of 4 s
WINDOW = 2.0  # twenty cycles of mu, for a steady estimate of its power
HOP = 0.04  # 25 decisions a second, at which a cursor looks smooth
