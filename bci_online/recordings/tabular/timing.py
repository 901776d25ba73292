"""The rate and the gaps of a table: its stamps, its counter and its stated rate, held together.

Rows over seconds is the rate only if nothing was lost. So losses are found first, by the counter
or else by the rhythm of the packets, and the rate is measured with them filled in.
"""

from dataclasses import replace

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.signal.gaps import CERTAIN_GAP, GapDetector
from bci_online.errors import InputError
from bci_online.recordings.counters import counter_skips, rows_per_packet
from bci_online.recordings.read_options import Options
from bci_online.recordings.tabular.exporters import Exporter
from bci_online.recordings.tabular.time_column import row_step
from bci_online.recordings.timeline import Timeline

_USUAL_RATES = np.array(
    [rate * 2**power for rate in (100, 125, 128, 150, 160) for power in range(8)] + [220, 5000]
)
_OTHER_RATE = 0.02  # a share that no clock drifts by
_CATCH_UP_SECONDS = 2.3  # as in the daemon's rule, late packets have come by then
_SHORTEST_PACKET = 0.0025  # seconds; shorter ones look lost when stamps are rounded to ms


def settle_timeline(
    samples: int,
    stamps: Floats | None,
    counter: Floats | None,
    exporter: Exporter,
    options: Options,
    warnings: list[str],
) -> Timeline:
    known = exporter.sfreq or options.sfreq
    skips = None if counter is None else counter_skips(counter)
    if stamps is None:
        sfreq = known or _assumed(exporter.usual_sfreq, warnings) or options.missing_rate()
        return build_timeline(sfreq, samples, None, skips)

    if skips is not None and _is_belied(skips, stamps):
        warnings.append("its counter skips where the time column shows no loss, and is ignored.")
        skips = None
    if skips is None:
        skips = _lost_packets(stamps, known)
    measured = measure_rate(_filled_in(stamps, skips))
    sfreq = known or _unstated_rate(stamps, measured, exporter.usual_sfreq, warnings)
    if counter is not None and rows_per_packet(counter) == rows_per_packet(stamps) > 1:
        stamps = stamps + (np.arange(samples) - _first_of_run(stamps)) / sfreq
    timeline = build_timeline(sfreq, samples, stamps, skips)
    if samples > 2 * sfreq and abs(measured / sfreq - 1) > _OTHER_RATE + _doubt(stamps):
        counted = " with the lost samples" if skips is not None and skips.any() else ""
        warnings.append(
            f"the time column gives {measured:.4g} Hz{counted}, but {sfreq:g} Hz is used."
        )
    return timeline


def usual_rate(rate: float, within: float = 0.01) -> float | None:
    """The rate that amplifiers have, if this one is so near to it."""
    nearest = float(_USUAL_RATES[np.abs(_USUAL_RATES - rate).argmin()])
    return nearest if abs(rate / nearest - 1) < within else None


def measure_rate(stamps: Floats) -> float:
    """The rate between gaps, rounded to the nominal one that a drifting clock is near."""
    rough = 1 / row_step(stamps)
    gaps = _stamp_gaps(stamps, rough)
    rows = seconds = 0.0
    for stretch in np.split(stamps, gaps):
        # One slope through the last row of every burst, as the first and last may both be late.
        ends = np.flatnonzero(np.diff(stretch) * rough > 0.5)
        if len(ends) > 1:
            centred = ends - ends.mean()
            rows += centred @ centred
            seconds += centred @ (stretch[ends] - stretch[0])
    rate = rows / seconds if seconds > 0 else rough
    steps = np.delete(np.diff(stamps), np.array(gaps, dtype=int) - 1)
    # Stamps that were computed, not measured, are off only by their rounding.
    is_computed = steps.size > 0 and np.ptp(steps) * rate < 1e-3
    whole, near = (1e-5, 0.003) if is_computed else (1e-3, 0.01)
    is_whole = abs(rate - round(rate)) < whole * rate
    if (usual := usual_rate(rate, near)) and not (is_computed and is_whole):
        return usual
    return float(round(rate) if is_whole else round(rate, 3))


def build_timeline(
    sfreq: float, samples: int, stamps: Floats | None, skips: Floats | None
) -> Timeline:
    """`skips` is the number of samples lost before each row after the first, where known."""
    lost = np.zeros(samples - 1) if skips is None else skips
    counted = {int(at) + 1: float(lost[at] + 1) / sfreq for at in np.flatnonzero(lost)}
    if stamps is None:
        so_far = np.cumsum(lost)
        breaks = [(at, (at + so_far[at - 1]) / sfreq) for at in counted]
        return replace(Timeline.split(sfreq, samples, breaks), gap_steps=counted)
    if not 0.5 < (step := row_step(_filled_in(stamps, skips))) * sfreq < 2:
        raise InputError(
            f"its time column advances at {1 / step:.4g} Hz, not {sfreq:g} Hz. "
            "Correct the rate, or ignore that column with --as-other."
        )
    if skips is None or not _is_bursty(stamps, sfreq):
        timed = _stamp_gaps(stamps, sfreq)
    else:  # the counter knows better, but may have gone full circle
        timed = (np.flatnonzero(np.abs(np.diff(stamps) - 1 / sfreq) > CERTAIN_GAP) + 1).tolist()
    steps = counted | {at: float(stamps[at] - stamps[at - 1]) for at in timed}
    return replace(Timeline.stamped(sfreq, stamps, sorted(steps)), gap_steps=steps)


def _assumed(usual: float | None, warnings: list[str]) -> float | None:
    if usual:
        warnings.append(
            f"the file does not give its sampling rate, so the device's usual {usual:g} Hz is "
            "assumed. Set it with --sfreq."
        )
    return usual


def _unstated_rate(
    stamps: Floats, measured: float, usual: float | None, warnings: list[str]
) -> float:
    """Stamps that clearly show another of the usual rates beat the device's own."""
    is_usual = measured in _USUAL_RATES
    if usual and measured != usual:
        is_clear = is_usual and 4 * _doubt(stamps) < abs(measured / usual - 1)
        # Losses lower the rate, and a garbled counter raises it.
        if not is_clear and 0.6 < measured / usual < (1.1 if is_usual else 1.5):
            _assumed(usual, warnings)
            return usual
    if not is_usual and (measured % 1 or _is_bursty(stamps, measured)):
        warnings.append(
            f"the time column gives {measured:g} Hz, which is no usual rate. If samples were "
            "lost, give the true rate with --sfreq, and the gaps are looked for."
        )
    return measured


def _doubt(stamps: Floats) -> float:
    """The share by which a measured rate may be off: the length of a burst, over that of all."""
    return float(np.percentile(np.diff(stamps), 99.9) / np.ptp(stamps))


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
    rises[starts[-2] :] = 0  # the file ends before these could catch up
    packet = rows if is_regular else 1
    is_lost = rises > (0.7 * rows if is_regular else max(rows / 2, 3))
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
