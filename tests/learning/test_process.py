import pytest

from bci_online.errors import InputError
from bci_online.learning import memory
from bci_online.learning.examples import Span
from bci_online.learning.fitting import settings_of
from bci_online.learning.folder import PersonFolder
from bci_online.learning.online import Assignment
from bci_online.learning.process import FolderLearner
from bci_online.training.epoching import cut_trials
from tests.learning.people import calibrated, run
from tests.training.sessions import CLASSES


@pytest.fixture
def worker(tmp_path, monkeypatch):
    """Fifty trials have come since it started, and it remembers forty."""
    monkeypatch.setattr(memory, "MOST_TRIALS", 40)
    model, _ = calibrated(3)
    trials = cut_trials([run(1, 25)], CLASSES, settings_of(model, None))
    started = FolderLearner(Assignment(model, True, model.id, tmp_path / trials.recordings[0].name))
    for number, example in enumerate(memory.examples_of(trials, Span.of(model))):
        PersonFolder(tmp_path).save_example(example, model, number)
    return started


def test_the_cache_keeps_no_more_than_the_memory(worker, tmp_path):
    assert worker.refit().model.provenance["trials"] == {"left": 20, "right": 20}
    assert len(list(tmp_path.rglob("*.npz"))) == 40


def test_a_model_that_cannot_be_kept_is_not_used(worker, monkeypatch):
    def refuse(*_):
        raise InputError("the disk is full.")

    monkeypatch.setattr(PersonFolder, "save_model", refuse)
    report = worker.refit()
    assert report.model is None
    assert "the disk is full" in report.warning
    assert worker.learner.model is calibrated(3)[0]
