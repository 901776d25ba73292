"""Figures of what a fit learned, and of how that changes from day to day."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from bci_online.evaluation.results import DayWeights
from bci_online.reports.canvas import (
    MOST_PANELS,
    Figure,
    add_legend,
    colour,
    cut_note,
    panels,
    png,
    text,
)
from bci_online.reports.scalp import Head

Item = Mapping[str, Any]
"""A `Pattern`, a `Curve` or an `Iteration` of `Insights`, in plain values."""

_MOST_ITERATIONS = 5
_MOST_FILTERS = 3
_PATTERNS = (
    "Where each source shows, seen from above; the sign means nothing. A source that is named "
    "after a class is stronger in that class than in the others. Moving a hand, or imagining it, "
    "weakens the rhythm over the opposite hemisphere, so the map named for the right hand usually "
    "lies over the right hemisphere, which goes on idling."
)
_MOST_CHANNELS = 6
_MOST_CONTRASTS = 3
_SPREAD = "one standard deviation over refits: a change of under twice that is no finding."


def learned_figures(learned: Mapping[str, Any]) -> Iterator[Figure]:
    """One figure for each kind of thing that the fit learned."""
    head = Head(learned["channels"], learned["kind"], learned["dead_channels"])
    for key, title, caption in (
        ("patterns", "Spatial patterns", _PATTERNS),
        ("channel_weights", "Channel weights", "How much each channel counts."),
        ("components", "Independent components", "Those removed are named with the reason."),
    ):
        if items := learned[key]:
            image = _maps(items, head, signed=key != "channel_weights")
            yield Figure(title, caption + cut_note(items), image)
    low, high = learned["band"]
    hertz = max(0, low - 0.25 * (high - low)), high + 0.25 * (high - low)
    for key, title, caption in (
        ("spectra", "Spectral weights", "The frequencies that each filter listens to."),
        ("band_weights", "Band weights", "How much each frequency counts."),
    ):
        if items := learned[key]:
            groups = {item["label"]: [item] for item in items}
            yield Figure(title, caption + cut_note(items), _curves(groups, "Hz", hertz))
    if responses := learned["responses"]:
        caption = "The power response of each channel that a sparse filter keeps."
        image = _curves(responses, "Hz", hertz, legend=True)
        yield Figure("Responses of the kept channels", caption + cut_note(responses), image)
    if items := learned["progress"]:
        image = _curves({item["label"]: [item] for item in items}, "iteration", None)
        yield Figure("Progress", "The objective after each iteration." + cut_note(items), image)
    if iterations := learned.get("iterations"):
        yield _iterations_figure(iterations, head, hertz)


def draw_curve(axes: Axes, curve: Item, index: int, style: str = "-") -> Line2D:
    """With a band of one standard deviation, where the curve has a spread."""
    heights = np.array(curve["y"], float)
    if curve.get("spread") is not None:
        spread = np.array(curve["spread"], float)
        band = np.maximum(heights - spread, 0), heights + spread
        axes.fill_between(curve["x"], *band, color=colour(index), alpha=0.15, linewidth=0)
    return axes.plot(curve["x"], heights, style, color=colour(index))[0]


def _maps(items: Sequence[Item], head: Head, signed: bool) -> bytes:
    canvas, grid = head.panels(min(len(items), MOST_PANELS))
    for axes, item in zip(grid, items, strict=False):
        head.draw(axes, item["label"], item["values"], signed, top=None if signed else 1.0)
    return png(canvas)


def _iterations_figure(
    iterations: Sequence[Item], head: Head, hertz: tuple[float, float]
) -> Figure:
    """A row an iteration: the first filters' patterns, then their spectra in one panel."""
    contrast = iterations[0]["label"].rpartition(": ")[0]
    own = [each for each in iterations if each["label"].rpartition(": ")[0] == contrast]
    # Most changes come early, so the first few are shown, and the last.
    shown = own if len(own) <= _MOST_ITERATIONS else [*own[: _MOST_ITERATIONS - 1], own[-1]]
    filters = min(_MOST_FILTERS if head.is_mapped else 2, len(own[0]["patterns"]))
    canvas, grid = panels(len(shown) * (filters + 1), filters + 1, 2.1)
    for row, iteration in enumerate(shown):
        *maps, spectra = grid[row * (filters + 1) : (row + 1) * (filters + 1)]
        filtering = zip(maps, iteration["patterns"], iteration["spectra"], strict=False)
        for index, (axes, pattern, spectrum) in enumerate(filtering):
            head.draw(axes, pattern["label"], pattern["values"])
            axes.title.set_color(draw_curve(spectra, spectrum, index).get_color())
        spectra.set(xlim=hertz, ylim=(0, 1.05), xlabel="Hz")
        spectra.set_title(text(iteration["label"]), fontsize=10, fontweight="bold")
    caption = "The first filters' patterns and spectra; each row is after one more iteration."
    if len(shown) < len(own):
        caption += f" The first {len(shown) - 1} of {len(own)} are shown, and the last."
    return Figure("Iteration by iteration", caption, png(canvas))


