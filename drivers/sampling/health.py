"""Judging one sensor by its batches: how much of the time it gives samples, and where the gaps are."""

from collections import deque
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from drivers.sampling.batch import BATCH_S, Batch

WINDOW_S = 10.0
FAILED_AFTER_S = 3.0
START_ALLOWANCE_S = 30.0
SHORTEST_GAP_S = 0.05  # less, such as a few missed deadlines, counts only in the share lost
_WINDOW_BATCHES = round(WINDOW_S / BATCH_S)
_DEGRADED_BELOW = 0.9
_FAILED_BELOW = 0.5
_MOST_HOLED = 0.25  # of batches; each hole, however short, blinds the detector for some 60 ms


@dataclass(frozen=True)
class Gap:
    start_s: float
    duration_s: float
    reason: str


class SensorWatch:
    def __init__(self, now: float) -> None:
        self._first_good_s: float | None = None
        self._last_good_s = now
        self._good: deque[tuple[float, float]] = deque()
        self._holed: deque[bool] = deque(maxlen=_WINDOW_BATCHES)
        self._loss: str | None = None
        self._problem: str | None = None
        self._figures: dict[str, Any] = {}
        self._lost_s = 0.0

    def add(self, batch: Batch) -> Gap | None:
        """The gap that this batch ends or holds, if any."""
        self._loss, self._problem = self._loss or batch.loss, batch.problem
        self._figures = batch.figures or self._figures
        good = np.flatnonzero(~np.isnan(batch.samples).all(axis=1))
        if not len(good):
            return None
        self._holed.append(len(good) < len(batch.samples))
        if self._first_good_s is None:
            self._first_good_s = self._last_good_s = batch.start_s
        start_s, self._last_good_s = self._last_good_s, batch.start_s + (int(good[-1]) + 1) * batch.period_s
        good_s = len(good) * batch.period_s
        self._good.append((self._last_good_s, good_s))
        while self._good[0][0] < self._last_good_s - WINDOW_S:
            self._good.popleft()
        lost_s, reason, self._loss = self._last_good_s - start_s - good_s, self._loss, None
        if lost_s < SHORTEST_GAP_S:
            return None
        self._lost_s += lost_s
        return Gap(start_s, lost_s, reason or "unknown")

    def skip(self) -> None:
        """A batch was thrown away unseen; the next one reports the gap."""
        self._loss = "processor too slow"

    def verdict(self, now: float) -> tuple[Literal["starting", "ok", "degraded", "failed"], str]:
        silent_s = now - self._last_good_s
        if self._first_good_s is None and silent_s < (FAILED_AFTER_S if self._problem else START_ALLOWANCE_S):
            return "starting", self._problem or ""
        if self._first_good_s is None or silent_s > FAILED_AFTER_S:
            return "failed", self._problem or "no samples arrive; check the bus's speed and the processor's load"
        share = self._share()
        if share < _DEGRADED_BELOW:
            detail = self._problem or f"{1 - share:.0%} of recent samples were lost; check the bus and the load"
            return "failed" if share < _FAILED_BELOW else "degraded", detail
        if sum(self._holed) > _MOST_HOLED * _WINDOW_BATCHES:
            return "degraded", "its samples are full of short holes; check the load and the sampler's priority"
        return ("degraded", self._problem) if self._problem else ("ok", "")

    def _share(self) -> float:
        span_s = min(WINDOW_S, self._last_good_s - (self._first_good_s or 0.0))
        return 1.0 if span_s < FAILED_AFTER_S else min(sum(good_s for _, good_s in self._good) / span_s, 1.0)

    def figures(self) -> dict[str, Any]:
        return {**self._figures, "lost_s": round(self._lost_s, 2)}
