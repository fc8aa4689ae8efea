"""The unit's daemon: a thread for each monitor, one for delivery, and a main loop that watches them all."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from agent.errors import UsageError, explain
from agent.monitors.base import Monitor
from agent.monitors.registry import retired_alarms
from agent.notify import notify
from agent.settings import Settings
from agent.unit.command_inbox import CommandInbox
from agent.unit.delivery import Delivery
from agent.unit.host import FolderLock
from agent.unit.link import DaemonLink
from agent.unit.runner import MonitorRunner
from agent.unit.status import StatusWriter
from agent.wire.client import make_client
from agent.wire.events import Event
from drivers.clock import Clock

log = logging.getLogger(__name__)

HUNG_AFTER_S = 90.0
_MAINTAIN_EVERY_S = 1.0
_JOIN_TIMEOUT_S = 5.0


class Daemon:
    def __init__(self, settings: Settings, monitors: Sequence[type[Monitor]], clock: Clock) -> None:
        """Raises the first monitor's error if the settings let none of them start."""
        if not monitors:
            raise UsageError("nothing to watch: add an [accelerometer], [microphone], [scada] or [flap] section")
        if settings.mqtt:
            make_client(settings.mqtt, "")  # an unreadable password or certificate is refused before anything starts
        self._lock = _lock_state(settings)
        self.link = DaemonLink(settings, clock)
        names = [monitor.name for monitor in monitors]
        for kind in retired_alarms(settings, names, self.link.store.raised()):
            self.link.set_alarm(Event(kind, clock.time(), {"message": "Turned off in the settings"}), raised=False)
        inbox = CommandInbox(self.link, names)
        self.runners = [MonitorRunner(monitor, settings, self.link, inbox) for monitor in monitors]
        self.status = StatusWriter(self.link, self.runners, settings.unit.status_every_s)
        self.delivery = settings.mqtt and Delivery(settings.mqtt, settings.unit.id, self.link, inbox, self.status)
        self._start_monitors()

    def _start_monitors(self) -> None:
        errors = {}
        for runner in self.runners:
            try:
                runner.start()
            except Exception as error:
                errors[runner] = error
        if len(errors) == len(self.runners) and all(map(explain, errors.values())):
            self.close()
            raise errors[self.runners[0]]
        for runner, failure in errors.items():
            runner.recover(failure)

    def run(self, should_stop: Callable[[], bool], hung_after_s: float = HUNG_AFTER_S) -> int:
        """The exit code: 1 if a thread hung or died, which only a new process can mend."""
        workers = [_Worker(runner.name, runner.step, runner.close) for runner in self.runners]
        if self.delivery:
            workers.append(_Worker("delivery", self.delivery.step, self.delivery.close))
        else:
            log.warning("the settings have no [mqtt] section, so events stay in the outbox")
        notify("READY=1")
        stuck = self._supervise(workers, should_stop, hung_after_s)
        notify("STOPPING=1")
        for worker in workers:  # delivery is last, so it carries the monitors' final events
            worker.stop(0 if worker is stuck else _JOIN_TIMEOUT_S)
        self.close()
        return 1 if stuck else 0

    def _supervise(
        self, workers: Sequence["_Worker"], should_stop: Callable[[], bool], hung_after_s: float
    ) -> "_Worker | None":
        maintain_at = 0.0
        while not should_stop():
            time.sleep(0.2)
            if time.monotonic() < maintain_at:
                continue
            maintain_at = time.monotonic() + _MAINTAIN_EVERY_S
            self.link.maintain()
            for worker in workers:
                worker.check_progress()
                if worker.idle_checks * _MAINTAIN_EVERY_S > hung_after_s:
                    self._report_hang(worker.name, hung_after_s)
                    return worker
            # Delivery is left out: it rightly blocks while a dead network times out.
            if all(worker.idle_checks == 0 for worker in workers[: len(self.runners)]):
                notify("WATCHDOG=1\nSTATUS=" + self._summary())
        return None

    def _report_hang(self, name: str, hung_after_s: float) -> None:
        problem = f"it made no progress for {hung_after_s:g} s"
        log.error("%s hangs; ending the process so that it is restarted", name)
        for runner in self.runners:
            if runner.name == name:
                runner.mark_failed(problem)
                return
        self.link.report_fault(name, f"The unit restarted because {name} hung: {problem}")

    def _summary(self) -> str:
        """The line that `systemctl status` shows."""
        status = self.status.current()
        parts = [f"{name} {sensor['state']}" for name, sensor in status["sensors"].items()]
        if self.delivery:
            parts.append(self.delivery.problem or "broker connected")
        return "; ".join([*parts, f"{status['backlog']} events unsent"])

    def close(self) -> None:
        self.link.store.close()
        self._lock.close()


class _Worker:
    """A thread that repeats one step. Progress is counted in checks, so a suspended machine does not look hung."""

    def __init__(self, name: str, step: Callable[[], None], close: Callable[[], None]) -> None:
        self.name = name
        self.idle_checks = 0
        self._progressed = False
        self._stopping = False
        self._thread = threading.Thread(target=self._work, args=(step, close), name=name, daemon=True)
        self._thread.start()

    def _work(self, step: Callable[[], None], close: Callable[[], None]) -> None:
        while not self._stopping:
            step()
            self._progressed = True
        close()

    def check_progress(self) -> None:
        self.idle_checks = 0 if self._progressed else self.idle_checks + 1
        self._progressed = False

    def stop(self, timeout_s: float) -> None:
        self._stopping = True
        self._thread.join(timeout_s)


def _lock_state(settings: Settings) -> FolderLock:
    folder = settings.unit.state_dir
    with suppress(OSError):  # the unit runs on without a disk, and raises the storage alarm
        folder.mkdir(parents=True, exist_ok=True)
    lock = FolderLock(folder)
    if lock.held_by_another:
        lock.close()
        raise UsageError(f"{folder}: another bladewatch uses this folder; stop it, or set another unit.state_dir")
    return lock
