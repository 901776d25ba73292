"""Figures of a person's rhythms: ERD against time and frequency, and r² by channel."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from bci_online.arrays import Floats
from bci_online.decoding.channels import canonical_name
from bci_online.evaluation.rhythms import Contrast, Screening
from bci_online.recordings.montage import positions
from bci_online.reports.canvas import DASHED, Figure, cut_note, label_channels, panels, png, text
from bci_online.reports.scalp import Head

_MOST_TASKS = 6
_MOST_CONTRASTS = 10
_HAND_AND_FEET = ("c3", "cz", "c4")
_LEAST_TOP = 0.3  # of the r² scale, so that noise stays pale


def screening_figures(screening: Screening) -> list[Figure]:
    figures = [_erd_figure(screening)]
    ranked = sorted(screening.contrasts, key=lambda contrast: -abs(contrast.peak))
    contrasts = [each for each in screening.contrasts if each in ranked[:_MOST_CONTRASTS]]
    if not contrasts:
        return figures
    top = max(_LEAST_TOP, *(float(np.abs(contrast.r2).max()) for contrast in contrasts))
    figures.append(_r2_figure(screening, contrasts, top))
    head = Head(screening.channels, screening.kind)
    if head.is_mapped:
        canvas, grid = head.panels(len(contrasts), 3)
        for axes, contrast in zip(grid, contrasts, strict=True):
            values = contrast.r2[:, screening.frequencies.searchsorted(contrast.frequency)]
            head.draw(axes, f"{contrast.name}: {contrast.frequency:.0f} Hz", values, top=top)
        caption = (
            "Seen from above, at the frequency where each differs most. A hand's task shows blue "
            "against rest over the opposite hemisphere: the right hand near C3, on the left."
        )
        figures.append(Figure("r² on the scalp", caption, png(canvas)))
    return figures


def _erd_channels(screening: Screening) -> list[int]:
    """C3, Cz and C4 where they exist, with the channels that differ most."""
    names = [canonical_name(name) for name in screening.channels]
    usual = [names.index(name) for name in _HAND_AND_FEET if name in names]
    ranked = sorted(screening.contrasts, key=lambda contrast: -abs(contrast.peak))
    peaks = [screening.channels.index(contrast.channel) for contrast in ranked]
    strength = sum((np.abs(each.r2).max(axis=1) for each in ranked), np.zeros(len(names)))
    return list(dict.fromkeys([*usual, *peaks, *np.argsort(-strength).tolist()]))[:4]


def _smooth(change: Floats) -> Floats:
    """Along time, over about a frame, and only where there is signal."""
    known = np.isfinite(change).all(axis=0)
    smooth = change.copy()
    smooth[:, known] = uniform_filter1d(change[:, known], 5, axis=1)
    return smooth


def _erd_figure(screening: Screening) -> Figure:
    tasks = list(screening.erd)[:_MOST_TASKS]
    picks = _erd_channels(screening)
    canvas, grid = panels(len(tasks) * len(picks), len(picks), 1.9)
    for index, axes in enumerate(grid):
        row, column = divmod(index, len(picks))
        change = _smooth(screening.erd[tasks[row]][picks[column]])
        mesh = axes.pcolormesh(
            screening.seconds, screening.frequencies, change, cmap="RdBu_r", vmin=-100, vmax=100
        )
        axes.axvline(0, **DASHED)
        channel = text(screening.channels[picks[column]].rstrip("."), 10)
        axes.set_title(f"{text(tasks[row], 14)}, {channel}", fontsize=10)
        if column == 0:
            axes.set_ylabel("Hz")
    canvas.supxlabel("seconds from the cue", fontsize=10)
    canvas.colorbar(mesh, ax=grid, label="% change in power")
    baseline = "rest" if screening.against_rest else "the mean of all trials"
    caption = (
        f"Power in each task, against {baseline}. Blue after the cue, near 10 or 20 Hz, is a "
        "rhythm that the task weakens (event-related desynchronisation)."
    )
    return Figure("ERD maps", caption + cut_note(screening.erd, _MOST_TASKS), png(canvas))


def _r2_figure(screening: Screening, contrasts: list[Contrast], top: float) -> Figure:
    order = list(range(len(screening.channels)))
    places = [place for place in positions(screening.channels) if place]
    if screening.kind == "eeg" and len(places) == len(order):
        order.sort(key=lambda index: (np.sign(round(places[index][0], 2)), -places[index][1]))
    canvas, grid = panels(len(contrasts), 1, 2.1)
    for axes, contrast in zip(grid, contrasts, strict=True):
        values = contrast.r2[order].T
        mesh = axes.pcolormesh(
            range(len(order)), screening.frequencies, values, cmap="RdBu_r", vmin=-top, vmax=top
        )
        label_channels(axes, [screening.channels[index] for index in order])
        axes.set_title(text(contrast.name, 70), fontsize=10)
        axes.set_ylabel("Hz")
    canvas.colorbar(mesh, ax=grid, label="signed r²", aspect=15 * len(grid), pad=0.01)
    caption = "Blue where the first has less power, and red where it has more."
    if len(contrasts) < len(screening.contrasts):
        caption += f" The strongest {len(contrasts)} of {len(screening.contrasts)} are shown."
    return Figure("r² by channel and frequency", " ".join([*screening.lines, caption]), png(canvas))
