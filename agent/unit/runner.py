"""Keeping one monitor running: building it, rebuilding it after a crash, and swapping its model."""

import logging
import math
from dataclasses import replace

from agent.errors import USER_ERRORS, explain
from agent.monitors.base import Monitor, MonitorStatus, SensorHealth
from agent.settings import Settings
from agent.unit.command_inbox import CommandInbox
from agent.unit.link import DaemonLink
from agent.unit.model_store import ModelStore
from agent.wire.events import Event

log = logging.getLogger(__name__)

FIRST_RETRY_S = 1.0
LONGEST_RETRY_S = 300.0
HEALTHY_AFTER_S = 10.0
_REVIEW_EVERY_S = 0.5


class MonitorRunner:
    """`report` and `mark_failed` may be called from any thread, the rest from one at a time."""

    def __init__(self, kind: type[Monitor], settings: Settings, link: DaemonLink, inbox: CommandInbox) -> None:
        self.name = kind.name
        self._kind, self._settings, self._link, self._inbox = kind, settings, link, inbox
        self._clock = link.clock
        self._models = ModelStore(settings, kind, self._report_model_fault)
        self._chosen: str | None = None
        self._monitor: Monitor | None = None
        self._status = MonitorStatus({}, "", False)
        self._problem: str | None = None
        self._retry_s = FIRST_RETRY_S
        self._start_at = self._review_at = -math.inf

    def start(self) -> None:
        self._chosen = self._models.choice().current
        self._monitor = self._kind(self._settings, self._link, self._models.load_first_usable())
        self._start_at = self._clock.monotonic()
        self._status, self._problem = self._monitor.status(), None

    def step(self) -> None:
        try:
            if self._monitor is not None:
                self._monitor.step()
                self._inbox.offer(self.name, self._monitor.handle)
                self._review(self._monitor)
            elif self._clock.monotonic() >= self._start_at:
                self.start()
            else:
                self._clock.sleep(0.2)
        except Exception as error:
            self.recover(error)

    def _review(self, monitor: Monitor) -> None:
        now = self._clock.monotonic()
        if now < self._review_at:
            return
        self._review_at = now + _REVIEW_EVERY_S
        self._follow_model_choice(monitor)
        self._status = monitor.status()
        # A monitor that keeps crashing has to stay up for longer each time, so its alarm does not flap.
        if now - self._start_at >= HEALTHY_AFTER_S * self._retry_s:
            self._retry_s = FIRST_RETRY_S
            self._set_alarm(f"The {self.name} monitor is running again", raised=False)

    def _follow_model_choice(self, monitor: Monitor) -> None:
        chosen = self._models.choice().current
        if chosen == self._chosen:
            return
        self._chosen = chosen
        try:
            monitor.use_model(self._models.load(chosen))
        except USER_ERRORS as error:
            self._report_model_fault(f"A new model was refused, and the old one keeps running: {error}")
            return
        status = monitor.status()
        data = {"monitor": self.name, "version": status.model_version}
        data["message"] = f"The {self.name} monitor now runs model {status.model_version}"
        self._link.emit(Event("model", self._clock.time(), data, status.simulated))

    def recover(self, error: Exception) -> None:
        """Report a failure, and build the monitor again after a pause."""
        reason = explain(error)
        log.error("the %s monitor stopped: %s", self.name, reason or repr(error), exc_info=None if reason else error)
        self.close()
        self.mark_failed(reason or f"{type(error).__name__}: {error}"[:300])
        self._start_at = self._clock.monotonic() + self._retry_s
        self._retry_s = min(2 * self._retry_s, LONGEST_RETRY_S)

    def mark_failed(self, problem: str) -> None:
        self._problem = problem
        self._set_alarm(f"The {self.name} monitor has stopped and will be restarted: {problem}", raised=True)

    def report(self) -> MonitorStatus:
        """The monitor's last status, with `state` among its figures. A stopped monitor has no healthy sensor."""
        status, problem = self._status, self._problem
        if problem is None:
            state = "running" if self._monitor else "starting"
            return replace(status, figures={**status.figures, "state": state})
        dead = SensorHealth("failed", f"the {self.name} monitor has stopped")
        return replace(
            status, sensors=dict.fromkeys(status.sensors, dead), figures={"state": "failed", "detail": problem}
        )

    def _set_alarm(self, message: str, raised: bool) -> None:
        event = Event(f"monitor/{self.name}", self._clock.time(), {"message": message}, self._status.simulated)
        self._link.set_alarm(event, raised)

    def _report_model_fault(self, message: str) -> None:
        self._link.report_fault("model", message)

    def close(self) -> None:
        monitor, self._monitor = self._monitor, None
        if monitor is not None:
            try:
                monitor.close()
            except Exception:
                log.exception("the %s monitor did not close cleanly", self.name)
