"""The continuous wavelet transform, for the impact features and for pictures of a strike."""

from functools import lru_cache

import numpy as np

_MORLET = 5.0
_HIGHEST, _LOWEST = 0.45, 0.015  # cycles a sample


def scalogram(samples: np.ndarray, rate_hz: float, *, scales: int = 16) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, highest first, and |W|² as (frequency, time), with Morlet wavelets. The samples wrap around.

    Summed over frequency, |W|² is the time marginal integration (TMI).
    """
    cycles, wavelets = _wavelets(len(samples), scales)
    transform = np.fft.ifft(np.fft.rfft(samples) * wavelets, len(samples))
    return cycles * rate_hz, transform.real**2 + transform.imag**2


@lru_cache(maxsize=4)
def _wavelets(length: int, scales: int) -> tuple[np.ndarray, np.ndarray]:
    cycles = np.geomspace(_HIGHEST, _LOWEST, scales)
    detuning = _MORLET * (np.fft.rfftfreq(length) / cycles[:, None] - 1)
    return cycles, np.exp(-(detuning**2) / 2) / np.sqrt(cycles[:, None])
