"""The rate and the gaps of a recording: its stamps, its counter and its rate, held together.

Rows over seconds is the rate only if nothing was lost. So `settle_timeline` finds the losses first,
by the counter or else by the rhythm of the packets, and measures the rate with them filled in.
`check_timeline` is the last step for every format, whoever made its timeline.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.signal.gaps import CERTAIN_GAP, GapDetector
from bci_online.errors import InputError
from bci_online.recordings.counters import counter_skips, rows_per_packet
from bci_online.recordings.timeline import Timeline, row_step

_USUAL_RATES = np.array(
    [rate * 2**power for rate in (100, 125, 128, 150, 160) for power in range(8)] + [220, 5000]
)
_DRIFT = 0.003  # a share that no crystal is off by
_OTHER_RATE = 0.02  # nor any other clock
_BLOCK = 2**16  # stamps handled at once
_CATCH_UP_SECONDS = 2.3  # as in the daemon's rule, late packets have come by then
_SHORTEST_PACKET = 0.0025  # seconds; shorter ones look lost when stamps are rounded to ms


def settle_timeline(
    stamps: Floats,
    warnings: list[str],
    sfreq: float | None = None,
    counter: Floats | None = None,
    usual: float | None = None,
) -> Timeline:
    """`sfreq` is the rate that the file or the user states, and `usual` that of the device."""
    skips = None if counter is None else counter_skips(counter)
    if skips is not None and _is_belied(skips, stamps):
        warnings.append("its counter skips where the time column shows no loss, and is ignored.")
        skips = None
    is_counted = skips is not None
    if not is_counted:
        skips = _lost_packets(stamps, sfreq)
    sfreq = sfreq or _unstated_rate(stamps, skips, is_counted, usual, warnings)
    if counter is not None and rows_per_packet(counter) == rows_per_packet(stamps) > 1:
        stamps = stamps + (np.arange(len(stamps)) - _first_of_run(stamps)) / sfreq
    if not 0.5 < (step := row_step(_filled_in(stamps, skips))) * sfreq < 2:
        raise InputError(
            f"its time column advances at {1 / step:.4g} Hz, not {sfreq:g} Hz. "
            "Correct the rate, or ignore that column with --as-other."
        )
    if skips is None or not _is_bursty(stamps, sfreq):
        timed = _stamp_gaps(stamps, sfreq)
    else:  # the counter knows better, but may have gone full circle
        timed = (np.flatnonzero(np.abs(np.diff(stamps) - 1 / sfreq) > CERTAIN_GAP) + 1).tolist()
    steps = _gap_steps(skips, sfreq) | {at: float(stamps[at] - stamps[at - 1]) for at in timed}
    return replace(Timeline.stamped(sfreq, stamps, sorted(steps)), gap_steps=steps)


def counted_timeline(sfreq: float, samples: int, counter: Floats | None) -> Timeline:
    """Where only a counter tells the time, so that the lost samples take theirs."""
    steps = _gap_steps(None if counter is None else counter_skips(counter), sfreq)
    lost = np.cumsum([step - 1 / sfreq for step in steps.values()])
    breaks = [(at, at / sfreq + seconds) for at, seconds in zip(steps, lost, strict=True)]
    return replace(Timeline.split(sfreq, samples, breaks), gap_steps=steps)


def check_timeline(timeline: Timeline, counter: Floats | None, warnings: list[str]) -> Timeline:
    """With the gaps that a counter among the channels shows, and warnings of what disagrees."""
    sfreq, stamps = timeline.sfreq, timeline.stamps
    starts = [segment.start for segment in timeline.segments]
    steps = _gap_steps(None if counter is None else counter_skips(counter), sfreq)
    steps = {at: steps[at] for at in sorted(steps.keys() - starts)}
    if stamps is None:
        # The file's events count the samples that it holds, so these gaps take no time.
        cut = timeline.cut(steps) if steps else timeline
        return replace(cut, gap_steps={**timeline.gap_steps, **steps})
    if steps:  # a stream's gaps stay those that a live decoder sees
        lost = sum(steps.values()) * sfreq - len(steps)
        warnings.append(
            f"its counter shows {lost:.0f} lost samples, in {len(steps)} place(s) where the "
            "timestamps show no gap. The signal is joined there."
        )
    measured = _slope(stamps, starts[1:], sfreq) if len(stamps) > 2 * sfreq else sfreq
    if abs(measured / sfreq - 1) > _DRIFT and abs(measured / sfreq - 1) > _DRIFT + _doubt(stamps):
        cause = "Samples were lost unseen, or the" if measured < sfreq else "The"
        warnings.append(
            f"the timestamps give {measured:.4g} Hz, but {sfreq:g} Hz is used. "
            f"{cause} rate or the clock is off."
        )
    return timeline


def assumed_rate(usual: float, warnings: list[str], despite: str = "") -> float:
    warnings.append(
        f"the file does not give its sampling rate, so the device's usual {usual:g} Hz is "
        f"assumed{despite}. Set it with --sfreq."
    )
    return usual


def usual_rate(rate: float, within: float = 0.01) -> float | None:
    """The rate that amplifiers have, if this one is so near to it."""
    nearest = float(_USUAL_RATES[np.abs(_USUAL_RATES - rate).argmin()])
    return nearest if abs(rate / nearest - 1) < within else None


def measure_rate(stamps: Floats) -> float:
    """The rate between gaps, rounded to the nominal one that a drifting clock is near."""
    rough = 1 / row_step(stamps)
    gaps = _stamp_gaps(stamps, rough)
    rate = _slope(stamps, gaps, rough)
    steps = np.delete(np.diff(stamps), np.array(gaps, dtype=int) - 1)
    # Stamps that were computed, not measured, are off only by their rounding.
    is_computed = steps.size > 0 and np.ptp(steps) * rate < 1e-3
    whole = 1e-5 if is_computed else 1e-3
    near = 0.01 if _is_bursty(stamps, rough) else _DRIFT
    is_whole = abs(rate - round(rate)) < whole * rate
    if (usual := usual_rate(rate, near)) and not (is_computed and is_whole):
        return usual
    return float(round(rate) if is_whole else round(rate, 3))


def _slope(stamps: Floats, gaps: Sequence[int], rough: float) -> float:
    """Rows a second between gaps, by the last row of every burst, as any one may be late."""
    rows = seconds = 0.0
    for stretch in np.split(stamps, sorted({*gaps, *range(_BLOCK, len(stamps), _BLOCK)})):
        ends = np.flatnonzero(np.diff(stretch) * rough > 0.5)
        if len(ends) > 1:
            centred = ends - ends.mean()
            rows += centred @ centred
            seconds += centred @ (stretch[ends] - stretch[0])
    return rows / seconds if seconds > 0 else rough


def _gap_steps(skips: Floats | None, sfreq: float) -> dict[int, float]:
    """As `Timeline` has them, from the samples lost before each row after the first."""
    if skips is None:
        return {}
    return {int(at) + 1: float(skips[at] + 1) / sfreq for at in np.flatnonzero(skips)}


def _unstated_rate(
    stamps: Floats, skips: Floats | None, is_counted: bool, usual: float | None, warnings: list[str]
) -> float:
    """Stamps that clearly show another of the usual rates beat the device's own."""
    measured = measure_rate(_filled_in(stamps, skips))
    is_usual = measured in _USUAL_RATES
    if usual and measured != usual:
        is_clear = is_usual and 4 * _doubt(stamps) < abs(measured / usual - 1)
        # Losses lower the rate, and a garbled counter raises it.
        if not is_clear and 0.6 < measured / usual < (1.1 if is_usual else 1.5):
            return assumed_rate(usual, warnings, f", though its timestamps give {measured:.4g} Hz")
    remedy = "If samples were lost, give the true rate with --sfreq, and the gaps are looked for."
    is_uneven = _is_bursty(stamps, measured)
    if not is_usual and (measured % 1 or is_uneven):
        warnings.append(f"the timestamps give {measured:g} Hz, which is no usual rate. {remedy}")
    elif is_uneven and not is_counted and measured != usual:  # 512 Hz less 2.3% is 500 Hz
        warnings.append(f"{measured:g} Hz is inferred from uneven timestamps alone. {remedy}")
    return measured


