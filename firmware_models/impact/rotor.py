"""The rotor's turn, as gravity shows it to the accelerometer."""

from dataclasses import dataclass

import numpy as np

from firmware_models.impact.channel import FRAME
from firmware_models.impact.history import History

_FRAMES = 256
_LEAST_SWING_G = 0.005
_SINE_SHARE = 0.7  # gravity is smooth: at least this much of a frame's value carries over to the next
_STEADY = 0.25  # one turn differs from the last by less than this share
_MEAN = np.full(FRAME, 1 / FRAME, np.float32)


@dataclass(frozen=True, eq=False)
class Turns:
    """The positions at which the blade lately passed one and the same angle."""

    starts: np.ndarray

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.starts)

    def angle(self, position: float) -> float:
        """In turns from the first start; beyond either end the nearest turn's speed is taken."""
        turn = int(np.clip(np.searchsorted(self.starts, position) - 1, 0, len(self.starts) - 2))
        return turn + float((position - self.starts[turn]) / (self.starts[turn + 1] - self.starts[turn]))


class Rotor:
    def __init__(self) -> None:
        self._means: dict[int, History] = {}

    def push(self, axis: int, start: int, raw: np.ndarray) -> None:
        if axis not in self._means:
            self._means[axis] = History(_FRAMES + 8)
            self._means[axis].end = start // FRAME
        self._means[axis].append(raw.reshape(-1, FRAME) @ _MEAN)

    def turns(self, position: int) -> Turns | None:
        """The turns in the minute before `position`; None if gravity shows no steady ones."""
        last = position // FRAME
        axes = [_filled(means.read(last - _FRAMES, last)) for means in self._means.values()]
        gravity = max(axes, key=lambda values: values.std() if len(values) else 0, default=np.empty(0))
        if not len(gravity) or gravity.std() < _LEAST_SWING_G:
            return None
        gravity = gravity - np.quantile(gravity, [0.05, 0.95]).mean()
        if gravity[1:] @ gravity[:-1] < _SINE_SHARE * (gravity @ gravity):
            return None
        turns = Turns((_rises(gravity) + last - len(gravity) + 0.5) * FRAME)
        recent = turns.lengths[-4:]
        return turns if len(recent) >= 2 and np.abs(np.diff(np.log(recent))).max() < _STEADY else None


def _filled(means: np.ndarray) -> np.ndarray:
    """From the first known value on, with gaps drawn across."""
    known = np.flatnonzero(~np.isnan(means))
    return np.interp(np.arange(known[0], len(means)), known, means[known]) if len(known) > 8 else np.empty(0)


def _rises(values: np.ndarray) -> np.ndarray:
    """Where the values rise through zero, having been well below it."""
    low, armed, rises = -0.5 * values.std(), False, []
    for index, value in enumerate(values.tolist()):
        if armed and value >= 0:
            rises.append(index - value / (value - values[index - 1]))
        armed = value < low or (armed and value < 0)
    return np.array(rises)
