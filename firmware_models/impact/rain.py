"""Rain or hail: many hits at uneven times become one episode with a count."""

from collections import deque
from typing import Literal

import numpy as np

from firmware_models.impact.findings import Episode, Finding
from firmware_models.impact.measures import Hit

_CLOSE_S = 1.8  # hits further apart than this never make an episode
_CLOSE_TO_BEGIN = 3
_BEGIN_WITHIN_S = 40.0
_FOLLOWERS_TO_BEGIN = 3
_RETURNS_WITHIN_S = 600.0  # this soon after an episode, one close pair begins the next
_EVEN_S = 0.025  # rain keeps no such time
_DRY_SPACINGS = 20
_DRY_S = (8.0, 120.0)
_REPORT_S = 600.0
_STANDS_OUT = 4.0  # times the strength of the harder drops
_FEWEST_TO_COMPARE = 8


class Rain:
    def __init__(self) -> None:
        self._times: deque[float] = deque(maxlen=4)
        self._close: deque[float] = deque(maxlen=6)
        self._strengths: deque[float] = deque(maxlen=100)
        self._began_s: float | None = None
        self._reported_s = self._last_s = -np.inf
        self._count = 0
        self._strongest = 0.0

    def note(self, time_s: float) -> None:
        """Any burst that is probably more than noise, whether or not it is clear enough to be a hit."""
        self._times.append(time_s)
        intervals = np.diff(self._times)
        if not len(intervals) or not 0 < intervals[-1] < _CLOSE_S:
            return
        if len(intervals) < 2 or not _keeps_time(intervals):
            self._close.append(time_s)
        elif self._began_s is None:
            self._close.clear()

    def sort(self, hit: Hit) -> list[Finding] | None:
        """What to report for a hit that is part of an episode; None for one that is not."""
        time_s, strength = hit.impact.offset_s, hit.impact.strength
        if hit.followers >= _FOLLOWERS_TO_BEGIN:
            self._close.extend([time_s] * _CLOSE_TO_BEGIN)
        needed = 1 if time_s - self._last_s < _RETURNS_WITHIN_S else _CLOSE_TO_BEGIN
        if self._began_s is None and sum(time_s - close < _BEGIN_WITHIN_S for close in self._close) < needed:
            return None
        harder = np.quantile(self._strengths, 0.9) if len(self._strengths) >= _FEWEST_TO_COMPARE else np.inf
        self._strengths.append(strength)
        if strength > _STANDS_OUT * harder:
            return None
        self._count += 1
        self._strongest, self._last_s = max(self._strongest, strength), time_s
        if self._began_s is None:
            self._began_s = time_s
            return [self._report("started")]
        return [self._report("ongoing")] if time_s - self._reported_s >= _REPORT_S else []

    def advance(self, time_s: float) -> list[Finding]:
        """End an episode that has been dry for long enough by `time_s`: soon after a downpour, late after drizzle."""
        if self._began_s is None:
            return []
        spacing_s = (self._close[-1] - self._close[0]) / (len(self._close) - 1) if len(self._close) > 1 else np.inf
        if time_s - max(self._close[-1], self._began_s) < np.clip(_DRY_SPACINGS * spacing_s, *_DRY_S):
            return []
        ended = self._report("ended")
        self._began_s, self._count, self._strongest = None, 0, 0.0
        self._strengths.clear()
        self._close.clear()
        return [ended]

    def _report(self, phase: Literal["started", "ongoing", "ended"]) -> Episode:
        self._reported_s = self._last_s
        return Episode(self._last_s, phase, self._count, self._last_s - (self._began_s or 0.0), self._strongest)


def _keeps_time(intervals: np.ndarray) -> bool:
    """Whether the intervals are equal, but for a beat that was missed."""
    beat = intervals.min()
    return bool(beat > 10 * _EVEN_S and np.minimum(abs(intervals - beat), abs(intervals - 2 * beat)).max() < _EVEN_S)