def _doubt(stamps: Floats) -> float:
    """The share by which a measured rate may be off: the length of a burst, over that of all."""
    return float(np.percentile(np.diff(stamps[:_BLOCK]), 99.9) / np.ptp(stamps))


def _filled_in(stamps: Floats, skips: Floats | None) -> Floats:
    """With stamps for the lost samples too. A long loss stays a gap, which is not measured."""
    if skips is None or not skips.any():
        return stamps
    is_short = np.maximum(np.abs(np.diff(stamps)), skips * row_step(stamps)) < CERTAIN_GAP
    positions = np.cumsum(np.r_[0, 1 + skips * is_short])
    filled: Floats = np.interp(np.arange(positions[-1] + 1), positions, stamps)
    return filled


def _is_belied(skips: Floats, stamps: Floats) -> bool:
    """Whether the rows come at a usual rate as they are, and at none with the skips filled in."""
    plain, filled = (1 / row_step(each) for each in (stamps, _filled_in(stamps, skips)))
    return bool(usual_rate(plain, 0.002) and not usual_rate(filled, _OTHER_RATE))


def _lost_packets(stamps: Floats, sfreq: float | None) -> Floats | None:
    """Skips as a counter would give them, from stamps that come in bursts. None for no loss.

    A late packet leaves the rows behind the clock until the next ones catch up. After a lost one
    they stay behind. So losses are the rises in the least lag of the next few seconds.
    """
    from scipy.ndimage import minimum_filter1d

    step = row_step(stamps)
    starts = np.flatnonzero(np.diff(stamps) > step / 2) + 1
    if len(starts) < 16 or not _is_bursty(stamps, sfreq or 1 / step):
        return None
    sizes, intervals = np.diff(starts), np.diff(stamps[starts])
    rows, interval = np.median(sizes), np.median(intervals)
    is_on_time = (np.abs(intervals - interval) < 0.3 * interval) & (sizes == rows)
    is_regular = is_on_time.mean() > 0.6 and interval > _SHORTEST_PACKET
    if sfreq is None and is_regular:
        sfreq = usual_rate(rows / intervals[is_on_time].mean(), 0.005)
        # A coarse clock, as Windows has, puts whole ticks between packets although none is lost.
        plain = usual_rate((starts[-1] - starts[0]) / np.ptp(stamps[starts]), 0.002)
        if sfreq and plain and sfreq > 1.05 * plain:
            return None
    # Without packets to count, only a plain shortfall is put down to losses.
    if sfreq is None or not ((is_regular and rows > 1) or step * sfreq > 1 + _OTHER_RATE):
        return None
    lag = (stamps - stamps[0]) * sfreq - np.arange(len(stamps))
    half = round(_CATCH_UP_SECONDS * sfreq / 2)
    least = minimum_filter1d(lag, 2 * half + 1, mode="nearest", origin=-half)
    rises = np.diff(least)
    packet = rows if is_regular else 1
    is_lost = rises > (0.7 * rows if is_regular else max(rows / 2, 3))
    if not is_lost[: starts[-2]].any():  # the file ends before the last packets could catch up
        return None
    lost: Floats = is_lost * packet * np.rint(rises / packet)
    return lost if 0 < lost.sum() < 2 * (least[-1] - least[0]) else None


def _first_of_run(values: Floats) -> Floats:
    """For each row, the first of those before it that have the same value."""
    is_new = np.r_[True, np.diff(values) != 0]
    first: Floats = np.maximum.accumulate(is_new * np.arange(len(values), dtype=float))
    return first


def _is_bursty(stamps: Floats, sfreq: float) -> bool:
    periods = np.diff(stamps) * sfreq
    return bool(
        np.any((periods < 0.5) & (periods > -CERTAIN_GAP * sfreq)) or np.mean(periods > 1.5) > 0.05
    )


def _stamp_gaps(stamps: Floats, sfreq: float) -> list[int]:
    if _is_bursty(stamps, sfreq):
        restarts = (np.flatnonzero(np.diff(stamps) < -CERTAIN_GAP) + 1).tolist()
        return sorted({*GapDetector(sfreq).push(stamps.tolist()), *restarts})
    gaps: list[int] = (np.flatnonzero(np.abs(np.diff(stamps) * sfreq - 1) > 0.7) + 1).tolist()
    return gaps
