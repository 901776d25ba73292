"""The parts that the console has one of, and that a run works with."""

from bci_online.console.connect.amplifier import Amplifier
from bci_online.console.connect.sources import Sources
from bci_online.console.hub import Hub
from bci_online.console.people import People
from bci_online.console.serving.daemon_control import DaemonControl
from bci_online.console.serving.launch import Launch, free_port
from bci_online.console.stage.cues import Cues
from bci_online.console.stage.screens import Screens
from bci_online.console.stage.study import Study
from bci_online.console.workspace import Workspace
from bci_online.live import PUBLISH_ENDPOINT

_USUAL_PORT = int(PUBLISH_ENDPOINT.rpartition(":")[2])


class Lab:
    def __init__(self, workspace: Workspace, cue_stream: str) -> None:
        self.workspace = workspace
        self.hub = Hub()
        self.cues = Cues(self.hub, cue_stream)
        self.sources = Sources()
        self.amplifier = Amplifier(self.hub, workspace, self.sources)
        self.study = Study(self.hub, workspace)
        self.daemon = DaemonControl(self.hub, workspace, self.study)
        self.people = People(workspace)
        self.screens = Screens(self.hub)

    def serve(self, model: str, **mode: object) -> None:
        """Start the console's own daemon afresh on the amplifier, keeping any port that it has."""
        running = self.daemon.launch
        port = running.port if running else free_port(_USUAL_PORT)
        self.daemon.relaunch(Launch(model, port, self.amplifier.serve_options(), mode))
