import numpy as np

from bci_online.console.connect.monitor import _Gauge
from bci_online.recordings.stream_header import parse_header
from tests.recordings.test_channel_check import EIGHT, unicorn
from tests.recordings.writers import stream_xml


def test_unlabelled_sensors_are_not_judged_as_electrodes():
    gauge = _Gauge(parse_header(stream_xml(count=17, sfreq=250)))
    first, second, *_ = np.split(unicorn(), 20)
    gauge.push(first)
    quality = gauge.measure(1.0)
    assert (gauge.layout.brain_names, quality["states"]) == (EIGHT, ["good"] * 8)
    assert "Not shown, as counters or sensors: ch9," in quality["warnings"][-1]
    assert gauge.push(second).shape == (250, 8)
