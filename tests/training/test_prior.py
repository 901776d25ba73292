import json
from pathlib import Path

import numpy as np
import pytest

from bci_online import Decoder, InputError, Recording, load_model, train
from bci_online.methods import RCSP, Auto
from bci_online.methods.base import FitContext
from bci_online.methods.priors.prior import load_prior
from bci_online.training.prior import learn_prior
from tests.decoding.model.test_archive import members, npy, rewritten
from tests.methods.people import CHANNELS, SFREQ, calibration, signal, trials_of
from tests.training.sessions import altered, command, decoded_accuracy, write_edf

GOLDEN = Path(__file__).parent / "formats" / "version-1.prior"
CLASSES = {"left": "left", "right": "right"}
NEW = 9  # a person who is in no prior


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    people = [write_edf(calibration(n), folder / f"p{n}" / "run.edf").parent for n in range(4)]
    code, out, _ = command("prior", *people, "--classes", "left,right", "--out", folder / "lab")
    assert code == 0
    return folder / "lab", out


@pytest.fixture(scope="module")
def path(lab):
    return lab[0]


def unlabelled(plan, **options):
    return Recording.from_array(signal(plan, NEW, **options), SFREQ, CHANNELS)


def test_the_command_tells_how_well_the_prior_carries_over(lab):
    path, out = lab
    prior = load_prior(path)
    assert "from 4 people: 80 trials, 12 channels" in out
    assert f"alone: {prior.provenance['accuracy']:.2f}" in out
    assert prior.provenance["accuracy"] > 0.9
    assert json.loads(command("inspect", path, "--json")[1])["people"] == 4


def test_each_persons_figure_comes_from_the_others_alone():
    contrary = calibration(2)
    swapped = [(at, "left" if label == "right" else "right") for at, label, _ in contrary.events]
    prior = learn_prior({"a": calibration(0), "b": altered(contrary, events=swapped)}, CLASSES)
    assert prior.provenance["accuracy"] < 0.2
    assert prior.gain < 0.2


def test_a_prior_makes_up_for_few_trials(path):
    def accuracy(person, prior):
        context = FitContext(channels=CHANNELS, prior=prior)
        fitted = Auto(SFREQ).fit(*trials_of(3, person, depth=0.25), context=context)
        return fitted.score(*trials_of(60, person, seed=1, depth=0.25))

    prior = load_prior(path)
    assert np.mean([accuracy(n, prior) - accuracy(n, None) for n in range(NEW, NEW + 6)]) > 0.02


def test_a_persons_own_trials_overrule_a_prior_that_is_wrong_for_them(path):
    (X, y), (unseen, truth) = trials_of(15, NEW), trials_of(50, NEW, seed=1)
    context = FitContext(channels=CHANNELS, prior=load_prior(path))
    assert Auto(SFREQ).fit(X, y[::-1], context=context).score(unseen, truth[::-1]) > 0.9


def test_an_unlabelled_recording_gives_a_first_model(path, tmp_path):
    rest = write_edf(unlabelled([("rest", 60)]), tmp_path / "rest.edf")
    code, out, _ = command("train", rest, "--prior", path, "--out", tmp_path / "first.bci")
    model = load_model(tmp_path / "first.bci")
    assert code == 0
    assert "accuracy is unknown" in out
    assert decoded_accuracy(model, calibration(NEW, seed=1), CLASSES) >= 0.85
    for held in CLASSES:
        decisions = Decoder(model).push(signal([(held, 20)], NEW, seed=2))
        assert np.mean([each.label == held for each in decisions if each.time > 10]) > 0.9


def test_a_first_model_never_reads_the_events(path):
    labelled = calibration(NEW)
    assert train(labelled, prior=path).id == train(altered(labelled, events=[]), prior=path).id


def test_montages_are_matched_by_name(path):
    order = [6, 1, 9, 0, 5, 2]
    names = [f"EEG {CHANNELS[index].lower()}-Ref" for index in order[:-1]] + ["Pz"]

    def recorded(whole):
        return altered(whole, 1000 * whole.read()[:, order], names)

    test = recorded(calibration(NEW, seed=1))
    assert decoded_accuracy(train(recorded(calibration(NEW)), prior=path), test, CLASSES) >= 0.85


def test_classes_are_matched_by_name(path):
    X, y = trials_of(4, NEW, depth=0)
    unseen, truth = trials_of(30, NEW, seed=1)
    renamed = {"left": "left", "right": "RIGHT"}  # which sorts first
    context = FitContext(channels=CHANNELS, prior=load_prior(path))
    fitted = Auto(SFREQ).fit(X, [renamed[each] for each in y], context=context)
    assert fitted.score(unseen, [renamed[each] for each in truth]) > 0.7


