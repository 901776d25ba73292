import numpy as np

from bci_online.decoding.model.branch import Branch
from bci_online.methods.shared.delays import delayed_log_power, phases, stack_lags
from bci_online.methods.shared.spectrum import spectra_of
from tests.methods.small import (
    TRIALS,
    Y,
)


def test_delays_in_the_fourier_domain_are_those_of_the_decoder(rng):
    taps, delays, spectra = (
        rng.standard_normal((3, 12, 2)),
        (0, 2, 4),
        spectra_of(TRIALS, skirts=True),
    )
    taps[1] = 0
    searched = delayed_log_power(spectra, taps, delays, 100)
    measured = TRIALS.features([Branch(taps, TRIALS.sos, delays=delays)])[:, 0]
    assert np.abs(searched - measured).mean() < 0.05
    lagged = spectra.scatter(phases(delays, spectra.freqs, 100), np.zeros(len(Y), int))
    flat = taps.reshape(-1, 2)
    powers = np.diag(flat.T @ stack_lags(lagged.swapaxes(0, 1))[0] @ flat)
    np.testing.assert_allclose(powers, np.exp(searched).sum(axis=0))
