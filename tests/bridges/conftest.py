import subprocess
from contextlib import closing

import pytest

from tests.live.conftest import amplifier, cleanup, model, model_file, serve  # noqa: F401
from tests.live.publisher import Publisher
from tests.support import COMMAND, wait_until


@pytest.fixture
def publisher(cleanup):  # noqa: F811
    return cleanup.enter_context(closing(Publisher()))


@pytest.fixture
def bridge(publisher, cleanup, tmp_path):  # noqa: F811
    """Starts one. Its timeout is long unless given, so that a busy machine stops no device."""

    def start(*words, timeout="1000", program=COMMAND, **popen):
        log = tmp_path / "bridge.log"
        command = [*program, "bridge", *words, "--from", publisher.endpoint, "--timeout", timeout]
        with log.open("w") as file:
            process = cleanup.enter_context(subprocess.Popen(command, stderr=file, **popen))
        cleanup.callback(process.kill)
        process.said = lambda text, times=1: wait_until(
            lambda: log.read_text().count(text) >= times, repr(text)
        )
        process.said("waiting for decisions")
        wait_until(publisher.has_client)
        return process

    return start
