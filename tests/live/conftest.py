from contextlib import ExitStack, closing

import pytest

from tests.decoding.models import power_model
from tests.live.bench import Bench
from tests.live.rig import Amplifier, Served


@pytest.fixture(scope="session")
def model():
    return power_model()


@pytest.fixture
def model_file(model, tmp_path):
    model.save(tmp_path / "model.bci")
    return tmp_path / "model.bci"


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def serve(model_file, cleanup):
    """Starts a daemon, and returns once the test is subscribed to it."""

    def start(*flags, model=model_file, **options):
        served = cleanup.enter_context(closing(Served(model, *flags, **options)))
        served.status()
        return served

    return start


@pytest.fixture
def amplifier(cleanup):
    return lambda *args, **options: cleanup.enter_context(closing(Amplifier(*args, **options)))


@pytest.fixture
def bench(monkeypatch, caplog, model_file):
    with closing(Bench(monkeypatch, caplog, model_file)) as simulated:
        yield simulated
