"""Everything that `serve` opens around the daemon, in an order that leaves nothing behind."""

import gc
import logging
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Any

import zmq
from threadpoolctl import threadpool_limits

from bci_online.decoding.decoder import Decoder
from bci_online.decoding.model.model import Model
from bci_online.live.control_socket import ControlServer
from bci_online.live.cue_listener import CueListener
from bci_online.live.daemon.loop import Daemon
from bci_online.live.daemon.parts import Learning, Parts
from bci_online.live.daemon.publisher import LslOutput, Publisher
from bci_online.live.daemon.reception import StreamOptions
from bci_online.live.discovery import Selector
from bci_online.live.endpoints import Binder, Socket, is_local
from bci_online.live.recorder import Recorder

log = logging.getLogger(__name__)

_SWITCH_SECONDS = 2e-4  # by default, a decision could wait 5 ms for a busy background thread


@dataclass(frozen=True, kw_only=True)
class Service:
    model: Model
    options: Mapping[str, Any]
    """The `Decoder`'s."""
    selector: Selector
    stream_options: StreamOptions
    paused: bool
    cues: str | None
    learner: Learning | None
    publish: str
    control: str | None
    record: str | None
    lsl_out: str | None
    keys: str | None
    insecure: bool

    def run(self, should_stop: Callable[[], bool]) -> None:
        standby = Decoder(self.model, **self.options)  # first, as it refuses bad options
        endpoints = [self.publish, *filter(None, [self.control])]
        with ExitStack() as stack:
            stack.enter_context(threadpool_limits(1))
            binder = stack.enter_context(Binder(self.keys, insecure=self.insecure))
            for endpoint in endpoints:
                binder.check(endpoint)
                if not (self.keys or is_local(endpoint)):
                    log.warning("%s is open to anyone who can reach it", endpoint)
            publishing = binder.bind(zmq.PUB, self.publish)
            controlling = binder.bind(zmq.ROUTER, self.control) if self.control else None
            parts = self._open_parts(publishing, stack)
            daemon = Daemon(standby, self.selector, self.stream_options, parts, paused=self.paused)
            if controlling:
                stack.enter_context(closing(ControlServer(controlling, daemon.handle_request)))
            log.info("publishing model %s on %s", self.model.id, self.publish)
            gc.freeze()  # a full collection then has next to nothing to walk
            stack.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(_SWITCH_SECONDS)
            daemon.run(should_stop)

    def _open_parts(self, publishing: Socket, stack: ExitStack) -> Parts:
        lsl = recorder = track = cues = None
        if self.lsl_out:
            lsl = LslOutput(self.lsl_out, self.model.classes, cued=bool(self.cues))
            log.warning("anyone on the network can read the LSL stream %r", self.lsl_out)
        if self.cues:
            cues = stack.enter_context(closing(CueListener(self.cues)))
        # Last of what can fail, so that a refused start leaves no empty recording.
        if path := self.learner.recording_path if self.learner else self.record:
            # A person's folder is trained on, so it must not hold the cues of the rig next door.
            wanted = cues.may_be_ours if cues and self.learner else lambda s: s.header.is_markers
            recorder = stack.enter_context(Recorder(path, wanted))
            track = recorder.add_decisions("bci-online")
        if self.learner:
            stack.enter_context(self.learner)
        return Parts(Publisher(publishing, lsl, track), recorder, cues, self.learner)
