"""What the sensors on a turning blade feel when nothing hits it.

Every chunk is a function of the seed and its own index, so a blade starts at once at any time. Noise is made as
overlapping segments under sine windows, whose squares add up to one.
"""

import numpy as np

from drivers.sim.blade.strikes import MIC_VOLTS_PER_G, RATE_HZ, log_uniform

CHUNK = 1024
SENSOR_NOISE_G = 0.004
CHIP_FILTER_HZ = 218.0

_HZ = np.fft.rfftfreq(2 * CHUNK, 1 / RATE_HZ)
_WINDOW = np.sin(np.pi * (np.arange(2 * CHUNK) + 0.5) / (2 * CHUNK))
_UNITS = np.array([1, 1, 1, MIC_VOLTS_PER_G])[:, None]


class _Wander:
    """A smooth, irregular function of time with a spread of about `size`, and its integral."""

    def __init__(self, rng: np.random.Generator, size: float, shortest_s: float, longest_s: float) -> None:
        self._omega = 2 * np.pi / np.array([[log_uniform(rng, shortest_s, longest_s)] for _ in range(3)])
        self._phase = rng.uniform(0, 2 * np.pi, (3, 1))
        self._size = size * np.sqrt(2 / 3)

    def at(self, time_s: np.ndarray) -> np.ndarray:
        return self._size * np.cos(self._omega * time_s + self._phase).sum(axis=0)

    def integral(self, time_s: np.ndarray) -> np.ndarray:
        return self._size * (np.sin(self._omega * time_s + self._phase) / self._omega).sum(axis=0)


class Background:
    """Gravity, structural noise that swells each turn and drifts with gusts, gear tones and sensor noise.

    `wide` draws from far more kinds of blade and weather than one site has, for training.
    """

    def __init__(self, seed: int, *, wide: bool = False) -> None:
        rng = np.random.default_rng([seed, 0])
        self._seed = seed
        self._turns_per_s = rng.uniform(6, 30) / 60 if wide else rng.uniform(13, 14.5) / 60
        self._speed = _Wander(rng, rng.uniform(0.01, 0.1) if wide else 0.03, 40, 400)
        self._gusts = _Wander(rng, rng.uniform(0.05, 0.35) if wide else 0.15, 8, 120)
        self._swell = rng.uniform(0.1, 0.3) if wide else 0.25
        level_g = log_uniform(rng, 0.001, 0.1) if wide else rng.uniform(0.01, 0.014)
        chip = _any_chip_filter(rng) if wide else 1 / np.hypot(1, _HZ / CHIP_FILTER_HZ)
        self._structure = np.array([_structure(rng) for _ in range(4)]) * chip * level_g * _UNITS
        sensor = chip / np.sqrt(np.mean(chip**2)) if wide and rng.random() < 0.5 else np.ones_like(chip)
        self._sensor = sensor * SENSOR_NOISE_G * _UNITS
        tones = int(rng.integers(0, 6)) if wide else 3
        self._tone_orders = rng.uniform(20, 380, (tones, 1)) / self._turns_per_s
        self._tone_sizes = rng.uniform(0.1, 1, (4, tones)) * level_g * _UNITS
        self._gravity = np.array([rng.uniform(0.05, 0.4), 1.0, 1.0, 0.0])[:, None]
        self._offset = np.array([rng.uniform(-0.1, 0.1), rng.uniform(0.1, 0.5), 0.0, 0.0])[:, None]
        self._last_segment: tuple[int, np.ndarray] | None = None

    def turns(self, time_s: np.ndarray) -> np.ndarray:
        """The rotor's angle, in turns."""
        return self._turns_per_s * (time_s + self._speed.integral(time_s))

    def chunk(self, index: int) -> np.ndarray:
        """Samples `index * CHUNK` onward, as (CHUNK, 4)."""
        time_s = (index * CHUNK + np.arange(CHUNK)) / RATE_HZ
        angle = 2 * np.pi * self.turns(time_s)
        structure, sensor = self._segment(index)[..., CHUNK:] + self._segment(index + 1)[..., :CHUNK]
        sine, cosine = np.sin(angle), np.cos(angle)
        loudness = np.exp(self._gusts.at(time_s)) * (1 + self._swell * sine)
        tones = self._tone_sizes @ np.sin(self._tone_orders * angle)
        gravity = self._gravity * np.array([sine, cosine, sine, sine])
        return (self._offset + gravity + structure * loudness + tones + sensor).T

    def _segment(self, index: int) -> np.ndarray:
        if self._last_segment is None or self._last_segment[0] != index:
            rng = np.random.default_rng([self._seed, 1, index % 2**63])
            spectra = rng.standard_normal((2, 4, 2 * len(_HZ))).view(complex) * np.sqrt(CHUNK)
            self._last_segment = index, np.fft.irfft(spectra * [self._structure, self._sensor]) * _WINDOW
        return self._last_segment[1]


def _structure(rng: np.random.Generator) -> np.ndarray:
    """An amplitude spectrum of unit power: a falling floor and a few resonances."""
    power = (1 + _HZ / log_uniform(rng, 5, 100)) ** -rng.uniform(0.5, 3)
    power *= log_uniform(rng, 0.05, 2) / power.mean()
    for _ in range(rng.integers(2, 8)):
        ratio = _HZ / log_uniform(rng, 6, 400)
        peak = 1 / ((1 - ratio**2) ** 2 + (2 * log_uniform(rng, 0.01, 0.1) * ratio) ** 2)
        power += log_uniform(rng, 0.05, 1) * peak / peak.mean()
    return np.sqrt(power / power.mean())


def _any_chip_filter(rng: np.random.Generator) -> np.ndarray:
    """An analogue low-pass, or a digital one, which leaves nothing at half the sampling rate."""
    corner_hz = rng.uniform(180, 420)
    ratio = _HZ / corner_hz
    if rng.random() < 0.5:
        ratio = np.tan(np.pi * _HZ / RATE_HZ) / np.tan(np.pi * corner_hz / RATE_HZ)
    return 1 / np.hypot(1, ratio ** rng.choice([1, 2, 2, 4]))
