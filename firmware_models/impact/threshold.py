"""The evidence that a candidate needs, for a chosen rate of false alarms.

In well-whitened noise, false alarms thin out e-fold with each further `nats_per_fold`, whatever the blade. A rougher
background shows itself in more near misses than such noise gives, and the threshold rises to match.
"""

from dataclasses import dataclass

import numpy as np

NEAR_MISS = (7.0, 10.0)
_ABOVE = 13.0
_MEMORIES_S = np.array([60.0, 900.0, 14400.0])
_CALM_NATS = 1.0
_NATS_PER_EXCESS_FOLD = 2.0


@dataclass(frozen=True)
class Calibration:
    """Noise alone passes `once_a_day` nats once a day, and makes `near_misses_per_s`."""

    once_a_day: float
    nats_per_fold: float
    near_misses_per_s: float


class Threshold:
    def __init__(self, calibration: Calibration, false_alarms_per_day: float) -> None:
        self.calibration = calibration
        self._false_alarms_per_day = false_alarms_per_day
        self._counts = np.zeros((2, len(_MEMORIES_S)))
        self._counted_s = 0.0

    def observe(self, time_s: float, evidence: float) -> None:
        self._counts = self._faded(time_s)
        self._counted_s = time_s
        if NEAR_MISS[0] <= evidence < _ABOVE:
            self._counts[int(evidence >= NEAR_MISS[1])] += 1

    def at(self, time_s: float, *, calm: bool = False) -> float:
        """`calm` noise, which neither swells nor fades, is known better than an ordinary blade's and needs less."""
        # Noise grows rarer with evidence and faint strikes grow commoner, so the difference leaves strikes out.
        near, above = self._faded(time_s)
        surely = near - above - 2 * np.sqrt((near + above) / 2 + 1)
        expected = self.calibration.near_misses_per_s * _MEMORIES_S * -np.expm1(-(time_s + 10) / _MEMORIES_S)
        excess = max(1.0, float((surely / expected).max()))
        steady = self.calibration.once_a_day - self.calibration.nats_per_fold * np.log(self._false_alarms_per_day)
        return float(steady + _NATS_PER_EXCESS_FOLD * np.log(excess) - _CALM_NATS * calm)

    def _faded(self, time_s: float) -> np.ndarray:
        return self._counts * np.exp(min(0.0, self._counted_s - time_s) / _MEMORIES_S)
