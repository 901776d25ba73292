from dataclasses import replace

import numpy as np
import pytest

from bci_online import Decoder, InputError
from bci_online.decoding.channels import numbered_names
from bci_online.decoding.signal.feed import Feed
from tests.decoding.models import CAP, CHANNELS, cap_model, cap_signal, noise, power_model


def test_columns_are_picked_and_scaled():
    signal = noise(10)
    raw = np.column_stack([np.arange(10), signal[:, ::-1] / np.arange(1, 7)])
    feed = Feed(power_model(), CHANNELS[::-1], 100, columns=range(1, 7), scales=range(1, 7))
    np.testing.assert_allclose(feed.convert(raw, range(10))[0], signal)


def test_too_low_a_rate_is_refused():
    with pytest.raises(InputError, match="50 Hz, is lower than the model's 100 Hz"):
        Feed(power_model(), CHANNELS, 50)


def test_a_source_may_lack_a_few_channels_but_not_many():
    model, signal = cap_model(), cap_signal(4)
    feed = Feed(model, CAP[2:], 250)
    decoder = Decoder(model, missing=feed.missing)
    decisions = decoder.push(*feed.convert(signal[:, 2:], np.arange(1000) / 250))
    assert decoder.replaced == {"FC3": "missing", "FC1": "missing"}
    assert decisions == Decoder(model, exclude=CAP[:2]).push(signal)
    with pytest.raises(InputError, match="missing channels: FC3, FC1"):
        Feed(model, CAP[8:], 250)


def test_an_unlabelled_source_gets_the_names_that_it_had_in_training():
    model, signal = replace(power_model(), given_names=("EOG", *CHANNELS[::-1])), noise(5, 7)
    feed = Feed(model, numbered_names(7), 100)
    np.testing.assert_array_equal(feed.convert(signal, range(5))[0], signal[:, :0:-1])
    assert feed.warnings == []
