"""A server asked for its values at a steady rate, on a thread of its own so that a silent one holds nobody up."""

import math
import threading
import time
from collections import deque
from collections.abc import Sequence
from typing import Protocol

from drivers.clock import Clock
from drivers.errors import InputError
from drivers.live.averaging import Averager
from drivers.live.base import Pulse, Row, SourceHealth
from drivers.live.paced import PacedSource
from drivers.live.tags import Tag
from drivers.live.watch import Watch, usual_stale_s

_POLLS_PER_STEP = 10
_POLL_RANGE_S = (0.05, 1.0)
_RECONNECT_S = 1.0
_STALE_S = 60.0
_STALE_POLLS = 5
_MAX_WAITING = 20_000
_CLOSE_WAIT_S = 1.0
_FAULTS_SHOWN = 3


class Server(Protocol):
    """`range_hint` says what to check when a value is not plausible."""

    place: str
    range_hint: str

    @property
    def tags(self) -> Sequence[Tag]: ...

    def poll(self) -> dict[str, float | str]:
        """Each tag's raw value, or why it has none. Connects if need be; raises InputError if the link fails."""

    def close(self) -> None: ...


class PolledSource(PacedSource):
    def __init__(
        self,
        server: Server,
        *,
        step_s: float,
        clock: Clock,
        poll_s: float | None = None,
        stale_after_s: float | None = None,
    ) -> None:
        usual = min(max(step_s / _POLLS_PER_STEP, _POLL_RANGE_S[0]), _POLL_RANGE_S[1], step_s / 2)
        self._poll_s = min(poll_s or usual, step_s)
        stale_s = stale_after_s or min(usual_stale_s(step_s), max(_STALE_S, _STALE_POLLS * self._poll_s))
        kinds = {tag.name: tag.kind for tag in server.tags}
        hint = "no answer; check the cable and the server"
        super().__init__(
            clock, Watch(server.place, hint, clock=clock, step_s=step_s, stale_after_s=stale_s, kinds=kinds)
        )
        self._server = server
        self._averager = Averager(step_s, kinds, self._poll_s)
        self._waiting: deque[tuple[Row, str]] = deque(maxlen=_MAX_WAITING)
        self._failed_polls = 0
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="poll", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        due = time.monotonic()
        while not self._stop.wait(due - time.monotonic()):
            pause = self._poll_s
            try:
                values, problem = self._judged(self._server.poll())
            except InputError as error:
                self._failed_polls += 1
                values, problem = {tag.name: math.nan for tag in self._server.tags}, str(error)
                pause = max(pause, _RECONNECT_S)
            self._waiting.append((Row(self._clock.time(), values), problem))
            due = max(due + pause, time.monotonic())
        self._server.close()

    def _judged(self, readings: dict[str, float | str]) -> tuple[dict[str, float], str]:
        values, faults = {}, []
        for tag in self._server.tags:
            raw = readings[tag.name]
            values[tag.name] = math.nan if isinstance(raw, str) else tag.value(raw)
            if isinstance(raw, str):
                faults.append(f"{tag.name}: {raw}")
            elif math.isnan(values[tag.name]):
                faults.append(f"{tag.name} reads {raw:.6g}, which is not plausible; {self._server.range_hint}")
        return values, "; ".join(faults[:_FAULTS_SHOWN])

    def _collect(self) -> list[Row]:
        now = self._clock.time()
        rows: list[Row] = []
        while self._waiting:
            sample, self._watch.problem = self._waiting.popleft()
            self._watch.saw(sample.values)
            rows += self._averager.add(sample)
        return rows + self._averager.close_before(now)

    def resume_after(self, time: float) -> None:
        self._averager.skip_step(time)

    def take_pulses(self) -> list[Pulse]:
        return self._averager.take_pulses()

    def health(self) -> SourceHealth:
        return self._watch.health(failed_polls=self._failed_polls)

    def close(self) -> None:
        self._stop.set()
        self._thread.join(_CLOSE_WAIT_S)
