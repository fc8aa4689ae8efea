"""Rain or hail: many hits at uneven times become one episode with a count."""

from collections import deque
from typing import Literal

import numpy as np

from firmware_models.impact.findings import Episode, Finding
from firmware_models.impact.measures import Hit

_CLOSE_S = 1.5  # hits further apart than this never add to an episode's beginning
_FAINT_WINDOW_S = 30.0
_CLOSE_TO_BEGIN = 3
_FOLLOWERS_TO_BEGIN = 3
_EVEN_S = 0.02  # rain keeps no such time
_DRY_S = 60.0
_REPORT_S = 600.0
_STANDS_OUT = 4.0  # times the strength of the harder drops


class Rain:
    def __init__(self) -> None:
        self._times: deque[float] = deque(maxlen=4)
        self._close: deque[float] = deque(maxlen=_CLOSE_TO_BEGIN)
        self._strengths: deque[float] = deque(maxlen=100)
        self._began_s: float | None = None
        self._reported_s = self._last_s = 0.0
        self._count = 0
        self._strongest = 0.0

    def note(self, time_s: float) -> None:
        """Any burst that is probably more than noise, whether or not it is clear enough to be a hit."""
        self._times.append(time_s)
        intervals = np.diff(self._times)
        if len(intervals) and intervals[-1] < _CLOSE_S:
            if len(intervals) >= 2 and np.ptp(intervals) < _EVEN_S:
                self._close.clear()
            else:
                self._close.append(time_s)

    def sort(self, hit: Hit) -> list[Finding] | None:
        """What to report for a hit that is part of an episode; None for one that is not."""
        time_s, strength = hit.impact.offset_s, hit.impact.strength
        if hit.followers >= _FOLLOWERS_TO_BEGIN:
            self._close.extend([time_s] * _CLOSE_TO_BEGIN)
        crowded = len(self._close) == _CLOSE_TO_BEGIN and time_s - self._close[0] < _FAINT_WINDOW_S
        usual = sorted(self._strengths)[len(self._strengths) * 9 // 10] if self._strengths else np.inf
        if self._began_s is None and not crowded:
            return None
        self._strengths.append(strength)
        if self._began_s is not None and strength > _STANDS_OUT * usual and len(self._strengths) > 10:
            return None
        self._count += 1
        self._strongest, self._last_s = max(self._strongest, strength), time_s
        if self._began_s is None:
            self._began_s = time_s
            return [self._report(time_s, "started")]
        return [self._report(time_s, "ongoing")] if time_s - self._reported_s >= _REPORT_S else []

    def advance(self, time_s: float) -> list[Finding]:
        """End an episode that has been dry for long enough by `time_s`, which is infinite at a recording's end."""
        if self._began_s is None or (self._close and time_s - self._close[-1] < _DRY_S):
            return []
        ended = self._report(self._last_s, "ended")
        self._began_s, self._count, self._strongest = None, 0, 0.0
        self._strengths.clear()
        self._close.clear()
        return [ended]

    def _report(self, time_s: float, phase: Literal["started", "ongoing", "ended"]) -> Episode:
        self._reported_s = time_s
        return Episode(time_s, phase, self._count, time_s - (self._began_s or 0.0), self._strongest)
