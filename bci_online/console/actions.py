"""What a page may ask for. A request's options are checked against its function's annotations."""

from collections.abc import Callable
from typing import Any, get_type_hints

import msgspec
import pylsl

from bci_online.console.models.review import Review, review
from bci_online.console.models.survey import Survey, survey
from bci_online.console.models.trainer import Trainer
from bci_online.console.results import Unit, results_csv
from bci_online.console.runs.run_file import RunPlan
from bci_online.console.serving.launch import Launch, Tuning
from bci_online.console.session import Session
from bci_online.console.stage.directions import in_edge_order
from bci_online.console.stage.study import MEDIA
from bci_online.console.wording import explain
from bci_online.errors import InputError
from bci_online.live.corrections import Corrections
from bci_online.live.messages import encode_json
from bci_online.recordings.reading import read_recordings


class _Request(msgspec.Struct):
    id: int
    action: str
    options: dict[str, Any]


class Page:
    """One open tab. Each public method is an action."""

    def __init__(self, session: Session, trainer: Trainer) -> None:
        self._session = session
        self._trainer = trainer

    def connect(self, stream: str) -> None:
        with self._session.between_runs():
            self._session.amplifier.connect(self._session.sources.signal(stream))

    def disconnect(self) -> None:
        with self._session.between_runs():
            self._session.amplifier.connect(None)

    def show_channels(self, first: int) -> None:
        self._session.amplifier.connected().show_channels(first)

    def set_notch(self, notch: bool) -> None:
        self._session.amplifier.connected().set_notch(notch)

    def correct_stream(self, channel_map: str | None, unit: str | None) -> None:
        corrections = Corrections(channel_map, unit)
        with self._session.between_runs():
            amplifier = self._session.amplifier
            amplifier.correct(corrections)
            launch = self._session.daemon.launch
            if launch and launch.stream["stream"] == amplifier.connected().view.name:
                self._session.serve(launch.model)

    def choose_person(self, name: str | None) -> None:
        self._session.choose_person(name)

    def continue_person(self, name: str) -> None:
        self._session.continue_person(name)

    def rename_person(self, name: str) -> None:
        self._session.rename_person(name)

    def results(self, by: Unit) -> str:
        folder = self._session.workspace.folder
        return results_csv(folder, by, lambda path: path.resolve().is_relative_to(folder))

    def save_protocol(self, protocol: dict[str, Any]) -> None:
        with self._session.between_runs():
            self._session.study.save(protocol)

    def list_media(self) -> dict[str, list[str]]:
        return {kind: self._session.workspace.named_like(ends) for kind, ends in MEDIA.items()}

    def start_run(self, plan: RunPlan) -> None:
        self._session.start_run(plan)

    def pause_run(self, paused: bool) -> None:
        self._session.pause_run(paused)

    def ask_question(self, text: str) -> None:
        self._session.ask_question(text)

    def end_run(self) -> None:
        self._session.end_run()

    def join_as_participant(self) -> None:
        self._session.screens.join(self)

    def share_screen(self, shared: bool) -> None:
        self._session.screens.share(self, shared)

    def painted(self, step: int, time: float) -> None:
        self._session.screens.report(self, step, time)

    def clock(self) -> float:
        return float(pylsl.local_clock())

    def claim_cues(self) -> None:
        self._session.cues.claim(self)

    def release_cues(self) -> None:
        self._session.cues.release(self)

    def mark(self, label: str, time: float) -> None:
        self._session.cues.mark(self, label, time)

    def start_calibration(self, name: str, classes: list[str]) -> None:
        self._session.calibrate(self, name, classes)

    def survey(self, recordings: list[str]) -> Survey:
        return survey(read_recordings(map(self._session.workspace.recording, recordings)))

    def train(
        self,
        recordings: list[str],
        classes: list[tuple[str, str]],
        method: str,
        trial: tuple[float, float],
        window: float,
    ) -> None:
        folder = self._session.people.folder
        names = dict(classes)
        order = in_edge_order(self._session.daemon.edges_for(list(names)))
        classes = [(label, names[label]) for label in order]
        self._trainer.start(recordings, dict(classes), method, trial, window, folder)

    def cancel_training(self) -> None:
        self._trainer.cancel()

    def start_daemon(self, model: str, port: int) -> None:
        with self._session.between_runs():
            self._session.daemon.start(Launch(model, port, self._session.amplifier.serve_options()))

    def use_model(self, model: str) -> None:
        self._session.use_model(model)

    def mark_run(self, recordings: list[str], excluded: bool) -> None:
        self._session.mark_run(recordings, excluded=excluded)

    def note_run(self, recordings: list[str], note: str) -> None:
        self._session.mark_run(recordings, note=note.strip())

    def attach(self, endpoint: str, control: str | None = None) -> None:
        self._session.daemon.attach(endpoint, control)

    def tune(self, changes: Tuning) -> None:
        self._session.daemon.tune(changes)
        self._session.people.keep(self._session.daemon.tuning)

    def pause_daemon(self, paused: bool) -> None:
        self._session.daemon.set_paused(paused)

    def start_bridge(self, kind: str, target: str, mapping: str) -> None:
        self._session.daemon.start_bridge(kind, target, mapping)

    def stop_bridge(self) -> None:
        self._session.daemon.stop_bridge()

    def detach(self) -> None:
        self._session.detach()

    def replay(self, recording: str, model: str) -> Review:
        return review(self._session.workspace, recording, model, self._session.daemon.tuning)


def answer(page: Page, text: str) -> str:
    """Carry out one request, and give the reply."""
    reply: dict[str, Any] = {"id": None}
    try:
        request = msgspec.json.decode(text, type=_Request)
        reply["id"] = request.id
        reply["value"] = _call(page, request)
    except msgspec.DecodeError as error:
        reply["error"] = f"The request is malformed: {error}."
    except Exception as error:  # noqa: BLE001 (the page must hear of any failure)
        reply["error"] = explain(error)
    return encode_json(reply).decode()


def _call(page: Page, request: _Request) -> Any:
    if request.action.startswith("_") or request.action not in vars(Page):
        raise InputError(f"there is no action {request.action!r}. Reload the page.")
    action: Callable[..., Any] = getattr(page, request.action)
    types = get_type_hints(action)
    del types["return"]
    options = {name: msgspec.convert(request.options.get(name), types[name]) for name in types}
    return action(**options)
