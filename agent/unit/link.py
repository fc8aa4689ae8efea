"""The daemon's `UnitLink`: everything that the unit keeps on disk or hands to the broker."""

import errno
import json
import logging
import threading
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

from agent.monitors.base import State
from agent.settings import Settings
from agent.unit.clips import ClipFolder
from agent.unit.event_store import EventStore
from agent.unit.host import clock_is_synced
from agent.unit.state_files import StateFiles
from agent.wire.events import Event, format_time, to_json
from drivers.clock import Clock

log = logging.getLogger(__name__)

MAX_QUEUED_TELEMETRY = 200
FAULTS_PER_HOUR = 20
CLOCK_STEP_S = 2.0
_RAISED_ALARMS = "alarms"


class DaemonLink:
    """Thread-safe."""

    def __init__(self, settings: Settings, clock: Clock) -> None:
        folder = settings.unit.state_dir
        self.clock = clock
        self._trust_clock = settings.unit.trust_clock
        self.clock_synced = self._trust_clock or clock_is_synced()
        self.telemetry_queue: deque[bytes] = deque(maxlen=MAX_QUEUED_TELEMETRY)
        self._lock = threading.RLock()
        self._wall_offset = clock.time() - clock.monotonic()
        self._fault_times: dict[str, deque[float]] = {}
        self._unsaved: dict[str, Any] = {}
        self._state_problem: str | None = None
        self._clips = ClipFolder(folder / "clips", int(settings.impact.clip_quota_mb * 1e6))
        self._states = StateFiles(folder, lambda message: self.report_fault("state", message))
        quota_bytes = int(settings.unit.outbox_quota_mb * 1e6)
        self.store = EventStore(folder / "outbox.db", settings.unit.id, quota_bytes, self._clips.give_way)
        self._restore_alarms()
        self._report_damage()
        self.maintain()

    def _restore_alarms(self) -> None:
        """Raised alarms are kept in a second file, so losing the outbox cannot lift a stop advice."""
        copies = self.load_state(_RAISED_ALARMS, lambda saved: [Event(**entry) for entry in saved])
        if self.store.summary()["last_sequence"] == 0:
            for alarm in copies or []:
                self.set_alarm(alarm, raised=True)

    def emit(self, event: Event) -> None:
        self.store.add(event, self.clock_synced)
        log.info("%s: %s", event.kind, event.data.get("message", ""))

    def set_alarm(self, event: Event, raised: bool) -> None:
        with self._lock:
            if alarm := self.store.set_alarm(event, raised, self.clock_synced):
                log.info("alarm %s %s: %s", alarm.kind, alarm.data["state"], alarm.data.get("message", ""))
                self.save_state(_RAISED_ALARMS, [vars(alarm) for alarm in self.store.raised().values()])

    def is_raised(self, kind: str) -> bool:
        return kind in self.store.raised()

    def report_fault(self, part: str, message: str) -> None:
        """Tell the operator of something that the unit mended or refused, within a limit that protects the outbox."""
        now = self.clock.monotonic()
        with self._lock:
            recent = self._fault_times.setdefault(part, deque(maxlen=FAULTS_PER_HOUR))
            if len(recent) == FAULTS_PER_HOUR and now - recent[0] < 3600:
                return
            recent.append(now)
        self.emit(Event("fault", self.clock.time(), {"part": part, "message": message}))

    def telemetry(self, monitor: str, values: Mapping[str, Any]) -> None:
        self.telemetry_queue.append(to_json({"time": format_time(self.clock.time()), "monitor": monitor, **values}))

    def load_state(self, name: str, parse: Callable[[Any], State]) -> State | None:
        with self._lock:
            return parse(self._unsaved[name]) if name in self._unsaved else self._states.load(name, parse)

    def save_state(self, name: str, state: Any) -> None:
        with self._lock:
            self._unsaved[name] = json.loads(to_json(state))
            self._write_states()

    def _write_states(self) -> None:
        try:
            for name in list(self._unsaved):
                self._states.save(name, self._unsaved[name])
                del self._unsaved[name]
            self._state_problem = None
        except OSError as error:
            self._state_problem = error.strerror
            if error.errno == errno.ENOSPC:
                self._clips.give_way()

    def save_clip(self, name: str, content: bytes) -> bool:
        return self._clips.save(name, content)

    def losses(self) -> dict[str, int]:
        return {"events": self.store.lost, "clips": self._clips.lost}

    def maintain(self) -> None:
        """Call every few seconds: retries the disk, and reports on it and on the clock."""
        self.store.maintain()
        with self._lock:
            self._write_states()
        if self.store.damage_reports:
            self._report_damage()
            for alarm in self.store.raised().values():  # they may have been among the unsent
                self.emit(alarm)
        problem = self.store.disk_problem or self._state_problem
        message = (
            f"The unit cannot write to its disk ({problem}). A reboot would lose what it holds in memory; "
            "free some space or replace the SD card"
            if problem
            else "The unit can write to its disk again"
        )
        self.set_alarm(Event("storage", self.clock.time(), {"message": message}), raised=problem is not None)
        self._watch_clock()

    def _report_damage(self) -> None:
        while self.store.damage_reports:
            self.report_fault("outbox", self.store.damage_reports.popleft())

    def _watch_clock(self) -> None:
        self.clock_synced = self._trust_clock or clock_is_synced()
        offset = self.clock.time() - self.clock.monotonic()
        step, self._wall_offset = offset - self._wall_offset, offset
        if abs(step) > CLOCK_STEP_S:
            self.report_fault("clock", f"The clock stepped by {step:+.0f} s; earlier events carry its old time")
