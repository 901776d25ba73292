import errno
import logging
import os
import subprocess
import sys
import threading
import time

import numpy as np
import pylsl
import pytest
import pyxdf

from bci_online import read_recording
from bci_online.errors import InputError
from bci_online.live import queued_xdf
from bci_online.live.recorder import Recorder
from bci_online.recordings.stream_header import parse_header
from bci_online.recordings.xdf_writer import XdfWriter
from tests.live.closing_window import AS_ON_WINDOWS
from tests.live.rig import run_here
from tests.support import COMMAND, unique_name, wait_until

RATE = 250


def signal_info(name, kind="float32", labels=("C3", "C4"), rate=RATE):
    info = pylsl.StreamInfo(name, "EEG", len(labels), rate, kind, name)
    info.set_channel_labels(list(labels))
    info.set_channel_units("microvolts")
    return info


def marker_info(name, type_="Markers", kind="string"):
    return pylsl.StreamInfo(name, type_, 1, 0, kind, name)


def noise(samples, seed=0):
    return np.random.default_rng(seed).normal(0, 20, (samples, 2)).astype(np.float32)


def load(path):
    return pyxdf.load_xdf(path, dejitter_timestamps=False, synchronize_clocks=False)[0]


def start_recording(path, name, *prefix):
    words = [*(prefix or COMMAND), "record", "--out", str(path), "--stream", name]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen(words, text=True, **pipes)


@pytest.mark.parametrize("kind", ["float32", "double64", "int8", "int16", "int32", "int64"])
def test_pyxdf_reads_back_each_format_exactly(tmp_path, kind):
    data = noise(700).astype(kind.replace("double", "float"))
    stamps = 50 + np.cumsum(np.random.default_rng(1).uniform(0, 2 / RATE, 700))
    buffer, times = np.empty_like(data[:7]), np.empty(7)
    with Recorder(tmp_path / "a.xdf") as recorder:
        track = recorder.add_stream(signal_info("amp", kind).as_xml())
        track.clock_offset(-2.5)
        for at in range(0, 700, 7):  # the caller reuses its buffers, as the daemon does
            buffer[:], times[:] = data[at : at + 7], stamps[at : at + 7]
            track.write(buffer, times)
    (stream,) = load(recorder.path)
    assert stream["time_series"].dtype == data.dtype
    assert np.array_equal(stream["time_series"], data)
    assert np.array_equal(stream["time_stamps"], stamps)
    assert stream["clock_values"] == [-2.5]
    assert stream["footer"]["info"]["sample_count"] == ["700"]
    assert (recorder.written, recorder.error) == (700, None)


def test_decisions_are_kept_as_text_and_are_not_events(tmp_path):
    texts = [["décision <1>"], [""], ["x" * 70_000]]
    with Recorder(tmp_path / "a.xdf") as recorder:
        recorder.add_stream(signal_info("amp").as_xml()).write(noise(500), np.arange(500) / RATE)
        recorder.add_decisions("R&D <1>").write(texts, [0.1, 0.2, 0.3])
    decisions = load(recorder.path)[1]
    assert (decisions["info"]["name"], decisions["time_series"]) == (["R&D <1>"], texts)
    recording = read_recording(recorder.path)
    assert (recording.events, recording.warnings) == ((), ())


def test_markers_are_placed_through_the_clock_offsets(tmp_path):
    with Recorder(tmp_path / "a.xdf") as recorder:
        now = pylsl.local_clock()
        amplifier = recorder.add_stream(signal_info("amp").as_xml())
        amplifier.clock_offset(-1000)
        amplifier.write(noise(500), now + 1000 + np.arange(500) / RATE)
        cues = recorder.add_stream(marker_info("cues").as_xml())
        cues.clock_offset(30)
        cues.write([["left"]], [now - 30 + 1])
    assert [event[:2] for event in read_recording(recorder.path).events] == [(RATE, "left")]


def test_no_file_is_overwritten(tmp_path):
    (path := tmp_path / "a.xdf").write_text("precious")
    result = run_here("record", "--out", path)
    assert (result.returncode, path.read_text()) == (2, "precious")
    assert "never overwritten" in result.stderr
    with pytest.raises(InputError, match="cannot write"):
        Recorder(tmp_path / "absent" / "a.xdf")


