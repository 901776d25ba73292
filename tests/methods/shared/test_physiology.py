import numpy as np
import pytest

from bci_online.methods.shared.physiology import mirror_images, sensorimotor, smoothing, sub_bands


def test_electrode_names_give_the_layout():
    names = ["Fc3.", "EEG C3-Ref", "C1", "cz", "C4", "T3", "T8", "O1", "EMG"]
    assert sensorimotor(names, "eeg").tolist() == [0, 1, 2, 3, 4]
    assert mirror_images(names, "eeg").tolist() == [-1, 4, -1, 3, 1, 6, 5, -1, -1]
    assert np.flatnonzero(smoothing(names, "eeg")[1] > 0.05).tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("names", "kind"),
    [
        ([f"{bank}{n}" for bank in "ABC" for n in range(1, 33)], "eeg"),
        (["ch1", "ch2", "ch3", "ch4"], "eeg"),
        (["C1", "C2", "C3", "C4", "F1"], "ecog"),
    ],
)
def test_other_names_are_not_taken_for_a_cap(names, kind):
    assert len(sensorimotor(names, kind)) == len(names)
    assert (mirror_images(names, kind) == -1).all()
    assert np.array_equal(smoothing(names, kind), np.eye(len(names)))


def test_bands_follow_the_kind_of_signal():
    assert sub_bands((7, 30), "eeg") == [(7, 14), (14, 22), (22, 30)]
    assert sub_bands((8, 13), "eeg") == [(8, 13)]
    assert sub_bands((40, 200), "ecog") == [(40, 68.4), (68.4, 117), (117, 200)]
