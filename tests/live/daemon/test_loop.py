"""Faults in the signal, the source and the daemon's own process."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import zmq

from tests.decoding.models import noise, power_model
from tests.live.rig import assert_same_decisions, offline
from tests.support import wait_until

posix = pytest.mark.skipif(os.name == "nt", reason="POSIX signals")

SOURCE = """
import sys, time
from tests.live.rig import Amplifier
amplifier = Amplifier(sys.argv[1], source_id=sys.argv[1]).start()
time.sleep(600)
"""


def test_faults_in_the_signal_withhold_decisions_and_pass(bench, model):
    signal = noise(2000, offset=4000).astype(np.float32)
    signal[300:303, 2] = np.nan
    signal[700:800, 0] = 187_500  # railed
    signal[1200:1203] += 5000
    served = bench.serve()
    source = bench.amplifier(served.stream)
    source.send(signal[:1600])
    source.send(signal[1600:], skip=0.1)
    status = served.digested(2000)
    assert_same_decisions(served.decisions, offline(model, signal, gaps=[1600]))
    assert {d["quality"] for d in served.decisions} == {"ok", "gap", "flat", "artifact", "settling"}
    withheld = [d for d in served.decisions if d["quality"] != "ok"]
    assert all(d["label"] is None and d["velocity"] == [0, 0] for d in withheld)
    assert status["dropped"]["withheld"] == len(withheld)
    assert status["dropped"]["gaps"] == 1
    assert served.decisions[-1]["quality"] == "ok"


def test_a_silent_outlet_is_kept_and_its_return_is_a_gap(bench):
    served = bench.serve()
    source = bench.amplifier(served.stream).start()
    before = served.decision()
    source.stop()
    assert "sends no samples" in served.status("stalled")["detail"]
    count = len(served.decisions)
    source.start()
    after = served.decision()
    assert after["run"] == before["run"]
    assert "gap" in {each["quality"] for each in served.decisions[count:]}


def test_an_outlet_that_outlives_its_device_is_replaced(bench):
    served, runs = bench.serve(), set()
    for _ in range(3):
        source = bench.amplifier(served.stream).start()
        runs.add(served.decision()["run"])
        source.stop()
        served.status("stalled")
    assert len(runs) == 3


def test_twenty_restarts_of_the_source_lose_no_decision(bench):
    served, runs = bench.serve(), []
    for _ in range(20):
        source = bench.amplifier(served.stream, source_id="amplifier").start()
        runs.append(served.decision(lambda decision: decision["run"] not in runs)["run"])
        source.close()
    assert served.status("stalled")["dropped"]["stale"] == 0
    assert [each["seq"] for each in served.decisions] == list(range(len(served.decisions)))
    assert {next(d["sample"] for d in served.decisions if d["run"] == run) for run in runs} == {99}


@pytest.mark.slow
def test_it_survives_a_source_that_is_killed(serve, cleanup):
    served, runs = serve(), []
    for _ in range(2):
        source = subprocess.Popen([sys.executable, "-c", SOURCE, served.stream])
        cleanup.callback(source.kill)
        runs.append(served.decision(lambda decision: decision["run"] not in runs)["run"])
        source.kill()
        source.wait()
    served.status("stalled")
    assert "Traceback" not in served.log


@pytest.mark.parametrize("clock", ["lsl", "unix"])
def test_the_backlog_of_a_frozen_daemon_is_counted_and_never_sent(clock, bench):
    served = bench.serve()
    bench.amplifier(served.stream, clock=getattr(bench, clock)).start()
    served.decision()
    bench.advance(2)
    served.decision()
    dropped = served.status()["dropped"]
    assert (dropped["stale"], dropped["gaps"]) == (50, 0)
    assert all(d["sent"] - d["time"] < 0.05 for d in served.decisions)


@pytest.mark.slow
@posix
def test_no_stale_decision_goes_out_after_the_process_was_paused(serve, amplifier):
    served = serve()
    source = amplifier(served.stream).start()
    served.decision()
    served.process.send_signal(signal.SIGSTOP)
    paused_at = source.sent
    wait_until(lambda: source.sent > paused_at + 200)
    resumed_at, resumed = source.sent, time.time()
    served.process.send_signal(signal.SIGCONT)
    served.decision()
    source.stop()
    status = served.digested(resumed_at // 2)
    assert status["dropped"]["stale"] >= 35
    assert status["dropped"]["gaps"] == 0
    assert all(d["sent"] - d["time"] < 0.55 for d in served.decisions if d["unix"] > resumed)
    status = served.status("stalled")
    assert status["decisions"] + status["dropped"]["stale"] == status["samples"] // 4 - 24


@pytest.mark.slow
def test_a_subscriber_that_never_reads_holds_up_nobody(serve, amplifier, cleanup, tmp_path):
    power_model(classes=("l" * 1000, "r" * 1000)).save(tmp_path / "wordy.bci")
    served = serve(model=tmp_path / "wordy.bci")
    deaf = cleanup.enter_context(zmq.Context.instance().socket(zmq.SUB))
    deaf.linger, deaf.rcvhwm, deaf.rcvbuf = 0, 1, 1024
    deaf.subscribe("")
    deaf.connect(served.endpoint)
    assert deaf.poll(60_000)
    source = amplifier(served.stream)
    for seed in range(5):  # 12 MB of messages, beyond what TCP and ZeroMQ will hold for it
        source.send(noise(3200, seed=seed))
        served.until(
            lambda: served.order("status")["status"]["samples"] == source.sent, "the decisions"
        )
    status = served.status()
    assert len(served.decisions) == status["decisions"]
    assert status["decisions"] + status["dropped"]["stale"] == source.sent // 4 - 24
    assert served.stop() == 0