@pytest.mark.slow
def test_streams_are_followed_as_they_come_go_and_return(tmp_path):
    name, data = unique_name(), noise(1000)
    unwanted = pylsl.StreamOutlet(marker_info(unique_name()))
    with Recorder(tmp_path / "a.xdf", lambda s: s.header.name.startswith(name)) as recorder:
        cues = pylsl.StreamOutlet(marker_info(f"{name}'s cues"))
        for turn in (1, 2):
            amplifier = pylsl.StreamOutlet(signal_info(name))
            wait_until(lambda: recorder.followed == [name, f"{name}'s cues"], "both streams")
            stamps = pylsl.local_clock() + 5 * turn + np.arange(500) / RATE
            amplifier.push_chunk(data[500 * turn - 500 : 500 * turn], stamps.tolist())
            cues.push_sample([f"cue {turn}"], stamps[200])
            wait_until(lambda turn=turn: recorder.written == 501 * turn, "the samples")
            del amplifier
            wait_until(lambda: name not in recorder.followed, "the loss")
    assert not unwanted.have_consumers()
    streams = load(recorder.path)
    assert len(streams) == 3
    assert next(s for s in streams if s["info"]["type"] == ["Markers"])["clock_values"]
    recording = read_recording(recorder.path)
    assert np.array_equal(recording.read(), data)
    assert [segment[:2] for segment in recording.segments] == [(0, 500), (500, 1000)]
    assert [event[:2] for event in recording.events] == [(200, "cue 1"), (700, "cue 2")]


@pytest.mark.parametrize("second", ["alongside", "other channels", "other rate"])
def test_namesakes_that_are_not_one_source_are_not_joined(tmp_path, second):
    changes = {"other channels": {"labels": ("C4", "C3")}, "other rate": {"rate": 500}}
    with Recorder(tmp_path / "a.xdf") as recorder:
        first = recorder.add_stream(signal_info("amp").as_xml())
        first.write(noise(300), np.arange(300) / RATE)
        other = recorder.add_stream(signal_info("amp", **changes.get(second, {})).as_xml())
        other.write(noise(200), 9 + np.arange(200) / RATE)
        if second == "alongside":
            first.write(noise(300), 9 + np.arange(300) / RATE)
    with pytest.raises(InputError, match="--signal-stream"):
        read_recording(recorder.path)
    assert read_recording(recorder.path, signal_stream="2").samples == 200


def test_marker_streams_are_told_from_others():
    def is_marker_stream(info):
        return parse_header(info.as_xml()).is_markers

    assert is_marker_stream(marker_info("a", "anything"))
    assert is_marker_stream(marker_info("a", kind="int32"))
    assert not is_marker_stream(marker_info("a", "Decisions"))
    assert not is_marker_stream(signal_info("a"))


def test_a_hung_disk_neither_blocks_nor_fills_memory(tmp_path, monkeypatch, caplog):
    released, write = threading.Event(), XdfWriter.write
    monkeypatch.setattr(XdfWriter, "write", lambda *args: released.wait(60) and write(*args))
    monkeypatch.setattr(queued_xdf, "MOST_QUEUED_BYTES", 50_000)
    monkeypatch.setattr(logging.getLogger("bci_online"), "handlers", [])
    data = noise(100_000)
    with Recorder(tmp_path / "a.xdf") as recorder:
        track = recorder.add_stream(signal_info("amp").as_xml())
        for at in range(0, len(data), 100):
            track.write(data[at : at + 100], np.arange(at, at + 100) / RATE)
        assert "does not keep up" in recorder.error
        released.set()
    assert caplog.text.count("Samples are being lost") == 1
    assert 0 < recorder.written < len(data) / 4
    assert f"lacks {len(data) - recorder.written:,} samples" in recorder.error
    assert np.array_equal(load(recorder.path)[0]["time_series"], data[: recorder.written])


def test_a_disk_that_hangs_is_in_trouble_before_anything_is_lost(tmp_path, monkeypatch):
    released, write = threading.Event(), XdfWriter.write
    monkeypatch.setattr(XdfWriter, "write", lambda *args: released.wait(60) and write(*args))
    monkeypatch.setattr(queued_xdf, "_HUNG_SECONDS", 0.01)
    monkeypatch.setattr(queued_xdf, "_PATIENCE_SECONDS", 0.1)
    with Recorder(tmp_path / "a.xdf") as recorder:
        recorder.add_stream(signal_info("amp").as_xml()).write(noise(9), np.arange(9) / RATE)
        assert "Samples wait in memory" in wait_until(lambda: recorder.trouble)
        assert "does not keep up" in wait_until(lambda: recorder.error)
        released.set()
    assert (recorder.written, recorder.trouble, recorder.error) == (9, None, None)


