"""A virtual amplifier on a virtual person.

The signal depends on the person, the seed and the sample at which each cue arrives, and never on
how it is cut into chunks.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

import numpy as np
from scipy import signal, special

from bci_online.arrays import Floats
from bci_online.decoding.limits import check_signal
from bci_online.decoding.markers import RELAX
from bci_online.errors import InputError, require
from bci_online.recordings.recording import Event, Recording, Samples
from bci_online.recordings.simulation.anatomy import PRESETS, REST, Rhythm
from bci_online.recordings.simulation.noise import (
    Drift,
    Filter,
    Spells,
    colouring,
    lag_sections,
    pink_sections,
)

"""The marker that ends a trial. It is not `rest`, which can be a cued class of its own."""
CUE_SECONDS = 4.0
RELAX_SECONDS = (2.0, 3.0)
REACTION_SECONDS = 0.15
WAXING_SECONDS = 1.5
WAXING_DEPTH = 0.15
BLINK_SECONDS = 0.3
BLINKS_PER_SECOND = 0.15
SENSOR_NOISE_UV = 1.2
MAINS_HZ = 50.0
WARM_UP_SECONDS = 3.0
CLOSED_SECONDS = (10.0, 30.0)
CLENCH_SECONDS = (1.0, 4.0)
ELECTRODE_DRIFT = 0.08  # standard deviations of the log amplitude
RHYTHM_DRIFT = 0.15
_MOST_VALUES = 2**29


class Simulator:
    """Call `cue` as markers arrive and `read` for the next samples.

    Parameters
    ----------
    preset : {"eeg", "ecog"}
    classes : sequence of str or dict, optional
        The intentions to cue, or marker labels and the intentions that they stand for.
    person, seed : int
        Fix the anatomy, and the session's noise, drift and order of cues.
    sfreq : float, optional
        In Hz; by default the preset's.
    ignore_cues : bool
        Whether the person rests throughout.
    drift : float
        How far the electrodes' gains and the rhythms' sizes wander: at 1, by 8% and 15%.
    eyes_closed, clenching : float
        The shares of the time with closed eyes, and with a clenched jaw.
    move_at : float, optional
        The second at which the rhythms take other places and frequencies.

    Examples
    --------
    >>> calibration = Simulator(person=1).record(trials=20)
    >>> another_day = Simulator(person=1, seed=1, drift=1).record(trials=20)
    """

    def __init__(
        self,
        preset: str = "eeg",
        *,
        classes: Mapping[str, str] | Sequence[str] | None = None,
        person: int = 0,
        seed: int = 0,
        sfreq: float | None = None,
        ignore_cues: bool = False,
        drift: float = 0.0,
        eyes_closed: float = 0.0,
        clenching: float = 0.0,
        move_at: float | None = None,
    ) -> None:
        if preset not in PRESETS:
            raise InputError(f"there is no preset {preset!r}. Choose {' or '.join(PRESETS)}.")
        if min(person, seed) < 0:
            raise InputError("the seed and the person are whole numbers from 0 up.")
        require(0 <= drift <= 10, f"the drift is from 0 to 10, not {drift:g}.")
        require(
            0 <= eyes_closed < 1 and 0 <= clenching < 1,
            "the shares of closed eyes and of clenching are at least 0 and below 1.",
        )
        require(move_at is None or 0 <= move_at < math.inf, "the rhythms move at 0 s or later.")
        setup = PRESETS[preset]
        self.kind = setup.kind
        self.sfreq = setup.sfreq if sfreq is None else float(sfreq)
        self.seed = seed
        self.intentions = (*setup.intentions, REST)
        classes = classes or setup.default_classes
        self.classes = dict(classes) if isinstance(classes, Mapping) else {c: c for c in classes}
        self._anatomy = setup.anatomy(np.random.default_rng([0, person]))
        self.channels = self._anatomy.channels
        self._moves_at = None if move_at is None else round(move_at * self.sfreq)
        self._check_settings()
        self._ignore_cues = ignore_cues
        self._rng = np.random.default_rng([1, person, seed])
        self._prepare_sources()
        # These draw on generators of their own, so the rest of the signal is as without them.
        slow, eyes, jaw, self._muscle_rng = np.random.default_rng([3, person, seed]).spawn(4)
        self._drift_size = drift
        self._drift = Drift(slow, len(self._anatomy.rhythms) + len(self.channels))
        self._closed = Spells(eyes, eyes_closed, CLOSED_SECONDS)
        self._clenched = Spells(jaw, clenching, CLENCH_SECONDS) if clenching else None
        self.intention = REST
        self.samples = -round(WARM_UP_SECONDS * self.sfreq)
        self.read(-self.samples)

    def _check_settings(self) -> None:
        check_signal(len(self.channels), self.sfreq)
        moved = () if self._moves_at is None else self._anatomy.moved_rhythms
        top = max(rhythm.band[1] for rhythm in (*self._anatomy.rhythms, *moved))
        if self.sfreq <= 2 * top:
            raise InputError(
                f"{self.sfreq:g} Hz is too slow for simulated rhythms that reach {top:.0f} Hz. "
                f"Use a rate above {np.ceil(2 * top):.0f} Hz."
            )
        for intention in self.classes.values():
            if intention not in self.intentions:
                raise InputError(
                    f"the simulated person cannot do {intention!r}. "
                    f"Choose from {', '.join(self.intentions)}."
                )

    def _tune(self, rhythms: Sequence[Rhythm]) -> None:
        self._patterns = np.array([rhythm.pattern for rhythm in rhythms])
        filters = (signal.butter(2, r.band, "band", fs=self.sfreq, output="sos") for r in rhythms)
        self._bands = [colouring(sections, 1, self.sfreq) for sections in filters]

    def _prepare_sources(self) -> None:
        rhythms = self._anatomy.rhythms
        sfreq = self.sfreq
        width = len(self.channels)
        self._tune(rhythms)
        muscle = signal.butter(2, 20, "highpass", fs=sfreq, output="sos")
        self._muscle = colouring(muscle, len(self._anatomy.jaw), sfreq)
        self._waxing = colouring(lag_sections(WAXING_SECONDS / 2, sfreq), len(rhythms), sfreq)
        self._reaction = Filter(lag_sections(REACTION_SECONDS, sfreq), len(rhythms))
        self._background = colouring(pink_sections(sfreq), len(self._anatomy.background), sfreq)
        self._blink_shape = np.hanning(round(BLINK_SECONDS * sfreq))
        self._blink_state = np.zeros(len(self._blink_shape) - 1)
        self._blink_threshold = special.ndtri(BLINKS_PER_SECOND / sfreq)
        self._offsets = self._rng.normal(0, 20, width)
        self._mains = self._rng.uniform(1, 3, width) * (sfreq > 2 * MAINS_HZ)

    def cue(self, label: str) -> None:
        """Take up the intention that a marker names. Any other marker means rest."""
        intention = self.classes.get(label, label.strip().casefold())
        obeyed = intention in self.intentions and not self._ignore_cues
        self.intention = intention if obeyed else REST

    def read(self, count: int) -> Samples:
        """The next `count` samples × channels, in µV."""
        if count <= 0:
            return np.empty((0, len(self.channels)), dtype=np.float32)
        if self._moves_at == self.samples:
            self._tune(self._anatomy.moved_rhythms)
        elif self._moves_at is not None and 0 < (before := self._moves_at - self.samples) < count:
            return np.vstack((self.read(before), self.read(count - before)))
        seconds = (self.samples + np.arange(count)) / self.sfreq
        self.samples += count
        anatomy = self._anatomy
        rhythms = len(anatomy.rhythms)
        # One draw, row by row, keeps the noise the same however the samples are chunked.
        edges = np.cumsum([rhythms, rhythms, len(anatomy.background), len(self.channels), 1])
        white = self._rng.standard_normal((count, edges[-1]))
        drive, waxing, pink, sensor, blink = np.split(white, edges[:-1], axis=1)

        change = np.log([rhythm.gains.get(self.intention, 1.0) for rhythm in anatomy.rhythms])
        closed = self._closed.at(seconds)
        change = change + np.outer(closed, np.log([each.closed_eyes for each in anatomy.rhythms]))
        rhythm_drift, electrode_drift = np.hsplit(
            self._drift_size * self._drift.at(seconds), [rhythms]
        )
        envelope = (
            self._reaction(change)
            + WAXING_DEPTH * self._waxing(waxing)
            + RHYTHM_DRIFT * rhythm_drift
        )
        waves = np.hstack([band(drive[:, [i]]) for i, band in enumerate(self._bands)])
        blinks, self._blink_state = signal.lfilter(
            self._blink_shape,
            1.0,
            (blink[:, 0] < self._blink_threshold) & ~closed,
            zi=self._blink_state,
        )
        brain = (waves * np.exp(envelope)) @ self._patterns + self._background(
            pink
        ) @ anatomy.background
        total: Floats = (
            brain * np.exp(ELECTRODE_DRIFT * electrode_drift)
            + np.outer(blinks, anatomy.blink)
            + np.outer(np.sin(2 * np.pi * MAINS_HZ * seconds), self._mains)
            + SENSOR_NOISE_UV * sensor
            + self._offsets
        )
        if self._clenched is not None:
            muscle = self._muscle(self._muscle_rng.standard_normal((count, len(anatomy.jaw))))
            total += muscle * self._clenched.at(seconds)[:, np.newaxis] @ anatomy.jaw
        return total.astype(np.float32)

    def schedule(self) -> Iterator[Event]:
        """Cues without end, each followed by `RELAX`, in shuffled blocks of two of each class."""
        rng = np.random.default_rng([2, self.seed])
        labels, sample = 2 * list(self.classes), 0
        while True:
            for index in rng.permutation(len(labels)):
                sample += round(rng.uniform(*RELAX_SECONDS) * self.sfreq)
                yield Event(sample, labels[index], CUE_SECONDS)
                sample += round(CUE_SECONDS * self.sfreq)
                yield Event(sample, RELAX)

    def record(self, trials: int) -> Recording:
        """A calibration session with this many trials of each class."""
        if trials < 1:
            raise InputError("a simulated session needs at least one trial of each class.")
        longest = trials * len(self.classes) * (CUE_SECONDS + RELAX_SECONDS[1])
        if longest * self.sfreq * len(self.channels) > _MOST_VALUES:
            raise InputError("that session would take over 2 GiB. Ask for fewer trials.")
        events = _balanced(self.schedule(), list(self.classes), trials)
        start, chunks = self.samples, []
        for event in events:
            chunks.append(self.read(start + event.sample - self.samples))
            self.cue(event.label)
        # Ending on a whole second suits EDF, which stores nothing shorter.
        end = round(np.ceil(events[-1].sample / self.sfreq + RELAX_SECONDS[0]) * self.sfreq)
        chunks.append(self.read(start + end - self.samples))
        return Recording.from_array(
            np.vstack(chunks), self.sfreq, self.channels, events, kind=self.kind, simulated=True
        )


def _balanced(schedule: Iterator[Event], labels: list[str], trials: int) -> list[Event]:
    """The start of the schedule. An odd count ends on half a block, which gets one of each."""
    events = list(islice(schedule, 2 * len(labels) * (trials - trials % 2)))
    if trials % 2:
        block = list(islice(schedule, 4 * len(labels)))
        order = dict.fromkeys(cue.label for cue in block[::2])
        for label, cue, relax in zip(order, block[::2], block[1::2], strict=False):
            events += [cue._replace(label=label), relax]
    return events
