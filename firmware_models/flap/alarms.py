"""When one blade's verdicts amount to an alarm, and when they lift it."""

from dataclasses import dataclass, field
from typing import Any

from firmware_models.flap.classifier import Verdict
from firmware_models.flap.states import HEALTHY, ON, UNKNOWN, is_commanded

WINDOWS_TO_CHANGE = 3

_SURE_FAULT = 0.98
_SURE_HEALTH = 0.8
# A check is one piece of evidence however many windows repeat it, so it has to be surer.
_CHECK_FAULT = 0.9999
_CHECK_HEALTH = 0.95


@dataclass
class BladeAlarm:
    """A flap that will not deploy looks sound while it is off, and the reverse, so each command keeps its own count."""

    #: Whether a fault stands under each command, off first.
    faults: list[bool] = field(default_factory=lambda: [False, False])
    #: Verdicts since the last contrary one that speak for a change.
    counts: list[int] = field(default_factory=lambda: [0, 0])

    @classmethod
    def from_json(cls, saved: Any) -> "BladeAlarm":
        return cls([bool(saved["faults"][side]) for side in (0, 1)], [int(saved["counts"][side]) for side in (0, 1)])

    @property
    def raised(self) -> bool:
        return any(self.faults)

    def adopt(self, verdict: Verdict) -> None:
        """Take over an alarm of unknown cause, as a fault under this verdict's command."""
        self.faults[is_commanded(verdict.state)] = True

    def update(self, verdict: Verdict) -> None:
        if verdict.state == UNKNOWN:
            return
        side, healthy = int(is_commanded(verdict.state)), verdict.state in HEALTHY
        if verdict.method == "check":
            self._update_from_check(verdict, side)
        elif healthy != self.faults[side]:
            self.counts[side] = 0
        elif (1 - verdict.fault_chance >= _SURE_HEALTH) if healthy else (verdict.fault_chance >= _SURE_FAULT):
            self.counts[side] += 1
            if self.counts[side] >= WINDOWS_TO_CHANGE:
                self.faults[side], self.counts[side] = not healthy, 0

    def _update_from_check(self, verdict: Verdict, side: int) -> None:
        if verdict.state == ON and 1 - verdict.fault_chance >= _CHECK_HEALTH:
            self.faults, self.counts = [False, False], [0, 0]
        elif verdict.state != ON and verdict.fault_chance >= _CHECK_FAULT:
            self.faults[side], self.counts[side] = True, 0
