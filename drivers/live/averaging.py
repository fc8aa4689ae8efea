"""Samples to one row for each step."""

import math
from collections import deque
from collections.abc import Mapping

from drivers.live.base import Pulse, Row
from drivers.live.tags import Kind, usual_kind

#: The share of a step's samples that must be good for their mean to stand for it.
MIN_COVERAGE = 0.5
MAX_WAITING_PULSES = 100

_INTERVALS_KEPT = 32
# Unix seconds are only good to a fraction of a microsecond, so 0.3 can fall just short of its own step.
_ROUNDING_S = 1e-5


class _Channel:
    """One tag's samples in the open step."""

    def __init__(self, kind: Kind, step_s: float, period_s: float | None) -> None:
        self._kind, self._step_s, self._period_s = kind, step_s, period_s
        self._intervals: deque[float] = deque(maxlen=_INTERVALS_KEPT)
        self._last_time = -math.inf
        self._last_good = math.nan
        self._held = math.nan
        self._count = 0
        self._total: complex = 0.0

    def add(self, time: float, value: float) -> bool:
        """Take a sample, good or NaN. True if it begins a pulse."""
        interval, self._last_time = time - self._last_time, time
        if 0 <= interval < math.inf:
            self._intervals.append(min(interval, self._step_s))
        self._held = value
        if math.isnan(value):
            return False
        previous, self._last_good = self._last_good, value
        self._count += 1
        if self._kind == "counter":
            self._total += value - previous if value > previous else 0.0
            return value > previous
        if self._kind == "pulse":
            self._total = max(self._total.real, value)
            # A publisher may send only the strikes, and never the zeros between them.
            return value > 0 and (not previous > 0 or (self._period_s is None and interval > self._step_s))
        angle = math.radians(value)
        self._total += complex(math.cos(angle), math.sin(angle)) if self._kind == "angle" else value
        return False

    def close(self) -> float:
        count, total = self._count, self._total
        self._count, self._total = 0, 0.0
        if not count:
            return self._held if self._kind == "held" else math.nan
        if self._kind in ("pulse", "counter"):
            return total.real
        if self._kind != "held" and count < MIN_COVERAGE * self._expected() - 1e-6:
            return math.nan
        return math.degrees(math.atan2(total.imag, total.real)) % 360 if self._kind == "angle" else total.real / count

    def _expected(self) -> float:
        """Samples in a full step. The longest interval may be an outage; a median would be fooled by bursts."""
        usual = sorted(self._intervals)[: -1 if len(self._intervals) > 2 else None]
        period = self._period_s or (sum(usual) / len(usual) if usual else 0.0)
        return math.floor(self._step_s / period + 1e-3) if period else 1


class Averager:
    """Steps start at whole multiples of `step_s`. Without `period_s`, each tag's rate is learned from its samples."""

    def __init__(self, step_s: float, kinds: Mapping[str, Kind], period_s: float | None = None) -> None:
        self._step_s, self._kinds, self._period_s = step_s, kinds, period_s
        self._channels = {name: _Channel(kind, step_s, period_s) for name, kind in kinds.items()}
        self._open: int | None = None
        self._closed: int | None = None
        self.pulses: deque[Pulse] = deque(maxlen=MAX_WAITING_PULSES)

    def _index(self, time: float) -> int:
        return math.floor((time + _ROUNDING_S) / self._step_s)

    def skip_step(self, time: float) -> None:
        """Give no row for the step that holds `time`, since it has had one."""
        self._closed = self._index(time)

    def add(self, sample: Row) -> list[Row]:
        """A sample of any other step, later or earlier, closes the open one; so no clock step can block it."""
        index = self._index(sample.time)
        rows = []
        # A straggler from the step just closed joins the open one, so that a pulse in it is not lost.
        if index not in (self._open, self._closed):
            rows = self.flush()
            self._open = index
        for name, value in sample.values.items():
            if name not in self._channels:
                self._channels[name] = _Channel(usual_kind(name), self._step_s, self._period_s)
            if self._channels[name].add(sample.time, value):
                self.pulses.append(Pulse(name, sample.time))
        return rows

    def take_pulses(self) -> list[Pulse]:
        return [self.pulses.popleft() for _ in range(len(self.pulses))]

    def close_before(self, time: float) -> list[Row]:
        return self.flush() if self._open is not None and self._index(time) > self._open else []

    def flush(self) -> list[Row]:
        """Close the open step. It gives no row if it has nothing to tell."""
        if self._open is None:
            return []
        self._closed, self._open = self._open, None
        values = {name: channel.close() for name, channel in self._channels.items()}
        if not any(_tells(self._kinds.get(name) or usual_kind(name), value) for name, value in values.items()):
            return []
        return [Row(round(self._closed * self._step_s, 6), values)]


def _tells(kind: Kind, value: float) -> bool:
    return value > 0 if kind in ("pulse", "counter") else kind != "held" and not math.isnan(value)
