"""Values between the samples of an evenly sampled signal."""

import numpy as np

#: How many samples on each side of a position take part.
REACH = 4
_TAPS = np.arange(1 - REACH, REACH + 1)
_PHASES = 512


def _lanczos_table() -> np.ndarray:
    distance = np.arange(_PHASES)[:, None] / _PHASES - _TAPS
    weights = np.sinc(distance) * np.sinc(distance / REACH)
    return weights / weights.sum(axis=1, keepdims=True)


_WEIGHTS = _lanczos_table()


def interpolate(samples: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """(n, channels) `samples` at fractional indices; NaN within REACH of a NaN or of either end.

    A windowed sinc keeps the level of high frequencies the same at every fraction. Straight lines would make noise
    swell and fade as two sampling clocks slide past each other.
    """
    whole, phase = np.divmod(np.rint(positions * _PHASES).astype(np.int64), _PHASES)
    inside = (whole >= REACH - 1) & (whole < len(samples) - REACH)
    values = np.full((len(positions), samples.shape[1]), np.nan)
    values[inside] = np.einsum("nt,ntc->nc", _WEIGHTS[phase[inside]], samples[whole[inside, None] + _TAPS])
    return values