def _curves(
    groups: Mapping[str, Sequence[Item]],
    unit: str,
    limits: tuple[float, float] | None,
    legend: bool = False,
) -> bytes:
    titles = list(groups)[:MOST_PANELS]
    columns = 2 if legend or len(titles) in (1, 2, 4) else 3
    canvas, grid = panels(len(titles), columns, 2.2 if legend else 1.8)
    for axes, title in zip(grid, titles, strict=True):
        curves = groups[title]
        style = "-" if limits or len(curves[0]["x"]) > 30 else ".-"
        lines = [draw_curve(axes, curve, index, style) for index, curve in enumerate(curves)]
        axes.set_title(text(title, 40), fontsize=9)
        axes.set_xlabel(unit, fontsize=9)
        if limits:
            axes.set(xlim=limits, ylim=(min(0, axes.dataLim.y0), None))
        else:
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        if legend and len(curves) <= 10:
            names = [text(curve["label"].rstrip("."), 12) for curve in curves]
            axes.legend(lines, names, fontsize=8, frameon=False, loc=(1.01, 0))
    return png(canvas)


def day_figures(days: Sequence[DayWeights], kind: str) -> Iterator[Figure]:
    contrasts = days[0]["channel_weights"]
    for index, contrast in enumerate(contrasts[:_MOST_CONTRASTS]):
        which = f" ({contrast['label'].rpartition(': ')[0]})" if len(contrasts) > 1 else ""
        head = Head(days[0]["channels"], kind)
        if head.is_mapped:
            canvas, grid = head.panels(min(len(days), MOST_PANELS))
            for axes, day in zip(grid, days, strict=False):
                values = day["channel_weights"][index]["values"]
                head.draw(axes, day["day"], values, signed=False, top=1.0)
            caption = "Each day is fitted alone, and its largest weight is 1." + cut_note(days)
            yield Figure(f"Channel weights of each day{which}", caption, png(canvas))
        caption = f"The channels that count most. Bars are {_SPREAD}"
        yield Figure(f"Channel weights, day by day{which}", caption, _channels(days, index))
        caption = f"The shading is {_SPREAD}"
        yield Figure(f"Band weights, day by day{which}", caption, _bands(days, index))


def _channels(days: Sequence[DayWeights], contrast: int) -> bytes:
    weights = [day["channel_weights"][contrast] for day in days]
    values = np.array([each["values"] for each in weights], float)
    spreads = np.array([each["spread"] or [0] * values.shape[1] for each in weights], float)
    leading = np.argsort(-values.mean(axis=0))[:_MOST_CHANNELS]
    canvas, [axes] = panels(1, 1, 3.2)
    lines = []
    for rank, channel in enumerate(leading):
        places = np.arange(len(days)) + 0.04 * (rank - len(leading) / 2)  # so that bars stay apart
        bars = axes.errorbar(
            places, values[:, channel], spreads[:, channel], fmt=".-", color=colour(rank)
        )
        lines.append(bars.lines[0])
    names = [text(day["day"], 16) for day in days]
    axes.set_xticks(range(len(days)), names, rotation=0 if len(days) <= 6 else 90)
    axes.set(xlim=(-0.5, len(days) - 0.5), ylim=(0, None), ylabel="weight")
    add_legend(canvas, lines, [days[0]["channels"][channel].rstrip(".") for channel in leading])
    return png(canvas)


def _bands(days: Sequence[DayWeights], contrast: int) -> bytes:
    canvas, [axes] = panels(1, 1, 3.2)
    lines = [draw_curve(axes, day["band_weights"][contrast], n) for n, day in enumerate(days)]
    axes.set(ylim=(0, None), xlabel="Hz", ylabel="weight")
    add_legend(canvas, lines, [day["day"] for day in days])
    return png(canvas)
