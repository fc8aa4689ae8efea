"""Training scenes: a background with strikes or nuisances added where we know."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from drivers.sim.blade import MIC_LIMIT_V, add_at
from drivers.sim.blade.background import CHUNK, Background
from drivers.sim.blade.nuisances import NUISANCES
from drivers.sim.blade.strikes import ONSET, log_uniform
from firmware_models.impact.channel import Channel
from firmware_models.impact.finder import Finder

LEARNING = 8 * CHUNK  # nothing is added to the first samples of a scene
_STEPS = np.array([2048, 2048, 2048, 4096 / 3.3], np.float32)
_LIMITS = np.array([16, 16, 16, MIC_LIMIT_V], np.float32)
_FAINT = (6.5, 14.0)
_HARD = (14.0, 20000.0)

StrikeSource = Callable[[np.random.Generator], np.ndarray]


@dataclass(frozen=True, eq=False)
class Scene:
    """`onsets` are the positions of its strikes."""

    samples: np.ndarray
    onsets: np.ndarray


def simulated_background(rng: np.random.Generator, count: int, *, wide: bool = True) -> np.ndarray:
    """At least `count` samples of some blade, in some weather."""
    background = Background(int(rng.integers(2**32)), wide=wide)
    return np.concatenate([background.chunk(index) for index in range(-(-count // CHUNK))], dtype=np.float32)


def digitise(samples: np.ndarray) -> np.ndarray:
    return np.clip(np.round(samples * _STEPS) / _STEPS, -_LIMITS, _LIMITS)


def learn_channels(background: np.ndarray) -> dict[int, Channel]:
    """The live channels, as they stand after hearing the start of a background."""
    finder = Finder(None, 1000.0)
    for _ in finder.feed(background[:LEARNING]):
        pass
    return {index: channel for index, channel in finder.channels.items() if channel.live}


def with_strikes(background: np.ndarray, draw: StrikeSource, rng: np.random.Generator) -> Scene:
    """Half of the strikes are near the limit of detection; the rest range up to far past the sensors' limits."""
    channels = learn_channels(background)
    samples, onsets = background.copy(), []
    for start in range(LEARNING, len(samples) - CHUNK, 3 * CHUNK // 2) if channels else ():
        strike = draw(rng)
        rho = max(np.linalg.norm(channel.response(strike[:256, index])) for index, channel in channels.items())
        wanted = log_uniform(rng, *(_FAINT if rng.random() < 0.5 else _HARD))
        add_at(samples, strike * (wanted / max(float(rho), 1e-9)), start)
        onsets.append(start + ONSET)
    return Scene(samples, np.array(onsets))


def with_nuisances(background: np.ndarray, rng: np.random.Generator) -> Scene:
    samples, start = background.copy(), LEARNING
    # A sample that stands this far from the rest is just visible once whitened.
    gains = [np.linalg.norm(channel.response(np.eye(128)[0])) for channel in learn_channels(background).values()]
    noise = max(0.003, 1 / float(max(gains, default=1)))
    while start < len(samples):
        nuisance = NUISANCES[rng.integers(len(NUISANCES))](rng, noise)
        add_at(samples, nuisance, start)
        start += len(nuisance) + int(rng.integers(CHUNK, 2 * CHUNK))
    return Scene(samples, np.empty(0, int))
