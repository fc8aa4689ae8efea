"""Faults of a sensor that look sudden: a few wrong samples, or a step. Each has a known shape once whitened."""

from dataclasses import dataclass

import numpy as np

from firmware_models.impact.excerpt import BEFORE, TEMPLATE, Excerpt
from firmware_models.impact.filters import windows

_FIRST = BEFORE - 32
_PLACES = 96
# A fault is made of wrong samples at three successive places and a step. These are the parts that each kind uses:
# one, two or three wrong samples, a sharp step, and a step rounded by the chip's filter.
_KINDS = np.array([[1, 0, 0, 0], [1, 1, 0, 0], [1, 1, 1, 0], [0, 0, 0, 1], [1, 1, 1, 1]], float)
_SIZED_BY = (np.arange(len(_KINDS)), slice(None), [0, 0, 1, 3, 3])
_PAIRS = _KINDS[:, :, None] * _KINDS[:, None, :]
_UNUSED = np.eye(4) * (1 - _KINDS[:, None, :])
# For each kind, the log odds at each sample, less the price of an unknown size.
ACCELEROMETER_ODDS = np.array([-22.0, -31.0, -38.0, -23.0, -31.0])
_BURIED = 4.0  # few faults are so small that they hide in the raw signal, and there they resemble faint strikes
MICROPHONE_ODDS = np.array([-11.0, -12.0, -14.0, -18.0, -24.0])
_PLAIN = 100.0  # nats that a fault explains, with nothing left of a strike, for it to be beyond doubt
_MEMORY_S = 12 * 3600.0
_ODDS_PER_FAULT = 20.0
_MOST_SUSPICION = 5.0


class Suspicion:
    """An accelerometer that has had plain faults lately is expected to have faint ones too."""

    def __init__(self) -> None:
        self._count = 0.0
        self._counted_s = 0.0

    def note(self, time_s: float, explained: float) -> None:
        """A candidate that was no strike, and the most that a fault explained of it."""
        if explained > _PLAIN:
            self._count, self._counted_s = self._faded(time_s) + 1, time_s

    def odds(self, time_s: float) -> np.ndarray:
        return ACCELEROMETER_ODDS + min(_MOST_SUSPICION, np.log1p(_ODDS_PER_FAULT * self._faded(time_s)))

    def _faded(self, time_s: float) -> float:
        return float(self._count * np.exp((self._counted_s - time_s) / _MEMORY_S))


@dataclass(frozen=True, eq=False)
class Fault:
    """The likeliest fault in an excerpt.

    `rival` is the log of how much more likely the samples are if faults can happen than in noise alone. `explained`
    is half the energy that the fault accounts for, and `remainder` the whitened signal without it.
    """

    rival: float
    explained: float
    remainder: np.ndarray


def likeliest_fault(excerpt: Excerpt, odds: np.ndarray, white: np.ndarray | None = None) -> Fault:
    """In the excerpt's whitened signal, or in `white`, the remainder of an earlier call."""
    white = excerpt.white if white is None else white
    parts = np.zeros((4, TEMPLATE))
    parts[0] = parts[3] = excerpt.step
    parts[0, 1:] -= excerpt.step[:-1]
    parts[1, 1:], parts[2, 2:] = parts[0, :-1], parts[0, :-2]
    overlaps = windows(white[_FIRST : _FIRST + _PLACES + TEMPLATE - 1], TEMPLATE).copy() @ parts.T
    sizes = overlaps @ (np.linalg.inv(parts @ parts.T * _PAIRS + _UNUSED) * _PAIRS)
    size = np.abs(sizes[_SIZED_BY])
    explained = (sizes * overlaps).sum(axis=2) / 2 * (size >= excerpt.least_fault)
    ratios = explained + odds[:, None] - _BURIED * (size < excerpt.plain_fault)
    kind, place = divmod(int(ratios.argmax()), _PLACES)
    remainder = white.copy()
    remainder[_FIRST + place : _FIRST + place + TEMPLATE] -= sizes[kind, place] @ parts * (explained[kind, place] > 0)
    return Fault(float(np.logaddexp(0, ratios[kind, place])), float(explained[kind, place]), remainder)
