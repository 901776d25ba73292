import tracemalloc

import cloudpickle
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bci_online import InputError, read_recording
from bci_online.recordings.block_source import BlockSource
from tests.recordings.writers import (
    noise,
    write_edf,
)


def test_a_long_edf_is_read_lazily_and_pickles_small(tmp_path, monkeypatch):
    data = np.tile(noise(1000, 32), (300, 1))
    write_edf(tmp_path / "a.edf", data, 1000, [f"E{n}" for n in range(32)])
    monkeypatch.chdir(tmp_path)
    tracemalloc.start()
    recording = read_recording("a.edf")
    for start in range(0, recording.samples, 5000):
        recording.read(start, start + 5000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < data.size * 4 / 2
    packed = cloudpickle.dumps(recording)
    assert len(packed) < 20_000
    monkeypatch.chdir(tmp_path.parent)
    assert_array_equal(
        cloudpickle.loads(packed).read(16_000, 40_000), recording.read()[16_000:40_000]
    )
    assert_allclose(recording.read(16_000, 40_000), data[16_000:40_000], atol=0.01)
    (tmp_path / "a.edf").write_bytes(b"replaced")
    with pytest.raises(InputError, match="changed while in use"):
        recording.read(200_000, 200_001)


def test_the_blocks_of_a_short_recording_are_decoded_once():
    data = noise(20_000, 64)
    starts = []

    def read(start, stop, picks):
        starts.append(start)
        return data[start:stop]

    source = BlockSource(None, read, len(data), range(64), np.ones(64))
    for start in (0, 19_000, 9000, 0, 19_000):
        assert_allclose(source(start, start + 10), data[start : start + 10], atol=1e-5)
    assert starts == [0, 16_384, 8192]
