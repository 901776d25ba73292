"""One run: a stream from the moment it is opened until it is lost or replaced."""

import math
import secrets
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import replace
from statistics import median

from bci_online.decoding.decision import Decision
from bci_online.decoding.decoder import Decoder, Listener
from bci_online.live.daemon.cue_queue import CueQueue
from bci_online.live.daemon.publisher import Publisher
from bci_online.live.daemon.reception import Reception, StreamOptions
from bci_online.live.daemon.stream_decoder import StreamDecoder
from bci_online.live.discovery import DiscoveredStream
from bci_online.live.finder import Predecessor
from bci_online.live.inlet import Inlet
from bci_online.live.messages import DecodedStream
from bci_online.live.timing import clocks

_SENDING_SECONDS = 0.0005  # left to ZeroMQ's thread, which may need this core to send
_SPARE_SECONDS = 0.005  # of waiting for samples; with less, the daemon is catching up
_AMPLITUDE_CHECKS = 20  # the amplitude is judged over this many status reports
_AMPLITUDE_TOLERANCE = 5.0  # a factor: wide, yet a gain that is wrong by 10 shows
_PATIENCE_SECONDS = 1.0  # beyond a stall, so that a trial outlasts a brief one
_LASTING_SECONDS = 1.0  # beyond the window, which even the briefest artifact spoils


class Connection:
    """Raises InputError, before the source has seen a consumer, if the stream cannot fit."""

    def __init__(
        self,
        stream: DiscoveredStream,
        inlet: Inlet,
        options: StreamOptions,
        like: Decoder,
        listen: Callable[[], Listener] | None,
    ) -> None:
        self.stream = stream
        self.reception = Reception(stream, inlet, options)
        self.decoding = StreamDecoder(self.reception.header, like, listen)
        self.run = secrets.token_hex(4)
        self._unsent: Counter[str] = Counter()
        self._unusable_hops = 0
        self._amplitudes: deque[float] = deque(maxlen=_AMPLITUDE_CHECKS)
        self.reception.open()

    def step(self, publisher: Publisher, cues: CueQueue | None, *, paused: bool) -> bool:
        """Wait for the rest of a hop and publish its decision. Returns whether samples came."""
        decoding = self.decoding
        reception = self.reception
        publisher.chunk = reception.chunks.seconds
        samples, stamps = reception.pull(decoding.needed)
        if not stamps:
            return False
        if cues:
            for marker, sample in cues.place(stamps, reception):
                decoding.cue(marker, sample)
        decisions = decoding.push(samples, stamps, is_sound=not reception.has_wrong_rate)
        # The clocks are read last, so that a pause anywhere above counts against the decision.
        now, unix = clocks.lsl(), clocks.unix()
        is_fresh = reception.observe(stamps[-1], now, unix)
        for decision in decisions:
            moment = decision.time + reception.clock.offset
            decision.time = moment if math.isfinite(moment) else now
            if paused or not is_fresh or reception.has_wrong_rate:
                self._unsent["paused" if paused else "rate" if is_fresh else "stale"] += 1
                self._hold_back(decision, publisher)
            else:
                publisher.send_decision(decision, now, unix)
            is_usable = is_fresh and decision.label is not None
            self._unusable_hops = 0 if is_usable else self._unusable_hops + 1
        if decisions and reception.waited > _SPARE_SECONDS:
            clocks.sleep(_SENDING_SECONDS)
        reception.prepare(samples, stamps, now)
        decoding.prepare()
        return True

    def _hold_back(self, decision: Decision, publisher: Publisher) -> None:
        if decision.command:
            self.decoding.decoder.withdraw()
        # Changed in place, before the decoder hands them to a learner.
        decision.trials = tuple(trial.withheld() for trial in decision.trials)
        for trial in decision.trials:
            publisher.send_trial(replace(trial, time=decision.time))
        if decision.choice:
            # It rests on an answer that nobody was given, and its command may not be sent.
            reason = "the signal was late, or at a wrong rate, when a trial ended"
            self.decoding.decoder.cancel(reason)
            publisher.cancel_choice(reason)

    def is_cut_off(self, now: float) -> bool:
        """Whether a trial may as well give up."""
        reception = self.reception
        return reception.is_silent(now - _PATIENCE_SECONDS) or reception.is_late

    def as_predecessor(self, *, is_open: bool) -> Predecessor:
        reception = self.reception
        has_sent = reception.received > 0
        return Predecessor(
            self.stream, reception.heard_at, has_sent, reception.clock.correction, is_open
        )

    def check(self, now: float) -> None:
        """Take the measurements that status reports; about twice a second."""
        self.reception.check(now)
        if not self.reception.is_silent(now) and (ratio := self.decoding.decoder.amplitude_ratio()):
            self._amplitudes.append(ratio)

    def counts(self) -> Counter[str]:
        decoding = self.decoding
        return self._unsent + Counter(
            samples=decoding.received, gaps=decoding.gaps, bridged=decoding.bridged
        )

    def describe(self) -> DecodedStream:
        return {**self.stream.describe(), "simulated": self.reception.header.simulated}

    def faults(self) -> dict[str, str]:
        """Why the signal has for long given nothing to act on, by kind. Empty if it has."""
        if found := self.reception.faults():
            return found
        decoder = self.decoding.decoder
        model = decoder.model
        if self._unusable_hops * model.hop <= model.window + _LASTING_SECONDS * model.sfreq:
            return {}
        cause = decoder.cause() or "their samples are too old"
        return {"withheld": f"decisions are withheld: {cause}"}

    def warnings(self) -> dict[str, str]:
        """By kind, so that a figure that wavers is not logged anew each time."""
        found = {text: text for text in self.decoding.warnings} | self.reception.warnings()
        # From three checks on, a median outvotes one blink.
        ratio = median(self._amplitudes) if len(self._amplitudes) > 2 else 1.0
        if not 1 / _AMPLITUDE_TOLERANCE < ratio < _AMPLITUDE_TOLERANCE:
            found["amplitude"] = (
                f"the amplitude is {ratio:.2g} times the training data's: "
                "check the electrodes, the gain and --unit"
            )
        if self._unsent["stale"]:
            found["stale"] = "some decisions were not sent, as their samples were too old"
        return found
