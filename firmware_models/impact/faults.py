"""Faults of a sensor that look sudden: a few wrong samples, or a step. Each has a known shape once whitened."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from firmware_models.impact.excerpt import BEFORE, TEMPLATE, Excerpt
from firmware_models.impact.filters import windows

_FIRST = BEFORE - 32
_PLACES = 96
_BURST = slice(BEFORE - 8, BEFORE + 40)
_VISIBLE = 8.0  # times the background's power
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
_SIZE_PRICE = 3.0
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

    `rival` is the log of how much more likely the samples are if faults can happen than in noise alone, and `explained`
    half the whitened energy that the fault accounts for. `white` and `high_passed` are the signals without it.
    `everywhere` is what each kind of fault would explain at each place.
    """

    rival: float
    explained: float
    white: np.ndarray
    high_passed: np.ndarray
    everywhere: np.ndarray

    def visible_share(self, excerpt: Excerpt) -> float:
        """How much of a burst that shows even unwhitened the fault accounts for; 1 if there is no such burst.

        Whitening can leave little of a hard strike but its sharp edge, which a fault then explains too well.
        """
        background, burst, left = (
            float(np.square(np.nan_to_num(samples)).mean())
            for samples in (excerpt.high_passed[:_FIRST], excerpt.high_passed[_BURST], self.high_passed[_BURST])
        )
        return 1.0 if left <= _VISIBLE * background else max(0.0, 1 - left / (burst + 1e-30))


def likeliest_fault(excerpt: Excerpt, odds: np.ndarray, after: Fault | None = None) -> Fault:
    """In the excerpt, or in what an earlier fault leaves of it."""
    white, high_passed = (after or excerpt).white, (after or excerpt).high_passed
    parts = _parts(excerpt.step)
    overlaps = windows(white[_FIRST : _FIRST + _PLACES + TEMPLATE - 1], TEMPLATE).copy() @ parts.T
    sizes = overlaps @ (np.linalg.inv(parts @ parts.T * _PAIRS + _UNUSED) * _PAIRS)
    size = np.abs(sizes[_SIZED_BY])
    explained = (sizes * overlaps).sum(axis=2) / 2 * (size >= excerpt.least_fault)
    ratios = explained + odds[:, None] - _BURIED * (size < excerpt.plain_fault)
    kind, place = divmod(int(ratios.argmax()), _PLACES)
    if explained[kind, place] > 0:
        span = slice(_FIRST + place, _FIRST + place + TEMPLATE)
        white, high_passed = white.copy(), high_passed.copy()
        white[span] -= sizes[kind, place] @ parts
        high_passed[span] -= sizes[kind, place] @ _parts(excerpt.high_passed_step)
    rival = float(np.logaddexp(0, ratios[kind, place]))
    return Fault(rival, float(explained[kind, place]), white, high_passed, explained)


def shared_rival(faults: Sequence[Fault], odds: np.ndarray) -> float:
    """What a bad frame, which spoils several axes at once, explains beyond their separate faults."""
    price = _SIZE_PRICE * _KINDS.sum(axis=1, keepdims=True)
    together = odds[:, None] + price + sum(np.maximum(0, fault.everywhere - price) for fault in faults)
    return max(0.0, float(together.max()) - sum(fault.rival for fault in faults))


def _parts(step: np.ndarray) -> np.ndarray:
    parts = np.zeros((4, TEMPLATE))
    parts[0] = parts[3] = step
    parts[0, 1:] -= step[:-1]
    parts[1, 1:], parts[2, 2:] = parts[0, :-1], parts[0, :-2]
    return parts
