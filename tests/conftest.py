import os
import tempfile
from collections import Counter
from pathlib import Path

# Before NumPy loads: tests run side by side, and BLAS threads would only compete.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

# Just above a learner's process, which other tests would otherwise starve.
if hasattr(os, "nice"):
    os.nice(max(0, 9 - os.nice(0)))

import pytest  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402

from bci_online.live.loopback import LOOPBACK_CONFIG  # noqa: E402

# LSL stays on loopback. Each worker is a lab of its own, or recorders would take the others' cues.
_lab = tempfile.TemporaryDirectory()
_config = Path(_lab.name, "lsl_api.cfg")
_config.write_text(
    LOOPBACK_CONFIG.read_text().replace("[lab]", f"[lab]\nSessionID = {os.getpid()}")
)
os.environ["LSLAPICFG"] = str(_config)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Files with most slow tests go first, so that no worker is left alone with one at the end."""
    slow = Counter(item.path for item in items if item.get_closest_marker("slow"))
    items.sort(key=lambda item: -slow[item.path])


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("BCI_ONLINE_DATA")
    if not folder:
        pytest.skip("set BCI_ONLINE_DATA to the folder of real recordings")
    return Path(folder)
