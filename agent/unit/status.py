"""The retained `status` message, and when to send it."""

import math
import uuid
from collections.abc import Sequence
from typing import Any

from agent import __version__
from agent.unit.host import machine_id
from agent.unit.link import DaemonLink
from agent.unit.runner import MonitorRunner
from agent.wire.events import format_time, to_json

#: A change of health is sent this soon; new events alone, which announce themselves, a little later.
AFTER_CHANGE_S = 1.0
AFTER_EVENTS_S = 5.0


class StatusWriter:
    def __init__(self, link: DaemonLink, runners: Sequence[MonitorRunner], interval_s: float) -> None:
        self._link, self._runners, self._interval_s = link, runners, interval_s
        self.machine = machine_id()
        #: Why the previous connection to the broker failed, which could not be told at the time.
        self.last_outage: str | None = None
        self._instance = uuid.uuid4().hex[:12]
        self._started = link.clock.monotonic()
        self._sent: dict[str, Any] = {}
        self._sent_at = self._compared_at = -math.inf

    def request(self) -> None:
        self._sent_at = self._compared_at = -math.inf

    def take_if_due(self) -> bytes | None:
        now = self._link.clock.monotonic()
        if now - self._compared_at < min(AFTER_CHANGE_S, self._interval_s):
            return None
        self._compared_at = now
        status, age = self.current(), now - self._sent_at
        if not (
            age >= self._interval_s
            or _health(status) != _health(self._sent)
            or (age >= AFTER_EVENTS_S and _progress(status) != _progress(self._sent))
        ):
            return None
        self._sent, self._sent_at = status, now
        return to_json(status)

    def will(self) -> bytes:
        return to_json({"state": "offline", **self._identity(), "outbox": self._link.store.summary()["outbox"]})

    def farewell(self) -> bytes:
        return to_json({**self.current(), "state": "stopped"})

    def _identity(self) -> dict[str, str]:
        return {"instance": self._instance, "machine": self.machine}

    def current(self) -> dict[str, Any]:
        reports = {runner.name: runner.report() for runner in self._runners}
        return {
            "state": "online",
            "time": format_time(self._link.clock.time()),
            "interval_s": self._interval_s,
            "uptime_s": round(self._link.clock.monotonic() - self._started),
            "version": __version__,
            **self._identity(),
            **self._link.store.summary(),
            "clock_synced": self._link.clock_synced,
            "simulated": any(report.simulated for report in reports.values()),
            "sensors": {
                name: {**health.figures, "state": health.state, "detail": health.detail}
                for report in reports.values()
                for name, health in report.sensors.items()
            },
            "monitors": {name: dict(report.figures) for name, report in reports.items()},
            "models": {name: report.model_version for name, report in reports.items()},
            "alarms": sorted(self._link.store.raised()),
            "losses": self._link.losses(),
            "last_outage": self.last_outage,
        }


def _health(status: dict[str, Any]) -> list[Any]:
    parts = [*status["sensors"].values(), *status["monitors"].values()]
    return [[part["state"] for part in parts], *(status[key] for key in ("models", "alarms", "outbox", "clock_synced"))]


def _progress(status: dict[str, Any]) -> list[Any]:
    return [status["last_sequence"], status["backlog"], status.get("spare")]
