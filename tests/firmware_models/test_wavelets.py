import numpy as np
import pytest

from firmware_models.wavelets import scalogram


@pytest.mark.parametrize("tone_hz", [60, 150, 300])
def test_a_burst_shows_at_its_time_and_frequency(tone_hz):
    time_s = np.arange(400) / 800
    hz, power = scalogram(
        np.cos(2 * np.pi * tone_hz * time_s) * np.exp(-(((time_s - 0.2) / 0.04) ** 2)), 800, scales=64
    )
    row, column = np.unravel_index(power.argmax(), power.shape)
    assert hz[row] == pytest.approx(tone_hz, rel=0.06)
    assert time_s[column] == pytest.approx(0.2, abs=0.005)
