import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_online import InputError, Recording, evaluate, train
from bci_online.recordings.recording import Segment
from bci_online.training.epoching import cut_trials
from bci_online.training.fit_settings import FitSettings
from bci_online.training.folds import split_trials
from tests.training.sessions import CHANNELS, CLASSES, HOP, altered, decoded_accuracy, session


def counter(cues, samples=3000, **fields):
    """Each sample holds its own index."""
    events = [(cue, ("T1", "T2")[index % 2]) for index, cue in enumerate(cues)]
    return Recording.from_array(np.arange(samples)[:, None], 100, ["C3"], events, **fields)


def test_neither_a_trial_nor_its_lead_crosses_a_gap(caplog):
    segments = Segment(0, 1000, 0.0), Segment(1000, 3000, 60.0)
    recording = counter([100, 800, 980, 1010, 2000, 2900], segments=segments)
    trials = cut_trials([recording], CLASSES, FitSettings(trial=(0.25, 3)))
    assert [cue.sample for cue in trials.cues] == [100, 1010, 2000]
    assert "3 of 6 trials" in caplog.text
    signal, lead = trials.signal()[:, 0], trials.timing.warmup
    assert signal[1].min() == 1000
    np.testing.assert_array_equal(signal[1, lead:], np.arange(1035, 1310))
    assert all(
        np.ptp(piece) == len(piece) - 1 and (piece < 1000).std() == 0 for piece in trials.pieces()
    )


def test_a_trial_that_was_given_up_is_left_out_however_late_that_was_marked(caplog):
    events = [(100, "T1"), (200, "void"), (700, "T2"), (1150, "void"), (1300, "T1")]
    recording = Recording.from_array(np.arange(2000)[:, None], 100, ["C3"], events)
    trials = cut_trials([recording], CLASSES, FitSettings(trial=(0.25, 3)))
    assert [cue.sample for cue in trials.cues] == [1300]
    assert "marked void" in caplog.text


@settings(max_examples=25)
@given(
    st.lists(st.integers(20, 300), min_size=14, max_size=20),
    st.sampled_from(["chronological", "2x3"]),
)
def test_a_fold_trains_on_no_sample_of_its_test_trials(paces, cv):
    recording = counter(np.cumsum(paces).tolist(), samples=sum(paces) + 200)
    trials = cut_trials([recording], CLASSES, FitSettings(trial=(0, 1)))
    for fold in split_trials(trials, cv, seed=0).folds:
        rest = trials.without(fold.held_out)
        seen = np.concatenate([rest.signal().ravel(), *(each.ravel() for each in rest.pieces())])
        tested = trials.select(fold.test).signal()[..., trials.timing.warmup :]
        assert len(seen)
        assert not np.isin(tested, seen).any()


def test_overlapping_and_contradictory_cues_are_reported(caplog):
    recording = counter([100, 300, 1000, 1000, 2000])
    assert [cue.sample for cue in cut_trials([recording], CLASSES, FitSettings()).cues] == [
        100,
        300,
        2000,
    ]
    assert "1 trials overlap" in caplog.text
    assert "two classes share a sample" in caplog.text


def test_classes_recorded_in_blocks_are_reported(caplog):
    cut_trials([session(1)], CLASSES, FitSettings())
    assert not caplog.text
    cut_trials([session(1, labels=["T1"]), session(2, labels=["T2"])], CLASSES, FitSettings())
    assert "one block" in caplog.text


@pytest.mark.parametrize("sfreq", [100, 125, 160, 256, 499.8])
@pytest.mark.parametrize("window", [0.5, 2, 3])
def test_the_last_window_ends_with_the_trial(sfreq, window):
    recording = Recording.from_array(np.zeros((5000, 1)), sfreq, ["C3"], [(0, "T1"), (2500, "T2")])
    timing = cut_trials([recording], CLASSES, FitSettings(window=window)).timing
    assert timing.window == round(window * sfreq)
    assert timing.starts[0] >= 0
    assert timing.starts[-1] + timing.window == timing.length


def test_channel_order_and_spelling_change_nothing():
    first, second = session(1), session(2)
    names = [f"EEG {name.upper()}-Ref".replace("T7", "T3") for name in CHANNELS]
    respelt = altered(second, second.read()[:, ::-1], names[::-1])
    models = [train([first, other], CLASSES, method="csp") for other in (second, respelt)]
    assert models[0].id == models[1].id


def test_a_channel_that_one_recording_lacks_is_left_out(caplog):
    second = session(2)
    model = train(
        [session(1), altered(second, second.read()[:, :-1], CHANNELS[:-1])], CLASSES, method="csp"
    )
    assert model.channels == CHANNELS[:-1]
    assert "not in every recording: T7" in caplog.text
    with pytest.raises(InputError, match="too few channels in common"):
        train([session(1), altered(second, channels=list("abcdefgh"))], CLASSES, method="csp")


def test_a_faster_recording_is_resampled_with_its_cues():
    slow, fast = session(1, 3), session(2, sfreq=250)
    trials = cut_trials([slow, fast], CLASSES, FitSettings())
    assert [cue.sample for cue in trials.cues if cue.run == 1] == list(range(300, 11000, 700))
    model = train([slow, fast], CLASSES, method="csp", hop=HOP)
    assert model.sfreq == 100
    assert decoded_accuracy(model, session(3)) >= 0.9


def test_short_epochs_train_and_evaluate_without_flags(tmp_path):
    recording = session(1, 12)
    events = sorted(recording.events, key=lambda event: event.label)
    np.savez(
        tmp_path / "epochs.npz",
        X=np.array([recording.read(cue, cue + 150).T for cue, _, _ in events]),
        y=[event.label for event in events],
    )
    options = {"sfreq": 100, "unit": "uV"}
    model = train(tmp_path / "epochs.npz", CLASSES, method="csp", **options)
    assert model.window == 150
    assert decoded_accuracy(model, session(2)) >= 0.9
    [result] = evaluate(tmp_path / "epochs.npz", CLASSES, methods="csp", **options)["results"]
    assert result["accuracy"] >= 0.9
    assert (result["cv"], result["adapted"]) == ("1x5", False)
