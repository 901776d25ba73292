import io
import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_online import Decoder, InputError, load_model
from tests.decoding.models import every_part_model, noise, power_model, probabilities


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "whole.bci"
    replace(every_part_model(), provenance={"method": "hand-built"}).save(path)
    return path


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rewritten(path, changes):
    target = path.with_name("changed.bci")
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, data in (members(path) | changes).items():
            if data is not None:
                archive.writestr(name, data)
    return target


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


def edited(path, **fields):
    document = json.loads(members(path)["model.json"]) | fields
    return rewritten(path, {"model.json": json.dumps(document)})


def refused_or_sound(path):
    try:
        model = load_model(path)
    except InputError as error:
        assert path.name in str(error)  # noqa: PT017 (either outcome is allowed)
    else:
        assert np.isfinite(probabilities(Decoder(model).push(noise(300)))).all()


def test_a_saved_model_decides_the_same(saved):
    model, signal = load_model(saved), noise(400)
    assert Decoder(model).push(signal) == Decoder(every_part_model()).push(signal)
    assert model.provenance == {"method": "hand-built"}
    assert model.id == every_part_model().id != every_part_model(rbf=False).id


def test_provenance_becomes_strict_json(tmp_path):
    provenance = {"score": np.nan, "band": np.array([7, 30]), "seed": np.int64(1), "née": "µ"}
    replace(power_model(), provenance=provenance).save(tmp_path / "m")
    expected = {"score": None, "band": [7, 30], "seed": 1, "née": "µ"}
    assert load_model(tmp_path / "m").provenance == expected


def test_a_failed_save_keeps_the_old_file_and_leaves_nothing(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "m.bci").write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        power_model().save(tmp_path / "m.bci")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"format_version": 99}, "format version 99, newer"),
        ({"sfreq": 1e6}, "50 kHz"),
        ({"window": 10**9}, "60 s"),
        ({"hop": 0}, "hop"),
        ({"classes": [str(n) for n in range(33)]}, "32 classes"),
        ({"channels": [str(n) for n in range(2049)]}, "2,048"),
        ({"channels": ["C3"]}, "projection has shape"),
        ({"unit": "V"}, "unit"),
    ],
)
def test_a_wrong_field_is_named(saved, fields, cause):
    with pytest.raises(InputError, match=cause):
        load_model(edited(saved, **fields))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"0.npy": npy(np.full((1, 6, 2), np.nan))}, "not finite"),
        ({"1.npy": npy(np.array([[1.0, 0, 0, 1, -2.5, 1.2]]))}, "unstable"),
        ({"0.npy": npy(np.array([{}], dtype=object))}, "does not hold 64-bit numbers"),
        ({"0.npy": npy(np.ones(100))[:200]}, "not the size"),
        ({"0.npy": None}, "lacks '0.npy'"),
        ({"model.json": "[" * 100_000}, "damaged"),
    ],
    ids=["nan", "unstable", "pickle", "short", "absent", "nested"],
)
def test_a_wrong_member_is_named(saved, changes, cause):
    with pytest.raises(InputError, match=cause):
        load_model(rewritten(saved, changes))


def test_a_model_that_unpacks_past_the_limit_is_refused(saved):
    with pytest.raises(InputError, match="256 MiB"):
        load_model(rewritten(saved, {"0.npy": bytes(257 * 2**20)}))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.bci: no such file"):
        load_model(tmp_path / "absent.bci")


@given(data=st.data())
def test_a_truncated_file_is_refused(saved, data):
    whole, target = saved.read_bytes(), saved.with_name("cut.bci")
    target.write_bytes(whole[: data.draw(st.integers(0, len(whole) - 1))])
    with pytest.raises(InputError, match="damaged"):
        load_model(target)


@settings(max_examples=200)
@given(data=st.data())
def test_a_changed_byte_is_refused_or_changes_nothing(saved, data):
    damaged, target = bytearray(saved.read_bytes()), saved.with_name("flipped.bci")
    damaged[data.draw(st.integers(0, len(damaged) - 1))] ^= data.draw(st.integers(1, 255))
    target.write_bytes(damaged)
    try:
        outcome = load_model(target).id
    except InputError:
        outcome = "refused"
    assert outcome in ("refused", load_model(saved).id)


@settings(max_examples=300)
@given(
    data=st.data(),
    value=st.sampled_from(
        [None, True, -1, 0, 3, 10**400, 1e308, np.nan, "", "2.npy", [], [[]], {}]
    ),
)
def test_any_wrong_value_in_the_document_is_refused_or_decodes(saved, data, value):
    document = json.loads(members(saved)["model.json"])
    slots, nodes = [], [document]
    for node in nodes:
        for key in node if isinstance(node, dict) else range(len(node)):
            slots.append((node, key))
            if isinstance(node[key], dict | list):
                nodes.append(node[key])
    node, key = slots[data.draw(st.integers(0, len(slots) - 1))]
    node[key] = value
    refused_or_sound(rewritten(saved, {"model.json": json.dumps(document)}))


@settings(max_examples=150)
@given(data=st.data())
def test_any_damage_inside_an_array_is_refused_or_decodes(saved, data):
    arrays = {name: body for name, body in members(saved).items() if name.endswith(".npy")}
    name = data.draw(st.sampled_from(sorted(arrays)))
    body = bytearray(arrays[name])
    body[data.draw(st.integers(0, len(body) - 1))] = data.draw(st.integers(0, 255))
    refused_or_sound(rewritten(saved, {name: bytes(body)}))


@pytest.mark.parametrize(
    "change",
    [
        {"spread": 0},
        {"level": "high"},
        {"score_count": 5},
        {"window": 10**9},
        {"branches": []},
        {"rest_classes": ["a", "b", "c"]},
    ],
    ids=str,
)
def test_a_damaged_detector_is_refused(change, tmp_path):
    path = tmp_path / "whole.bci"
    load_model(Path(__file__).parents[1] / "formats" / "version-2-detector.bci").save(path)
    detector = json.loads(members(path)["model.json"])["detector"]
    with pytest.raises(InputError, match="is damaged"):
        load_model(edited(path, detector=detector | change))


def test_a_prior_or_a_recording_is_not_called_a_damaged_model(tmp_path):
    with pytest.raises(InputError, match="is a prior, not a model"):
        load_model(Path(__file__).parents[2] / "training" / "formats" / "version-1.prior")
    (tmp_path / "run.edf").write_bytes(b"0" * 300)
    with pytest.raises(InputError, match="is a recording"):
        load_model(tmp_path / "run.edf")
