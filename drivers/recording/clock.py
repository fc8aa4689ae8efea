"""Putting a text recording's rows on an even grid by its time or counter column."""

import logging
from dataclasses import dataclass

import numpy as np

from drivers.errors import InputError

log = logging.getLogger(__name__)

LONGEST_GAP_S = 86400
_UNKNOWN_GAP = 16  # samples put where time runs backward, so that the join is not taken for signal
_JITTER_QUANTILE = 0.9


@dataclass(frozen=True)
class Pace:
    """The column advances by `step` a sample. It may jitter or tick coarsely, by less than `tolerance`."""

    step: float
    tolerance: float


def find_pace(name: str, times: np.ndarray) -> Pace:
    steps = np.diff(times)
    steps = steps[np.isfinite(steps)]
    forward = steps[steps > 0]
    if np.count_nonzero(steps < 0) > len(steps) / 10:
        raise InputError(f"{name}: its rows are not in order of time; sort them, oldest first")
    if not len(forward):
        raise InputError(f"{name}: its time column never advances; remove that column and give --rate")
    tolerance = 1.6 * float(np.quantile(forward, _JITTER_QUANTILE, method="lower"))
    return Pace(float(steps[(steps >= 0) & (steps < tolerance)].mean()), tolerance)


class GapCounter:
    """Fed a file's times block by block, says how many samples are missing before each row."""

    def __init__(self, name: str, pace: Pace, rate_hz: float) -> None:
        self._name = name
        self._pace = pace
        self._longest = LONGEST_GAP_S * rate_hz
        self._last = np.nan
        self._rows_since = 0

    def missing_before(self, times: np.ndarray, lines: np.ndarray) -> np.ndarray:
        missing = np.zeros(len(times), int)
        known = np.flatnonzero(np.isfinite(times))
        rows = np.diff(known, prepend=-1 - self._rows_since)
        elapsed = np.diff(times[known], prepend=self._last) - (rows - 1) * self._pace.step
        lost = np.where(elapsed > self._pace.tolerance, np.round(elapsed / self._pace.step) - 1, 0)
        if (lost > self._longest).any():
            line = lines[known[np.argmax(lost > self._longest)]]
            raise InputError(
                f"{self._name}, line {line}: time jumps by more than a day; mend it or split the file there"
            )
        if (backward := elapsed < -self._pace.tolerance).any():
            log.warning("%s, line %d: time runs backward; read as a short gap", self._name, lines[known[backward][0]])
        missing[known] = np.where(backward, _UNKNOWN_GAP, lost)
        if len(known):
            self._last, self._rows_since = times[known[-1]], -1 - known[-1]
        self._rows_since += len(times)
        return missing
