"""Sudden things that are no strike. Each is (n, 4) samples to add to a background whose noise is about `noise` g."""

import numpy as np

from drivers.sim.blade.strikes import MIC_VOLTS_PER_G, RATE_HZ, log_uniform

_UNITS = np.array([1, 1, 1, MIC_VOLTS_PER_G])


def glitch(rng: np.random.Generator, noise: float) -> np.ndarray:
    """One wrong sample, now and then two."""
    samples = np.zeros((40, 4))
    for place in [0, int(rng.integers(1, 40))][: 1 + (rng.random() < 0.15)]:
        samples[place] = _spread(rng) * noise * log_uniform(rng, 5, 3000)
    return samples


def microphone_spike(rng: np.random.Generator, noise: float) -> np.ndarray:
    shape = np.convolve(np.exp(-np.arange(30) / log_uniform(rng, 0.2, 3)), rng.dirichlet([1, 1]))
    return np.outer(shape, [0, 0, 0, rng.choice([-1, 1]) * noise * log_uniform(rng, 3, 300)])


def step(rng: np.random.Generator, noise: float) -> np.ndarray:
    """The offset jumps, at once or through the chip's filter, and later jumps back."""
    count = int(log_uniform(rng, 4, 100) if rng.random() < 0.2 else rng.uniform(600, 3000))
    edge = np.exp(-np.arange(20) / log_uniform(rng, 0.1, 2))
    if rng.random() < 0.3:
        edge *= np.cos(np.arange(20) * rng.uniform(0.5, 1.5) - 1)
    shape = np.convolve(np.ones(count), edge / np.abs(edge).sum())
    return np.outer(shape, _spread(rng) * noise * log_uniform(rng, 2, 500))


def hum(rng: np.random.Generator, noise: float) -> np.ndarray:
    """Mains hum with harmonics, switched on and off."""
    cycles = np.arange(int(log_uniform(rng, 800, 14000))) * rng.choice([50, 60]) / RATE_HZ
    return np.outer(_rounded(rng, _harmonics(rng, cycles)), _spread(rng) * noise * log_uniform(rng, 1, 100))


def motor(rng: np.random.Generator, noise: float) -> np.ndarray:
    """A pitch or yaw motor: a whine that climbs to speed over some rumble, and stops."""
    time_s = np.arange(int(log_uniform(rng, 800, 3000))) / RATE_HZ
    hz = rng.uniform(20, 250) * (1 - rng.choice([0, 0.5, 0.9]) * np.exp(-time_s / log_uniform(rng, 0.05, 1.5)))
    rumble = np.convolve(rng.standard_normal(len(time_s)), rng.normal(size=rng.integers(1, 6)), "same")
    sound = _harmonics(rng, np.cumsum(hz) / RATE_HZ) + rumble * rng.choice([0, 0.05, 0.3])
    size = log_uniform(rng, 0.8, 5) if rng.random() < 0.6 else log_uniform(rng, 5, 100)
    rise, fall = (np.minimum(1, (time_s + 1e-3) / log_uniform(rng, 1e-3, 0.3)) for _ in range(2))
    return np.outer(_rounded(rng, sound * rise * fall[::-1]), _spread(rng) * noise * size)


def gust(rng: np.random.Generator, noise: float) -> np.ndarray:
    """A swell of broadband noise, as when the flow separates or the blade passes the tower."""
    count = int(log_uniform(rng, 200, 1500))
    colour = rng.normal(size=rng.integers(1, 8))
    sound = np.convolve(rng.standard_normal(count), colour / np.linalg.norm(colour), "same") * np.hanning(count)
    return np.outer(sound, _spread(rng) * noise * log_uniform(rng, 0.7, 10))


# Motors are drawn most often: on a turbine they are the commonest, and a faint one is the hardest to tell.
NUISANCES = (glitch, microphone_spike, step, hum, gust, *[motor] * 4)


def _spread(rng: np.random.Generator) -> np.ndarray:
    """How strongly each channel is affected: x always, the others half the time."""
    sizes = rng.uniform(0.3, 1, 4) * rng.choice([-1, 1], 4) * _UNITS
    return sizes * [1, *[rng.random() < 0.5] * 2, rng.random() < 0.5]


def _rounded(rng: np.random.Generator, sound: np.ndarray) -> np.ndarray:
    """With its edges softened, as by the chip's filter, or not."""
    kernel = np.hanning(rng.choice([3, 5, 5, 6]))
    return np.convolve(sound, kernel / kernel.sum())


def _harmonics(rng: np.random.Generator, cycles: np.ndarray) -> np.ndarray:
    orders = np.arange(1, rng.integers(2, 8))[:, None]
    sizes = rng.random(len(orders)) / orders[:, 0] ** rng.uniform(0.5, 2)
    return sizes / sizes.max() @ np.sin(2 * np.pi * (orders * cycles + rng.random(orders.shape)))
