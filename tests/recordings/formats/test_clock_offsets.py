"""pyxdf is the independent solver: both must put a file's samples at the same times."""

import numpy as np
import pytest
import pyxdf

from bci_online import read_recording
from bci_online.recordings.formats.xdf.chunks import Stream, StreamSamples, XdfFile, survey
from bci_online.recordings.formats.xdf.clock_offsets import synchronised
from tests.recordings.writers import labelled, marker_stream, noise, signal_stream, write_xdf

STAMPS = 9000 + np.arange(600) / 10
TIMES = 9000 + 5.0 * np.arange(13)
OFFSETS = -8900 + 1e-4 * (TIMES - 9000) + 2e-4 * np.random.default_rng(0).normal(size=13)
IS_LAST, IS_LATE = TIMES[-1] == TIMES, TIMES > 9030
LEAP = 100 * (STAMPS > 9032)

CLOCKS = {
    "one offset": (STAMPS, TIMES[:1], OFFSETS[:1]),
    "drift": (STAMPS, TIMES, OFFSETS),
    "an outlier": (STAMPS, TIMES, OFFSETS + 0.05 * (TIMES == 9015)),
    "a reset backwards": (STAMPS - LEAP, TIMES - 100 * IS_LATE, OFFSETS + 100 * IS_LATE),
    "a small step back": (STAMPS, TIMES - 6 * IS_LATE, OFFSETS + 0.05 * IS_LATE),
    "a leap forwards": (STAMPS + LEAP, TIMES + 100 * IS_LATE, OFFSETS - 50 * IS_LATE),
    "a pause": (STAMPS + LEAP, TIMES + 100 * IS_LATE, OFFSETS),
    "a wild last offset": (STAMPS, TIMES, OFFSETS + 0.05 * IS_LAST),
    "a late last offset": (STAMPS, TIMES + 500 * IS_LAST, OFFSETS),
}


def assert_timed_alike(path):
    file = XdfFile(path)
    with file.open() as opened:
        streams = survey(opened, [])
    for theirs in pyxdf.load_xdf(path, dejitter_timestamps=False)[0]:
        number = theirs["info"]["stream_id"]
        ours = synchronised(StreamSamples(file, number, streams[number]).scan(), streams[number])
        np.testing.assert_allclose(ours, theirs["time_stamps"], rtol=0, atol=1e-7)


@pytest.mark.parametrize("counted", [600, 599], ids=["all in the footer", "one sample more"])
@pytest.mark.parametrize("clock", CLOCKS)
def test_stamps_are_corrected_as_pyxdf_corrects_them(clock, counted, tmp_path):
    stamps, *offsets = CLOCKS[clock]
    stream = signal_stream(noise(600), stamps, list(zip(*offsets, strict=True)), sfreq=10)
    path = write_xdf(tmp_path / "a.xdf", stream)
    path.write_bytes(path.read_bytes().replace(b"count>600<", b"count>%d<" % counted))
    assert_timed_alike(path)


def test_one_offset_that_is_seconds_off_moves_nothing():
    """Here pyxdf 1.17 stops before its fit has settled, and is 0.25 s off."""
    sound, spoilt = (
        synchronised(STAMPS, Stream(None, 0, clock_offsets=list(zip(TIMES, offsets, strict=True))))
        for offsets in (OFFSETS, OFFSETS + 2 * (TIMES == 9015))
    )
    np.testing.assert_allclose(spoilt, sound, rtol=0, atol=1e-3)


def test_a_real_reset_is_corrected_as_pyxdf_corrects_it(real_data):
    assert_timed_alike(real_data / "formats" / "xdf" / "clock_resets.xdf")


def test_an_offset_that_is_no_number_is_passed_over(tmp_path):
    offsets = zip(TIMES, np.where(TIMES == 9015, np.nan, OFFSETS), strict=True)
    signal = signal_stream(noise(600), STAMPS, list(offsets), sfreq=10)
    path = write_xdf(tmp_path / "a.xdf", signal, marker_stream([(130.0, "left")]))
    assert labelled(read_recording(path)) == [(300, "left")]
