"""Simulated losses, as wireless amplifiers have them."""

import mne
import numpy as np
import pytest

from bci_online import read_recording
from tests.recordings import writers
from tests.recordings.examples import UNIX
from tests.recordings.writers import NAMES, labelled, noise, write_rows

SENT = np.arange(4800)


def saved(folder, **columns):
    rows = np.column_stack([*columns.values(), noise(len(next(iter(columns.values()))))])
    return write_rows(folder / "a.csv", [*columns, *NAMES], rows)


def arrivals(kept, size, sfreq=256, jitter=0.002):
    """Each packet's rows share the time at which it came."""
    delays = np.random.default_rng(0).uniform(0, jitter, len(SENT))
    return (UNIX + kept // size * size / sfreq + delays[kept // size]).round(3)


def gaps(recording):
    return [segment.start for segment in recording.segments[1:]]


def losses(kept):
    return (np.flatnonzero(np.diff(kept) > 1) + 1).tolist()


@pytest.mark.parametrize("sfreq", [None, 256])
@pytest.mark.parametrize("counter", ["sequence", "odd name", None])
@pytest.mark.parametrize("size", [1, 8])
def test_lost_packets_are_gaps_and_leave_the_rate_alone(tmp_path, size, counter, sfreq):
    kept = SENT[(SENT // size % 9 != 5) | (SENT > 4700)]
    columns = {counter: kept // size % 256} if counter else {}
    path = saved(tmp_path, time=arrivals(kept, size, jitter=size / 4000), **columns)
    recording = read_recording(path, sfreq=sfreq)
    assert (recording.sfreq, gaps(recording), recording.channels) == (256, losses(kept), NAMES)
    assert ("Hz" in str(recording.warnings)) == (not counter and not sfreq)


def test_a_cue_keeps_its_place_within_a_packet(tmp_path):
    kept = SENT[SENT // 16 % 9 != 5]
    path = saved(tmp_path, time=arrivals(kept, 16, jitter=0), sequence=kept // 16)
    events = write_rows(tmp_path / "e.csv", ["onset", "label"], [(1000 / 256, "left")])
    assert labelled(read_recording(path, events=events)) == [(kept.searchsorted(1000), "left")]


def test_packets_that_are_only_late_are_no_gaps(tmp_path):
    times = arrivals(SENT, 8)
    for late in range(200, 4600, 200):
        times[late : late + 24] = times[late + 24]
    recording = read_recording(saved(tmp_path, time=times))
    assert (recording.sfreq, gaps(recording)) == (256, [])


def test_where_only_the_user_can_know_the_rate_the_warning_has_a_remedy_that_works(tmp_path):
    sizes = np.random.default_rng(0).integers(4, 20, 380)
    packets = np.repeat(np.arange(len(sizes)), sizes)
    kept = np.flatnonzero((packets % 10 != 5) | (sizes[packets] < 10))
    path = saved(tmp_path, time=(UNIX + np.cumsum(sizes)[packets[kept]] / 250).round(3))
    assert "no usual rate. If samples were lost, give" in str(read_recording(path).warnings)
    mended = read_recording(path, sfreq=250)
    assert gaps(mended) == losses(kept)


def test_a_counter_with_numbers_that_it_never_uses_shows_no_loss(tmp_path):
    one_round = np.r_[0, np.repeat(np.arange(101, 201), 2)]
    path = saved(tmp_path, index=np.resize(one_round, len(SENT)))
    assert gaps(read_recording(path, sfreq=200)) == []


def test_a_counter_that_the_clock_belies_is_ignored(tmp_path):
    recording = read_recording(saved(tmp_path, time=SENT / 250, count=SENT + SENT // 10))
    assert (recording.sfreq, gaps(recording)) == (250, [])
    assert "its counter skips" in str(recording.warnings)


@pytest.mark.parametrize(
    ("times", "sfreq"),
    [(SENT / 256, 256), ((SENT + 125) // 125 * 125 / 254, 250)],
    ids=["clear", "in bursts"],
)
def test_only_clear_stamps_beat_a_boards_usual_rate(tmp_path, times, sfreq):
    rows = np.c_[SENT % 256, noise(len(SENT), 8), 0 * SENT, UNIX + times, 0 * SENT]
    assert read_recording(write_rows(tmp_path / "a.csv", [], rows, "\t")).sfreq == sfreq


def test_bursts_that_are_stamped_evenly_within_do_not_set_the_rate(tmp_path):
    times = SENT // 25 / 10 + SENT % 25 / 800
    recording = read_recording(saved(tmp_path, time=times))
    assert (recording.sfreq, gaps(recording)) == (250, [])


@pytest.mark.parametrize(("size", "tick"), [(10, 1 / 64), (120, 0.001)], ids=["coarse", "long"])
def test_neither_a_coarse_clock_nor_long_bursts_change_the_rate(tmp_path, size, tick):
    times = UNIX + np.ceil(SENT // size * size / 500 / tick) * tick
    recording = read_recording(saved(tmp_path, time=times.round(3)))
    assert (recording.sfreq, gaps(recording)) == (500, [])


@pytest.mark.parametrize("sfreq", [None, 512])
@pytest.mark.parametrize("loss", [0.01, 0.023])
@pytest.mark.parametrize("size", [1, 8])
def test_losses_that_jitter_hides_never_pass_in_silence(tmp_path, size, loss, sfreq):
    rng = np.random.default_rng(0)
    packets = np.arange(20 * 512 // size)
    came = np.maximum.accumulate(packets * size / 512 + rng.exponential(0.01, len(packets)))
    times = np.repeat(came[rng.random(len(packets)) > loss], size)
    recording = read_recording(saved(tmp_path, time=(UNIX + times).round(3)), sfreq=sfreq)
    assert "amples were lost" in str(recording.warnings)


def test_an_odd_rate_on_rounded_stamps_is_not_taken_for_a_usual_one(tmp_path):
    recording = read_recording(saved(tmp_path, time=(SENT / 1017.25).round(4)))
    assert recording.sfreq == pytest.approx(1017.25, abs=0.3)


def test_a_loss_just_before_the_last_packet_counts_if_there_were_others(tmp_path):
    kept = SENT[SENT // 8 % 12 != 10]
    assert gaps(read_recording(saved(tmp_path, time=arrivals(kept, 8)))) == losses(kept)


def test_a_counter_shows_gaps_in_any_format_and_moves_no_cue():
    kept = np.delete(SENT, [1000, 1001, 3000])
    info = mne.create_info([*NAMES, "COUNTER"], 128, ["eeg"] * 3 + ["misc"])
    raw = mne.io.RawArray(np.c_[noise(len(kept)) * 1e-6, kept % 128].T, info, verbose="error")
    raw.set_annotations(mne.Annotations([2000 / 128], 0, "left"))
    recording = read_recording(raw)
    assert (gaps(recording), labelled(recording)) == (losses(kept), [(2000, "left")])
    assert recording.gap_steps == {1000: 3 / 128, 2998: 2 / 128}
    assert gaps(read_recording(raw, as_other="COUNTER")) == []


def test_a_streams_counter_and_stamps_are_held_against_its_rate(tmp_path):
    kept = SENT[SENT % 100 != 50]
    stamps = np.linspace(50, 98, len(kept))  # smoothed, as LSL's dejittering leaves them
    stream = writers.signal_stream(np.c_[noise(len(kept)), kept], stamps, channels=())
    recording = read_recording(writers.write_xdf(tmp_path / "a.xdf", stream))
    assert "its counter shows 48 lost samples" in str(recording.warnings)
    assert "give 98.98 Hz, but 100 Hz is used" in str(recording.warnings)
