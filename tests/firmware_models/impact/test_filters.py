import numpy as np
import pytest
from scipy import signal

from firmware_models.impact.channel import Channel
from firmware_models.impact.filters import HighPass, convolution_matrix, convolve_chunks
from firmware_models.impact.history import History
from tests.support.impacts import LOUD, quiet, ring, struck


@pytest.mark.parametrize("rate", [400, 1000, 1400])
def test_high_pass_is_scipys_butterworth_whatever_the_block(rate):
    samples = np.random.default_rng(0).normal(size=6400).astype(np.float32)
    high_pass, differences = HighPass(rate), np.diff(samples, prepend=np.float32(0))
    filtered = np.concatenate([high_pass.push(part) for part in np.split(differences, [64, 640, 704])])
    assert filtered == pytest.approx(signal.lfilter(*signal.butter(2, 5, "highpass", fs=rate), samples), abs=1e-4)


def test_convolving_by_matrix_is_convolving():
    rng = np.random.default_rng(1)
    taps, samples = rng.normal(size=65), rng.normal(size=64 + 256).astype(np.float32)
    expected = np.convolve(samples, taps, "valid")
    assert convolve_chunks(samples, convolution_matrix(taps)) == pytest.approx(expected, abs=1e-4)


def test_history_is_blank_outside_what_it_holds():
    history = History(2)
    history.append(np.arange(4))
    history.append(np.arange(4, 6))
    np.testing.assert_array_equal(history.read(1, 7), [np.nan, 2, 3, 4, 5, np.nan])


def test_whitening_leaves_flat_noise_of_unit_power():
    white = Channel(1000, 0).push(quiet(128, LOUD))[16000:]
    _, density = signal.welch(white, nperseg=32, return_onesided=False, detrend=False)
    assert density == pytest.approx(np.ones(32), abs=0.35)


@pytest.mark.parametrize("peak_g", [0.05, 10])
def test_strikes_are_not_learned_as_background(peak_g):
    samples = quiet(64)
    gains = []
    for heard in (samples, struck(samples, np.arange(3, 63, 2), ring(peak_g))):
        channel = Channel(1000, 0)
        channel.push(heard)
        gains.append(np.linalg.norm(channel.response(ring())))
    assert gains[1] == pytest.approx(gains[0], rel=0.04)