def test_people_may_have_different_montages():
    def keeping(person, picks):
        whole = calibration(person)
        return altered(whole, whole.read()[:, picks], [CHANNELS[index] for index in picks])

    people = {"a": keeping(0, [0, 1, 2, 3]), "b": keeping(1, [1, 0, 5, 6]), "c": calibration(2)}
    prior = learn_prior(people, CLASSES)
    assert prior.present.sum(axis=1).tolist() == [4, 4, 12]
    assert prior.provenance["accuracy"] > 0.85


def test_rcsp_is_steered_to_the_channels_that_others_use(path):
    prior, (X, y) = load_prior(path), trials_of(10, NEW, depth=0.2)
    penalties = prior.channel_penalties([*CHANNELS, "Pz"])
    assert penalties[:2].mean() < 0.9 * np.median(penalties)
    assert penalties[-1] == 1

    def share_of_c3_and_c4(given):
        context = FitContext(channels=CHANNELS, prior=given)
        [branch] = RCSP(SFREQ, alpha=1).fit(X, y, context=context).model_.branches
        return np.square(branch.projection[0, :2]).sum() / np.square(branch.projection).sum()

    assert share_of_c3_and_c4(prior) > share_of_c3_and_c4(None) + 0.02


def test_what_a_prior_cannot_serve_is_refused(path):
    own = calibration(NEW, trials=5)
    strange = altered(own, channels=[f"E{n}" for n in range(12)])
    for cause, recording, classes, options in (
        ("like montage", strange, CLASSES, {}),
        ("same names", own, "left=up,right=down", {}),
        ("same --band", own, CLASSES, {"band": (32, 45)}),
        ("needs labelled trials", own, None, {"method": "csp"}),
        ("Record a minute", unlabelled([("rest", 10)]), None, {}),
    ):
        with pytest.raises(InputError, match=cause):
            train(recording, classes, prior=path, **options)


def test_one_recording_cannot_be_two_people(path, tmp_path):
    copy = write_edf(calibration(0), tmp_path / "copy" / "run.edf").parent
    flags = "--classes", "left,right", "--out", tmp_path / "out"
    code, _, err = command("prior", path.parent / "p0", copy, *flags)
    assert (code, "Leave one out" in err) == (2, True)
    assert not (tmp_path / "out").exists()


def test_training_on_a_recording_of_the_prior_draws_a_warning(path, caplog):
    train(path.parent / "p0", CLASSES, prior=path, calibration_folds=0)
    assert "is in the prior too" in caplog.text


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"format_version": 2}, "format version 2, newer"),
        ({"channels": ["C3", "C4"]}, "covariances has shape"),
        ({"channels": ["C3"] * 12}, "same name"),
        ({"classes": ["left"]}, "classes"),
        ({"gain": -1}, "gain"),
        ({"kind": "meg"}, "kind"),
        ({"bands": "absent.npy"}, "lacks"),
    ],
)
def test_a_damaged_document_is_refused(path, fields, cause):
    document = json.loads(members(path)["prior.json"]) | fields
    with pytest.raises(InputError, match=cause):
        load_prior(rewritten(path, {"prior.json": json.dumps(document)}))


@pytest.mark.parametrize(
    "spoil",
    [
        np.negative,
        np.zeros_like,
        np.triu,
        lambda good: good * np.nan,
        lambda good: good * 1e300,
        lambda good: good[:0],
        lambda good: good.astype(object),
    ],
)
def test_damaged_covariances_are_refused(path, spoil):
    name = json.loads(members(path)["prior.json"])["covariances"]
    with pytest.raises(InputError, match="damaged"):
        load_prior(rewritten(path, {name: npy(spoil(load_prior(path).covariances))}))


def test_other_files_are_refused_by_train(path, tmp_path):
    (tmp_path / "cut").write_bytes(path.read_bytes()[:-100])
    train(calibration(NEW), prior=path).save(tmp_path / "model")
    for name, cause in ("cut", "not a prior file"), ("model", "is a model, not a prior"):
        flags = "--prior", tmp_path / name, "--out", tmp_path / "out"
        code, _, err = command("train", path.parent / "p0", *flags)
        assert (code, cause in err) == (2, True)
    assert not (tmp_path / "out").exists()


def test_a_prior_of_format_version_1_still_works():
    """The file was learned from simulated people 0 to 2, and is never made again."""
    prior = load_prior(GOLDEN)
    assert (prior.channels, prior.classes) == (CHANNELS[:7], ("left", "right"))
    assert prior.provenance["simulated"]
    assert prior.id == "a940a15d2dc8"
    model = train(calibration(NEW), prior=GOLDEN)
    assert decoded_accuracy(model, calibration(NEW, seed=1), CLASSES) >= 0.85
