"""What a simulated chip feels: a simulated blade or a recording, looked up by monotonic time."""

import itertools
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from drivers.errors import InputError
from drivers.interpolate import REACH, interpolate
from drivers.recording import open_recording
from drivers.sim.blade import SimulatedBlade

CHANNELS = 4
RECORDING_RATES_HZ = (400, 1100)
_BLADE_RATE_HZ = 1000
_BLADE_BLOCK = 500
_LONGEST_CATCH_UP_S = 10
_SENSOR_NOISE = 0.004

#: Given an index, the index at or before it from which blocks follow, and those blocks.
Opener = Callable[[int], tuple[int, Iterator[np.ndarray]]]


class Feed:
    """Sample 0 is at `epoch_s`. Times must not go backwards."""

    def __init__(self, open_at: Opener, rate_hz: float, epoch_s: float) -> None:
        self._open_at, self._rate_hz, self._epoch_s = open_at, rate_hz, epoch_s
        self._blocks: Iterator[np.ndarray] | None = None
        self._held = np.empty((0, CHANNELS))
        self._first = 0

    def at(self, times: np.ndarray, channels: slice) -> np.ndarray:
        """The signal at ascending `times`; NaN once a recording has ended."""
        positions = (times - self._epoch_s) * self._rate_hz
        first, last = int(positions[0]) - 2 * REACH, int(positions[-1]) + 2 * REACH
        if self._blocks is None or first - self._first - len(self._held) > _LONGEST_CATCH_UP_S * self._rate_hz:
            self._first, self._blocks = self._open_at(first)
            self._held = self._held[:0]
        while self._first + len(self._held) <= last and (block := next(self._blocks, None)) is not None:
            spent = min(max(first - self._first, 0), len(self._held))
            self._held = np.concatenate([self._held[spent:], block])
            self._first += spent
        return interpolate(self._held[:, channels], positions - self._first)


def blade_feed(*, seed: int = 0, impact_every_s: float | None = None, blade: int | None = None) -> Feed:
    """Strikes fall on multiples of `impact_every_s` of the monotonic clock, so every process agrees on them."""

    def open_at(index: int) -> tuple[int, Iterator[np.ndarray]]:
        start_s = max(index // _BLADE_RATE_HZ, 0)
        simulated = SimulatedBlade(seed=seed, start_s=start_s, impact_every_s=impact_every_s, blade=blade)
        return start_s * _BLADE_RATE_HZ, map(simulated.read, itertools.repeat(_BLADE_BLOCK))

    return Feed(open_at, _BLADE_RATE_HZ, 0.0)


def recording_feed(path: Path, rate_hz: float | None, epoch_s: float) -> Feed:
    """Plays once from `epoch_s`. A channel that the recording lacks gives sensor noise alone."""
    rate_hz = open_recording(path, rate_hz=rate_hz).rate_hz
    lowest, highest = RECORDING_RATES_HZ
    if not lowest <= rate_hz <= highest:
        raise InputError(f"{path}: simulated chips play {lowest} to {highest} Hz, not {rate_hz:g}; resample it to 1000")

    def blocks() -> Iterator[np.ndarray]:
        noise = np.random.default_rng(0)
        for block in open_recording(path, rate_hz=rate_hz).blocks():
            absent = np.isnan(block).all(axis=0)
            yield np.where(absent, noise.normal(0, _SENSOR_NOISE, block.shape), block)

    return Feed(lambda index: (0, blocks()), rate_hz, epoch_s)
