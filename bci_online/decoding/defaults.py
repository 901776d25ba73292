"""The timing of a model whose user chose none, and how long its output holds, in seconds."""

ONSET = 0.5  # from a cue until its task shows in the signal: a reaction, and the rhythm's change
TRIAL = (ONSET, 3.5)  # from the cue, and within the usual one of 4 s
WINDOW = 2.0  # twenty cycles of mu, for a steady estimate of its power
HOP = 0.04  # 25 decisions a second, at which a cursor looks smooth
STALE_SECONDS = 0.5  # a client's usual timeout; older evidence moves no device


def usual_trial(window: float) -> tuple[float, float]:
    """`TRIAL`, longer or shorter by as much as the window is."""
    return ONSET, TRIAL[1] - WINDOW + window
