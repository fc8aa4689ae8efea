"""A finished file, played at a chosen speed."""

from pathlib import Path

import numpy as np

from drivers.clock import Clock
from drivers.errors import InputError
from drivers.live.base import Pulse, Row, SourceHealth
from drivers.live.file_rows import Columns, FileFormat, to_rows
from drivers.live.paced import PacedSource
from drivers.live.timed import TimedRows
from drivers.live.watch import Watch

_ROWS_AT_ONCE = 500
_RETRY_S = 5.0
_LONGEST_PAUSE_STEPS = 2


class ReplayedFile(PacedSource):
    """`speed` is the file's seconds for each real one, 0 for no waiting. Gaps are not waited out."""

    simulated = True

    def __init__(
        self,
        path: Path,
        form: FileFormat,
        *,
        speed: float,
        step_s: float,
        clock: Clock,
        stale_after_s: float | None = None,
    ) -> None:
        real_step_s = step_s / speed if speed else 0.0
        hint = "the replay has reached the end of the file"
        super().__init__(clock, Watch(str(path), hint, clock=clock, step_s=real_step_s, stale_after_s=stale_after_s))
        self._path, self._form, self._speed, self._step_s = path, form, speed, step_s
        self._timed = TimedRows(step_s, clock)
        self._columns: Columns = {}
        self._due = np.empty(0)
        self._next = 0
        self._resumed = -np.inf
        self._origin: float | None = None
        self._load()

    def _load(self) -> None:
        self._tried = self._clock.monotonic()
        try:
            columns = self._form.read_all(self._path)
        except InputError as error:
            self._watch.problem, self._watch.fatal = str(error), True
            return
        self._watch.problem, self._watch.fatal = "", False
        dated = np.isfinite(columns["time"])
        self._columns = {name: values[dated] for name, values in columns.items()}
        time = self._columns["time"]
        pauses = np.clip(np.diff(time, prepend=time[:1]), 0, _LONGEST_PAUSE_STEPS * self._step_s)
        self._due = np.cumsum(pauses) / self._speed if self._speed else np.zeros(len(time))

    def resume_after(self, time: float) -> None:
        self._resumed = time
        self._timed.resume_after(time)

    def _collect(self) -> list[Row]:
        now = self._clock.monotonic()
        if not self._columns:
            if now - self._tried >= _RETRY_S:
                self._load()
            return []
        if self._origin is None:
            self._next = int(np.searchsorted(self._columns["time"], self._resumed, side="right"))
            self._origin = now - (self._due[self._next] if self._next < len(self._due) else 0.0)
        rows: list[Row] = []
        due = int(np.searchsorted(self._due, now - self._origin + 1e-9, side="right"))
        while not rows and self._next < due:
            end = min(due, self._next + _ROWS_AT_ONCE)
            for row in to_rows(self._columns, slice(self._next, end)):
                rows += self._offer(self._timed, row)
            self._next = end
        return rows + self._timed.finish() if self._next == len(self._due) else rows

    def take_pulses(self) -> list[Pulse]:
        return self._timed.take_pulses()

    def health(self) -> SourceHealth:
        return self._watch.health(rows_left=len(self._due) - self._next)
