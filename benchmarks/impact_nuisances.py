"""Things that are no strike, added in place to (n, 4) test signals. They share no code with the training's."""

from collections.abc import Callable

import numpy as np
from scipy import signal

from benchmarks.impact_scenes import RATE

_CHIP = signal.butter(2, 218, fs=RATE)
Nuisance = Callable[[np.ndarray, np.random.Generator], None]


def _size(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))) * rng.choice([-1, 1]))


def _shake(samples: np.ndarray, shape: np.ndarray, rng: np.random.Generator) -> None:
    """Motion of the blade, which every channel feels."""
    count = min(len(samples), len(shape))
    samples[:count] += shape[:count, None] * [1, *rng.uniform(-0.7, 0.7, 3)]


def glitch(samples: np.ndarray, rng: np.random.Generator) -> None:
    samples[0, : rng.choice([1, 3])] += _size(rng, 0.02, 12)


def microphone_spike(samples: np.ndarray, rng: np.random.Generator) -> None:
    samples[:12, 3] += _size(rng, 0.02, 1.5) * rng.uniform(0, 0.6) ** np.arange(12)


def step(samples: np.ndarray, rng: np.random.Generator) -> None:
    """The offset jumps, and creeps back over a few seconds."""
    shape = _size(rng, 0.02, 2) * (1 + np.cos(np.linspace(0, np.pi, 8 * RATE))) / 2
    samples[: len(shape), 0] += signal.lfilter(*_CHIP, shape) if rng.random() < 0.5 else shape


def gap(samples: np.ndarray, rng: np.random.Generator) -> None:
    """Samples are lost, and as after a chip reset the offset is not the same afterwards."""
    step(samples[1:], rng)
    samples[: int(abs(_size(rng, 4, 3000))), :3] = np.nan


def hum(samples: np.ndarray, rng: np.random.Generator) -> None:
    angle = 2 * np.pi * rng.choice([50, 60]) * np.arange(rng.integers(2, 20) * RATE) / RATE + rng.uniform(0, 7)
    sound = np.append(np.sin(angle) + 0.3 * np.sin(3 * angle) + 0.1 * np.sin(5 * angle), np.zeros(50))
    _shake(samples, signal.lfilter(*_CHIP, _size(rng, 0.004, 0.2) * sound), rng)


def motor(samples: np.ndarray, rng: np.random.Generator) -> None:
    time_s = np.arange(rng.integers(2, 15) * RATE) / RATE
    hz = rng.uniform(40, 220) * np.clip(0.3 + time_s / rng.uniform(0.1, 2), 0, 1)
    angle = 2 * np.pi * np.cumsum(hz) / RATE
    sound = np.sin(angle) + 0.4 * np.sin(2 * angle) + rng.uniform(0, 0.2) * rng.standard_normal(len(time_s))
    envelope = np.clip(np.minimum(time_s, time_s[::-1]) / abs(_size(rng, 0.005, 0.5)), 0, 1)
    _shake(samples, signal.lfilter(*_CHIP, _size(rng, 0.005, 0.3) * sound * envelope), rng)


PER_HOUR: dict[Nuisance, int] = {glitch: 4, microphone_spike: 20, step: 1, gap: 4, hum: 1, motor: 6}
LONGEST_S = 22


def _tap(rng: np.random.Generator) -> np.ndarray:
    time_s = np.arange(150) / RATE
    modes = [
        np.exp(-time_s / rng.uniform(0.004, 0.02)) * np.sin(2 * np.pi * rng.uniform(60, 380) * time_s) for _ in "abc"
    ]
    return np.sum(modes, axis=0) / np.abs(np.sum(modes, axis=0)).max()


def knock(samples: np.ndarray, turns: np.ndarray, rng: np.random.Generator) -> int:
    """The same tap once in every turn, give or take two degrees; gives how many."""
    shape = _tap(rng)[:, None] * [1, 0.5, -0.4, 0.4] * abs(_size(rng, 0.2, 1.5))
    marks = np.arange(np.ceil(turns[0]), turns[-1] - 2) + rng.random()
    for start in np.searchsorted(turns, marks + rng.normal(0, 0.005, len(marks))):
        samples[start : start + len(shape)] += shape * rng.uniform(0.8, 1.2)
    return len(marks)


def rain(samples: np.ndarray, rng: np.random.Generator) -> int:
    """A shower that builds up and dies down over a minute, most of its drops too faint to see; gives how many."""
    seconds, per_s = len(samples) / RATE, abs(_size(rng, 3, 30))
    times = rng.uniform(0, seconds - 1, int(seconds * per_s))
    times = times[rng.uniform(0, 60, len(times)) < np.minimum(times, seconds - times)]
    for time_s in times:
        _shake(samples[int(time_s * RATE) :], _tap(rng) * 0.05 * rng.lognormal(0, 0.7), rng)
    return len(times)
