"""What status and the log say of lost electrodes and of withheld decisions."""

from dataclasses import replace

from bci_online.decoding.quality.repair import learn_channel_stats
from tests.decoding.models import CAP, brain_model, brain_signal, noise, power_model


def test_lasting_withholding_is_a_warning_with_its_cause_and_bad_health(bench):
    served = bench.serve()
    source = bench.amplifier(served.stream)
    blink = noise(600)
    blink[300:303] += 5000
    source.send(blink)
    assert served.digested(600)["dropped"]["withheld"] > 25
    assert not any("withheld" in text for status in served.statuses for text in status["warnings"])

    source.begin(None)
    source.start(gains=0)
    status = served.warning("decisions are withheld")
    assert (status["state"], status["healthy"]) == ("running", False)
    assert "flat" in status["warnings"][0]
    source.gains = 1
    served.status(where=lambda status: status["healthy"])
    served.until(lambda: "usable again" in served.log, "the log")


def test_with_the_cap_off_health_is_bad_and_a_model_loaded_then_labels_nothing(bench, tmp_path):
    replace(brain_model(), window=125).save(path := tmp_path / "cap.bci")
    served = bench.serve(model=path)
    source = bench.amplifier(served.stream, CAP, sfreq=250)
    source.send(noise(8 * 250, len(CAP)))
    status = served.digested(source.sent)
    assert not status["healthy"]
    assert "no brain" in status["warnings"][0]

    before = len(served.decisions)
    assert served.order("load", path=str(path))["ok"]
    source.send(noise(2 * 250, len(CAP), seed=1))
    served.digested(source.sent)
    assert {decision["quality"] for decision in served.decisions[before:]} == {"artifact"}

    source.send(brain_signal(7) - 1000)
    assert served.digested(source.sent)["healthy"]


def test_lost_excluded_and_absent_electrodes_are_replaced_and_named(bench, tmp_path):
    present = ["C3", "C4", "Cz", "F3", "Fz", "F4", "P3", "Pz", "P4", "T7", "T8", "O1", "O2"]
    model = power_model([*present, "Iz"])
    stats = learn_channel_stats(model, [noise(3000, len(model.channels))])
    replace(model, channel_stats=stats).save(tmp_path / "cap.bci")
    served = bench.serve("--exclude", "t7", model=tmp_path / "cap.bci")
    source = bench.amplifier(served.stream, present)

    def play(seconds, flat=None):
        source.send(noise(100 * seconds, len(present)) * [name != flat for name in present])
        status = served.digested(source.sent)
        assert served.decisions[-1]["label"]
        return status

    status = play(10, flat="O1")
    assert status["replaced"] == {"Iz": "missing", "T7": "excluded", "O1": "flat"}
    assert status["channels"]["O1"] == "replaced"
    served.until(lambda: "O1 (flat)" in served.log, "the log")
    assert served.order("set", settings={"exclude": ""})["ok"]
    assert play(15)["replaced"] == {"Iz": "missing"}
    served.until(lambda: "in use again: O1" in served.log, "the log")
