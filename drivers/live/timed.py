"""Rows that carry their own time: each once, in order, and averaged only if they come faster than the step."""

import math
import statistics
from collections import deque
from collections.abc import Mapping

from drivers.clock import Clock
from drivers.live.averaging import Averager
from drivers.live.base import Pulse, Row
from drivers.live.tags import Kind, usual_kind

_FASTER = 0.75
_INTERVALS_KEPT = 5
_ROWS_REMEMBERED = 2000
_ROWS_TO_BELIEVE = 3
_LATE_STEPS = 5
_REPEATED_HOUR_S = 3600.0
_QUIET_S = 2.0


class TimedRows:
    """A row that is not the latest so far is dropped.

    But several new rows in sequence that lie well in the past show that the sender's clock was set back, or that one
    row was dated in the future. Those are believed, or the source would be mute until the clock caught up.
    """

    def __init__(self, step_s: float, clock: Clock, kinds: Mapping[str, Kind] | None = None) -> None:
        self._step_s, self._clock, self._kinds = step_s, clock, kinds or {}
        self._averager = Averager(step_s, self._kinds)
        self._late_s = max(_LATE_STEPS * step_s, _REPEATED_HOUR_S if step_s >= 60 else 0.0)
        self._latest = self._resumed = -math.inf
        self._arrived = clock.monotonic()
        self._intervals: deque[float] = deque(maxlen=_INTERVALS_KEPT)
        self._seen: dict[float, Row] = {}
        self._behind: list[Row] = []
        self._first: Row | None = None
        self._counts: dict[str, float] = {}
        self.accepted = 0
        self.dropped = 0

    def resume_after(self, time: float) -> None:
        self._latest = self._resumed = time

    def take_pulses(self) -> list[Pulse]:
        return self._averager.take_pulses()

    def add(self, row: Row, *, backlog: bool = False) -> list[Row]:
        """`backlog` marks a row that was there before we looked, and so says nothing about the sender's clock."""
        if row.time > self._latest:
            self._behind.clear()
            return self._accept(row)
        self.dropped += 1
        earlier = self._seen.get(row.time)
        if backlog or (earlier and str(earlier) == str(row)):
            return []
        if self._latest - row.time <= self._late_s:
            self._note_late_pulses(row, earlier)
            return []
        self._behind = [*(old for old in self._behind if old.time < row.time), row]
        if len(self._behind) < _ROWS_TO_BELIEVE:
            return []
        believed, self._behind = self._behind, []
        self.dropped -= len(believed)
        self._resumed = -math.inf
        return [out for old in believed for out in self._accept(old)]

    def idle(self) -> list[Row]:
        """What was held back for a next row that has not come."""
        quiet_s = self._clock.monotonic() - self._arrived
        on_the_step = self._first is not None and self._first.time % self._step_s == 0
        return self.finish() if quiet_s > (_QUIET_S if on_the_step else max(self._step_s, _QUIET_S)) else []

    def finish(self) -> list[Row]:
        first, self._first = self._first, None
        return [self._passed(first)] if first else self._averager.flush()

    def _accept(self, row: Row) -> list[Row]:
        if self.accepted and row.time > self._latest:
            self._intervals.append(row.time - self._latest)
        self._latest, self._arrived = row.time, self._clock.monotonic()
        self.accepted += 1
        self._seen[row.time] = row
        if len(self._seen) > _ROWS_REMEMBERED:
            del self._seen[next(iter(self._seen))]
        if self.accepted == 1 and not self._pulsing(row):
            self._first = row  # only the next row can tell whether this one is a sample or a whole step
            return []
        rows, self._first = [self._first, row] if self._first else [row], None
        if self._intervals and statistics.median_low(self._intervals) < _FASTER * self._step_s:
            fresh = [sample for sample in rows if sample.time >= self._resumed + self._step_s]
            return [out for sample in fresh for out in self._averager.add(sample)]
        return [*self._averager.flush(), *map(self._passed, rows)]

    def _passed(self, row: Row) -> Row:
        """The row as it came, but for a counter, which becomes its rise."""
        self._averager.skip_step(row.time)
        values = dict(row.values)
        for name, value in row.values.items():
            if self._kinds.get(name) == "counter" and not math.isnan(value):
                values[name] = max(value - self._counts.get(name, value), 0.0)
                self._counts[name] = value
        return Row(row.time, values)

    def _pulsing(self, row: Row) -> set[str]:
        kinds = {name: self._kinds.get(name) or usual_kind(name) for name in row.values}
        return {name for name, kind in kinds.items() if kind == "pulse" and row.values[name] > 0}

    def _note_late_pulses(self, row: Row, earlier: Row | None) -> None:
        """A strike is news even in a row that comes too late to be used."""
        news = self._pulsing(row) - (self._pulsing(earlier) if earlier else set())
        if news and row.time > self._resumed:
            self._averager.pulses.extend(Pulse(name, row.time) for name in sorted(news))
            self._seen[row.time] = row
