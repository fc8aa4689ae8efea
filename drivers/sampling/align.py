"""Joining the two sensors into one unbroken stream of (x, y, z, microphone) rows, NaN where a sensor is missing.

The accelerometer sets the pace and its samples pass unchanged; the microphone is interpolated at their times. While
the accelerometer is away, rows go on at the nominal rate. Neither sensor waits long for the other.
"""

import math
from collections import deque

import numpy as np

from drivers.interpolate import REACH, interpolate
from drivers.sampling.batch import NOMINAL_PERIOD_S, Batch

PATIENCE_S = 0.5
_JOIN_TOLERANCE = 5  # samples: the rate fit moves a batch's start by a little
_LONGEST_FILL_S = 5.0
_MARGIN_S = (REACH + 1) * NOMINAL_PERIOD_S


class Aligner:
    def __init__(self) -> None:
        self._motion: deque[Batch] = deque()
        self._sound = np.empty((0, 1))
        self._sound_end_s = -math.inf
        self._next_s: float | None = None

    def add_motion(self, batch: Batch) -> None:
        if len(batch.samples):
            self._motion.append(batch)

    def add_sound(self, batch: Batch) -> None:
        if not len(batch.samples):
            return
        hole_s = batch.start_s - self._sound_end_s
        if hole_s > _LONGEST_FILL_S:
            self._sound, hole_s = self._sound[:0], 0.0
        hole = np.full((max(round(hole_s / NOMINAL_PERIOD_S), 0), 1), np.nan)
        self._sound = np.concatenate([self._sound, hole, batch.samples])
        self._sound_end_s = batch.end_s

    def take(self, now: float) -> list[Batch]:
        """The rows that are complete, or have been waited for long enough."""
        overdue_s = now - PATIENCE_S
        blocks = []
        while self._motion and self._motion[0].end_s <= max(self._sound_end_s - _MARGIN_S, self._give_up_s(now)):
            batch = self._motion.popleft()
            blocks += self._fill_until(batch.start_s, tolerant=batch.loss is None)
            blocks += self._pass_on(batch)
        if not self._motion and (self._next_s is not None or len(self._sound)):
            self._next_s = self._sound_start_s if self._next_s is None else self._next_s
            blocks += self._fill_until(overdue_s, tolerant=True)
        if self._next_s is not None and len(self._sound):
            spent = int((self._next_s - self._sound_start_s) / NOMINAL_PERIOD_S) - 2 * (REACH + _JOIN_TOLERANCE)
            self._sound = self._sound[max(spent, 0) :]
        return blocks

    def _give_up_s(self, now: float) -> float:
        """A microphone that is absent altogether is not waited for."""
        return now if now - self._sound_end_s > 2 * PATIENCE_S else now - PATIENCE_S

    @property
    def _sound_start_s(self) -> float:
        return self._sound_end_s - len(self._sound) * NOMINAL_PERIOD_S

    def _fill_until(self, end_s: float, *, tolerant: bool) -> list[Batch]:
        if self._next_s is None:
            return []
        count = round((end_s - self._next_s) / NOMINAL_PERIOD_S)
        if count <= (_JOIN_TOLERANCE if tolerant else 0):
            return []
        # A long absence is shortened: blocks carry their own times, and a detector learns nothing from more NaN.
        count = min(count, round(_LONGEST_FILL_S / NOMINAL_PERIOD_S))
        return [self._rows(end_s - count * NOMINAL_PERIOD_S, NOMINAL_PERIOD_S, np.full((count, 3), np.nan))]

    def _pass_on(self, batch: Batch) -> list[Batch]:
        late = 0 if self._next_s is None else round((self._next_s - batch.start_s) / batch.period_s)
        late = late if late > _JOIN_TOLERANCE else 0
        if late >= len(batch.samples):
            return []
        return [self._rows(batch.start_s + late * batch.period_s, batch.period_s, batch.samples[late:])]

    def _rows(self, start_s: float, period_s: float, motion: np.ndarray) -> Batch:
        rows = np.full((len(motion), 4), np.nan)
        rows[:, :3] = motion
        if len(self._sound):
            times = start_s - self._sound_start_s + np.arange(len(motion)) * period_s
            rows[:, 3:] = interpolate(self._sound, times / NOMINAL_PERIOD_S)
        block = Batch(start_s, period_s, rows)
        self._next_s = block.end_s
        return block
