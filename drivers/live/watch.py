"""Judges a source's health from what it last gave, and when."""

import math
from collections.abc import Collection, Mapping, Sequence

from drivers.clock import Clock
from drivers.live.base import Row, SourceHealth
from drivers.live.tags import Kind, is_measured, usual_kind

STALE_STEPS = 3
MIN_STALE_S = 10.0


def usual_stale_s(step_s: float) -> float:
    return max(STALE_STEPS * step_s, MIN_STALE_S)


class Watch:
    """Its source sets `problem` while something is wrong, and `fatal` too if waiting will not mend it.

    Ages are measured on the monotonic clock, so a step of the wall clock can neither cause nor hide staleness.
    """

    def __init__(
        self,
        place: str,
        hint: str,
        *,
        clock: Clock,
        step_s: float,
        stale_after_s: float | None,
        kinds: Mapping[str, Kind] | None = None,
        optional: Collection[str] = (),
    ) -> None:
        self._place, self._hint, self._clock, self._kinds = place, hint, clock, kinds or {}
        self._stale_s = stale_after_s or usual_stale_s(step_s)
        self._rowless_s = self._stale_s + STALE_STEPS * step_s
        self._started = self._last_row = clock.monotonic()
        expected = [name for name, kind in self._kinds.items() if is_measured(kind) and name not in optional]
        self._last_good = dict.fromkeys(expected, self._started)
        self._last_any: float | None = None
        self._rows = 0
        self.problem = ""
        self.fatal = False

    def saw(self, values: Mapping[str, float]) -> None:
        now = self._clock.monotonic()
        for name, value in values.items():
            if not math.isnan(value) and is_measured(self._kinds.get(name) or usual_kind(name)):
                self._last_any = self._last_good[name] = now

    def gave(self, rows: Sequence[Row]) -> None:
        if rows:
            self._rows += len(rows)
            self._last_row = self._clock.monotonic()

    def health(self, **figures: float) -> SourceHealth:
        now = self._clock.monotonic()
        age = now - (self._started if self._last_any is None else self._last_any)
        figures = {"rows": self._rows, "age_s": round(age, 1), **figures}
        problem = self.problem and (self.problem if self._place in self.problem else f"{self._place}: {self.problem}")
        if age > self._stale_s:
            detail = f"no new values for {age:.0f} s; {problem or f'{self._place}: {self._hint}'}"
            return SourceHealth("failed", detail, True, figures)
        if now - self._last_row > self._rowless_s:
            detail = problem or f"{self._place}: too few good samples to fill half of any step; check the link"
            return SourceHealth("failed", detail, True, figures)
        if problem:
            return SourceHealth("failed" if self.fatal else "degraded", problem, False, figures)
        if self._last_any is None:
            return SourceHealth("starting", f"{self._place}: waiting for the first values", False, figures)
        if silent := [name for name, last in self._last_good.items() if now - last > self._stale_s]:
            return SourceHealth("degraded", f"{self._place}: no values for {', '.join(silent)}", False, figures)
        return SourceHealth("ok", "", False, figures)
