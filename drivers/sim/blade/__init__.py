"""A simulated blade: what its accelerometer and contact microphone feel, at 1 kHz."""

import math

import numpy as np

from drivers.sim.blade.background import CHUNK, Background
from drivers.sim.blade.strikes import ONSET, RATE_HZ, STRIKE_SAMPLES, draw_strike

MIC_LIMIT_V = 1.6
_PEAK_G = (1.2, 3.0)
_SHARE_FELT_BY_OTHER_BLADES = 0.2


class SimulatedBlade:
    """A background with a clear strike wherever `start_s` plus the time elapsed is a multiple of `impact_every_s`.

    With `blade` (1 to 3) the strikes are those of a whole rotor, whatever the seed: each hits one blade and shakes
    the other two.
    """

    rate_hz = float(RATE_HZ)

    def __init__(
        self, *, seed: int = 0, start_s: float = 0.0, impact_every_s: float | None = None, blade: int | None = None
    ) -> None:
        self._seed = seed
        self._every_s = impact_every_s
        self._blade = blade
        self._background = Background(seed)
        self._index, skipped = divmod(round(start_s * RATE_HZ), CHUNK)
        self._unread = self._chunk(self._index)[skipped:]

    def read(self, count: int) -> np.ndarray:
        """The next samples as (count, 4): x (out of plane), y and z in g, and the microphone in volts."""
        if count > len(self._unread):
            first = self._index + 1
            self._index += math.ceil((count - len(self._unread)) / CHUNK)
            self._unread = np.concatenate([self._unread, *map(self._chunk, range(first, self._index + 1))])
        samples, self._unread = self._unread[:count], self._unread[count:]
        return samples

    def _chunk(self, index: int) -> np.ndarray:
        samples = self._background.chunk(index)
        if self._every_s:
            start, spacing = index * CHUNK, self._every_s * RATE_HZ
            first = math.ceil((start - STRIKE_SAMPLES) / spacing)
            for number in range(first, math.floor((start + CHUNK + ONSET) / spacing) + 1):
                add_at(samples, self._strike(number), round(number * spacing) - ONSET - start)
        np.clip(samples[:, 3], -MIC_LIMIT_V, MIC_LIMIT_V, out=samples[:, 3])
        return samples

    def _strike(self, number: int) -> np.ndarray:
        rng = np.random.default_rng([0 if self._blade else self._seed, 2, number % 2**63])
        strike = draw_strike(rng) * rng.uniform(*_PEAK_G)
        if self._blade and self._blade != struck_blade(number):
            strike *= _SHARE_FELT_BY_OTHER_BLADES
        return strike


def struck_blade(number: int) -> int:
    """The blade (1 to 3) that a rotor's strike of this number hits."""
    return number % 3 + 1


def add_at(samples: np.ndarray, addition: np.ndarray, start: int) -> None:
    """Add in place from row `start`, leaving out what falls outside `samples`."""
    first, last = max(start, 0), min(start + len(addition), len(samples))
    if first < last:
        samples[first:last] += addition[first - start : last - start]
