"""Which stream is the amplifier's, at first and after it was lost, for the daemon and the console.

Once a stream has been taken, only a *successor* can replace it: a stream from the same host that
began after ours was last heard. One that ran beside ours may be on another head, whatever its name
and source id say.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from bci_online.decoding.channels import list_names
from bci_online.errors import InputError
from bci_online.live.discovery import DiscoveredStream, Follower, Selector
from bci_online.live.inlet import StreamLostError, measure_correction

_OVERLAP_SECONDS = 0.5  # a restarting driver may open its new outlet just before the old one stops


@dataclass(frozen=True)
class Predecessor:
    """The stream that was taken last."""

    stream: DiscoveredStream
    heard_at: float
    """When it last sent, or else was opened, on our clock."""
    has_sent: bool
    correction: float | None
    """From its host's clock to ours."""
    is_open: bool
    """Whether it is only silent, and the daemon still holds it."""


@dataclass(frozen=True)
class Absent:
    detail: str


@dataclass(frozen=True)
class Refused:
    detail: str


@dataclass(frozen=True)
class OnlyNeighbours:
    detail: str


Failure = Absent | Refused | OnlyNeighbours


class Succession:
    """Remembers which streams were ours, and which were a neighbour's."""

    def __init__(self) -> None:
        self._own: set[str] = set()
        self._heard_at = 0.0
        self._neighbours: set[str] = set()
        self._neighbouring_sources: set[str] = set()

    def choose(
        self, matches: Sequence[DiscoveredStream], previous: Predecessor | None
    ) -> DiscoveredStream | Failure | None:
        """The one stream to take, or why none is; None if nothing new matches."""
        candidates = list(matches)
        neighbours = []
        if previous:
            if previous.has_sent or previous.stream.uid not in self._own:
                self._heard_at = previous.heard_at
            self._own.add(previous.stream.uid)
            new = [stream for stream in matches if stream.uid not in self._own]
            neighbours = [stream for stream in new if self._is_neighbour(stream, previous)]
            candidates = [stream for stream in new if stream not in neighbours]
            if not (candidates or previous.is_open):
                # Only now, as an outlet that outlived its device must not hide its successors.
                candidates = [stream for stream in matches if stream.uid in self._own]
        if len(candidates) > 1:
            return Refused(
                f"ambiguous: {len(candidates)} streams match: {_listing(candidates)}. "
                "Choose one with --stream, --type, --source-id or --host."
            )
        if neighbours and not candidates:
            return OnlyNeighbours(
                f"it is ambiguous whose {_listing(neighbours)} is, as it ran beside ours or on "
                "another machine. To take it, restart the daemon."
            )
        return candidates[0] if candidates else None

    def _is_neighbour(self, stream: DiscoveredStream, previous: Predecessor) -> bool:
        if stream.uid in self._neighbours or stream.source_id in self._neighbouring_sources:
            return True
        if stream.host.casefold() != previous.stream.host.casefold():
            return True
        earliest = self._heard_at - _OVERLAP_SECONDS - stream.info.created_at()
        if previous.correction is not None and previous.correction > earliest:
            return False
        # It seems older, but the host may have restarted, and its clock with it.
        correction = measure_correction(stream.info)
        if correction is not None and correction <= earliest:
            self._neighbours.add(stream.uid)
            if stream.source_id not in ("", previous.stream.source_id):
                self._neighbouring_sources.add(stream.source_id)
        return correction is None or stream.uid in self._neighbours


class Finder:
    """After `search`, calls `attach` on the one stream that matches, and reports each failure.

    Both callbacks run on the finder's thread. `attach` is also given all streams in reach, and
    raises InputError to refuse the one.
    """

    def __init__(
        self,
        selector: Selector,
        attach: Callable[[DiscoveredStream, Sequence[DiscoveredStream]], None],
        report: Callable[[Failure], None],
    ) -> None:
        self._selector = selector
        self._attach = attach
        self._report = report
        self._previous: Predecessor | None = None
        self._succession = Succession()
        self._follower = Follower(self._on_found)

    def search(self, previous: Predecessor | None = None) -> None:
        self._previous = previous
        self._follower.search()

    def rest(self) -> None:
        self._follower.rest()

    def close(self) -> None:
        self._follower.close()

    def _on_found(self, streams: Sequence[DiscoveredStream]) -> None:
        try:
            failure = self._try(streams)
        except Exception as error:  # noqa: BLE001 (were this thread to die, none would be found)
            failure = Refused(f"a stream could not be opened: {error!r}")
        if failure:
            self._report(failure)

    def _try(self, streams: Sequence[DiscoveredStream]) -> Failure | None:
        stream = self._succession.choose(self._selector.matches(streams), self._previous)
        if stream is None:
            others = f" In reach: {_listing(streams)}." if streams else ""
            return Absent(f"looking for {self._selector}.{others}")
        if not isinstance(stream, DiscoveredStream):
            return stream
        try:
            self._attach(stream, streams)
        except StreamLostError:
            return Absent(f"{stream} is in reach, but does not accept a connection.")
        except InputError as error:
            return Refused(f"{stream} does not fit the model: {error}")
        return None


def _listing(streams: Sequence[DiscoveredStream]) -> str:
    return list_names([str(stream) for stream in streams])
