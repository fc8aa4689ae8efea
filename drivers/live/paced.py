"""The waiting and book-keeping that the sources share."""

from abc import abstractmethod

from drivers.clock import Clock
from drivers.live.base import MAX_WAIT_S, Row, RowSource
from drivers.live.timed import TimedRows
from drivers.live.watch import Watch

_NAP_S = 0.05


class PacedSource(RowSource):
    def __init__(self, clock: Clock, watch: Watch) -> None:
        self._clock = clock
        self._watch = watch

    def read(self) -> list[Row]:
        deadline = self._clock.monotonic() + MAX_WAIT_S
        while not (rows := self._collect()) and (left := deadline - self._clock.monotonic()) > 1e-6:
            self._clock.sleep(min(_NAP_S, left))
        self._watch.gave(rows)
        return rows

    @abstractmethod
    def _collect(self) -> list[Row]:
        """The rows that are ready, without waiting."""

    def _offer(self, timed: TimedRows, row: Row, *, backlog: bool = False) -> list[Row]:
        """Only a new row counts as a sign of life: a sender that repeats its last one has hung."""
        before = timed.accepted
        rows = timed.add(row, backlog=backlog)
        if timed.accepted > before:
            self._watch.saw(row.values)
        return rows
