"""Faults that a simulated chip suffers at set times."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

FaultKind = Literal["unplugged", "stuck", "saturated", "reset", "misaligned", "bus_error", "slow_bus", "dead_bus"]


class Fault(NamedTuple):
    """`reset` and `misaligned` happen once, at `start_s`; the rest last until `end_s`. Both are monotonic times."""

    kind: FaultKind
    start_s: float
    end_s: float


class FaultSchedule:
    def __init__(self, faults: Iterable[Fault] = ()) -> None:
        self._coming = sorted(faults, key=lambda fault: -fault.start_s)
        self._begun: list[Fault] = []

    def active(self, now: float) -> set[str]:
        """The kinds in force. Every fault shows at least once, however short it is."""
        if self._begun:
            self._begun = [fault for fault in self._begun if now < fault.end_s and fault.kind not in _MOMENTARY]
        while self._coming and self._coming[-1].start_s <= now:
            self._begun.append(self._coming.pop())
        return {fault.kind for fault in self._begun} if self._begun else _NONE


_MOMENTARY = ("reset", "misaligned")
_NONE: set[str] = set()