def test_a_disk_that_is_full_for_too_long_leaves_one_counted_gap(tmp_path, monkeypatch):
    full, write = threading.Event(), queued_xdf._WholeWrites.write

    def write_if_room(file, data):
        if full.is_set():
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write(file, data)

    monkeypatch.setattr(queued_xdf._WholeWrites, "write", write_if_room)
    monkeypatch.setattr(queued_xdf, "MOST_QUEUED_BYTES", 10_000)
    monkeypatch.setattr(queued_xdf, "_SHORTEST_GAP", 0.0)
    data, stamps = noise(4000), np.arange(4000) / RATE
    with Recorder(tmp_path / "a.xdf") as recorder:
        full.set()
        track = recorder.add_stream(signal_info("amp").as_xml())
        recorder.add_stream(marker_info("gone").as_xml()).close()
        track.write(data[:1000], stamps[:1000])
        assert "No space left" in wait_until(lambda: recorder.trouble)
        assert recorder.error is None
        for at in 1000, 2000:  # the first of these fills the queue
            track.write(data[at : at + 1000], stamps[at : at + 1000])
        assert "being lost" in recorder.trouble
        full.clear()
        wait_until(lambda: not recorder.trouble)
        track.write(data[3000:], stamps[3000:])
    assert "lacks 1,000 samples: No space left" in recorder.error
    assert load(recorder.path)[0]["footer"]["info"]["lost_samples"] == ["1000"]
    recording = read_recording(recorder.path)
    assert np.array_equal(recording.read(), np.delete(data, np.s_[2000:3000], 0))
    assert [segment[:2] for segment in recording.segments] == [(0, 2000), (2000, 3000)]


@pytest.mark.slow
def test_kill_loses_nothing_that_had_reached_the_writer(tmp_path):
    name, path, data = unique_name(), tmp_path / "a.xdf", noise(10)
    outlet = pylsl.StreamOutlet(signal_info(name))
    with start_recording(path, name) as process:
        try:
            assert outlet.wait_for_consumers(60)
            outlet.push_chunk(data)  # far less than any buffer would hold back
            wait_until(lambda: data[-1].tobytes() in path.read_bytes(), "the last sample on disk")
        finally:
            process.kill()
    assert np.array_equal(load(path)[0]["time_series"], data)
    recording = read_recording(path)
    assert np.array_equal(recording.read(), data)
    assert "not closed" in recording.warnings[0]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("how", ["signal", "closed window"])
def test_record_closes_its_file_when_told_to_stop(tmp_path, how):
    name, path, data = unique_name(), tmp_path / "a.xdf", noise(2000)
    outlet = pylsl.StreamOutlet(signal_info(name))
    with start_recording(path, name, *(COMMAND if how == "signal" else AS_ON_WINDOWS)) as process:
        try:
            assert outlet.wait_for_consumers(60)
            outlet.push_chunk(data)
            wait_until(lambda: data[-1].tobytes() in path.read_bytes(), "the last sample on disk")
        finally:
            if how == "signal":
                process.terminate()
        # This closes its input, and with that the window.
        assert "2,000 samples" in process.communicate(timeout=60)[0]
    assert process.returncode == 0
    assert read_recording(path).warnings == ()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
def test_a_disk_that_stays_full_is_reported_and_leaves_a_readable_file(tmp_path, caplog):
    name, path, data = unique_name(), tmp_path / "a.xdf", noise(5000)
    limited = (
        "import resource, sys; from bci_online.cli import main; sys.dont_write_bytecode = True;"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)); sys.exit(main())"
    )
    outlet = pylsl.StreamOutlet(signal_info(name))
    with start_recording(path, name, sys.executable, "-c", limited) as process:
        try:
            assert outlet.wait_for_consumers(60)
            outlet.push_chunk(data[:500])
            wait_until(lambda: data[499].tobytes() in path.read_bytes(), "the first samples")
            outlet.push_chunk(data[500:])
            assert "File too large" in next(line for line in process.stderr if "ERROR" in line)
            process.terminate()
            errors = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert (process.returncode, errors.count("ERROR")) == (1, 1)
    assert "samples: File too large. What it holds is kept." in errors
    kept = load(path)[0]["time_series"]
    assert len(kept) >= 500
    assert np.array_equal(kept, data[: len(kept)])
    assert not [record for record in caplog.records if record.levelno >= logging.ERROR]


def test_a_recording_of_nothing_is_not_kept(tmp_path):
    path = tmp_path / "a.xdf"
    result = run_here("record", "--out", path, "--stream", unique_name(), "--seconds", 0.1)
    assert (result.returncode, path.exists()) == (2, False)
    assert "no stream sent a sample" in result.stderr


def test_the_recorder_is_light_to_import():
    heavy = "{'scipy', 'mne', 'pyxdf'}"
    code = f"import sys, bci_online.live.recorder; assert not {heavy} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("signal_clock", "cue_clock", "per_second"),
    [
        ("unix", "lsl", 1),
        ("zero", "lsl", 1),
        ("unix", "unix", 1),
        ("unix", "lsl", 1e3),
    ],
)
def test_cues_are_kept_whatever_clock_stamps_the_signal(
    tmp_path, signal_clock, cue_clock, per_second
):
    name = unique_name()
    amplifier = pylsl.StreamOutlet(signal_info(name))
    cues = pylsl.StreamOutlet(marker_info(f"{name}-cues"))
    with Recorder(tmp_path / "a.xdf", lambda s: s.header.name.startswith(name)) as recorder:
        wait_until(lambda: len(recorder.followed) == 2 and recorder.in_reach, "both streams")
        start = pylsl.local_clock()
        # An hour back, as this machine's own clock may have started near 0.
        origins = {"lsl": start, "unix": time.time(), "zero": -3600.0}
        for first in range(0, 2 * RATE, 10):
            seconds = np.arange(first, first + 10) / RATE
            wait_until(lambda last=seconds[-1]: pylsl.local_clock() > start + last)
            amplifier.push_chunk(
                noise(10), (per_second * (origins[signal_clock] + seconds)).tolist()
            )
            if first in (200, 300):
                cues.push_sample(["left"], origins[cue_clock] + seconds[0])
        wait_until(lambda: recorder.written == 2 * RATE + 2, "the samples")
    recording = read_recording(recorder.path)
    assert len(recording.segments) <= (1 if per_second == 1 else 2)
    samples = [event.sample for event in recording.events]
    assert samples == pytest.approx([200, 300], abs=RATE / 2)  # arrival is not exact


@pytest.mark.slow
def test_a_strangers_odd_header_ends_nothing(tmp_path):
    name, data = unique_name(), noise(100)
    odd = marker_info(f"{name}-game")
    odd.desc().append_child_value("unity:scene", "bell \x07")
    game, amplifier = pylsl.StreamOutlet(odd), pylsl.StreamOutlet(signal_info(name))
    with Recorder(tmp_path / "a.xdf", lambda s: s.header.name.startswith(name)) as recorder:
        wait_until(lambda: len(recorder.followed) == 2, "both streams")
        now = pylsl.local_clock()
        amplifier.push_chunk(data, now)
        game.push_sample(["jump"], now - 0.2)
        wait_until(lambda: recorder.written == 101 or recorder.error, "the samples")
        recorder.add_decisions("decisions").write([["{}"]], [now])
    assert [event.label for event in read_recording(recorder.path).events] == ["jump"]
    metadata = [sys.executable, "-m", "pyxdf.cli.print_metadata", "-f", recorder.path]
    assert "decisions" in subprocess.check_output(metadata, text=True)


@pytest.mark.slow
def test_record_names_channels_and_tells_at_once_what_it_has_not_found(tmp_path):
    name, path = unique_name(), tmp_path / "a.xdf"
    amplifier = pylsl.StreamOutlet(pylsl.StreamInfo(name, "EEG", 2, RATE, "float32", name))
    cues = pylsl.StreamOutlet(marker_info(f"{name}-cues"))
    streams = [f"--stream={name}{ending}" for ending in ("", "-cues", "-misspelt")]
    words = [*COMMAND, "record", "--out", path, *streams, "--channel-names", "C3,C4"]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as process:
        try:
            next(line for line in process.stderr if "recording" in line)
            now = pylsl.local_clock()
            cues.push_sample(["first"], now - 0.1)
            amplifier.push_chunk(data := noise(100), now)
            assert "-misspelt" in next(line for line in process.stderr if "not in reach" in line)
            wait_until(lambda: data[-1].tobytes() in path.read_bytes(), "the last sample on disk")
            wait_until(lambda: b"first" in path.read_bytes(), "the cue on disk")
        finally:
            process.terminate()
        process.communicate(timeout=60)
    recording = read_recording(path)
    assert (recording.channels, recording.events[0].label) == (("C3", "C4"), "first")
