"""Keeping events through a full, read-only or damaged disk.

Events go to the outbox on disk. While it refuses them they wait in memory, in the hope that it recovers. If the broker
is reachable meanwhile they go out through a spare outbox in memory instead. The spare has an id of its own, so a
reboot can never give one sequence number to two events.
"""

import logging
import sqlite3
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from agent.unit.outbox import Outbox, Stored, is_damage
from agent.unit.state_files import set_aside
from agent.wire.events import Event, alarm_change, decode_event, encode_event
from agent.wire.topics import UnitId

log = logging.getLogger(__name__)

MAX_WAITING = 500
SPARE_QUOTA_BYTES = 4 * 2**20
_DISK_ERRORS = (sqlite3.Error, OSError)


class EventStore:
    """Thread-safe. `free_disk` deletes something dispensable and says whether it could."""

    def __init__(self, path: Path, unit: UnitId, quota_bytes: int, free_disk: Callable[[], bool]) -> None:
        self._path, self._unit, self._quota_bytes, self._free_disk = path, unit, quota_bytes, free_disk
        self._lock = threading.RLock()
        self._disk: Outbox | None = None
        self._spare = Outbox(None, SPARE_QUOTA_BYTES)
        self._waiting: deque[tuple[Event, bool]] = deque()
        self._alarms: dict[str, Event] = {}
        self._alarm_payloads: dict[str, bytes] = {}
        self._lost = 0
        #: Why the disk refuses events, if it does.
        self.disk_problem: str | None = None
        #: Sentences about outboxes that were set aside, for the caller to take and report.
        self.damage_reports: deque[str] = deque(maxlen=10)
        self.maintain()

    def add(self, event: Event, clock_synced: bool) -> None:
        with self._lock:
            if len(self._waiting) >= MAX_WAITING:
                self._waiting.remove(next((e for e in self._waiting if e[0].category == "event"), self._waiting[0]))
                self._lost += 1
            self._waiting.append((event, clock_synced))
            if self.disk_problem is None:
                self._write_to_disk()

    def set_alarm(self, event: Event, raised: bool, clock_synced: bool) -> Event | None:
        """The alarm that was added, or None if it repeats the current one."""
        with self._lock:
            current = self._alarms.get(event.kind)
            if alarm := alarm_change(current.data if current else None, event, raised):
                self._alarms[alarm.kind] = alarm
                self.add(alarm, clock_synced)
            return alarm

    def raised(self) -> dict[str, Event]:
        with self._lock:
            return {kind: alarm for kind, alarm in self._alarms.items() if alarm.data.get("state") == "raised"}

    def current_alarms(self) -> dict[str, bytes]:
        """The newest payload of each alarm topic."""
        with self._lock:
            return dict(self._alarm_payloads)

    def maintain(self) -> None:
        """Call every few seconds: saves acknowledgements, and tries a failed disk again."""
        with self._lock:
            self._write_to_disk()

    def _write_to_disk(self) -> None:
        for _ in range(2):
            try:
                disk = self._disk or self._open_disk()
                disk.check_file()
                if self.disk_problem is not None:
                    disk.store_alarms(self._alarm_payloads.items())
                self._move_waiting(disk)
                disk.save_acknowledgements()
            except _DISK_ERRORS as error:
                self.disk_problem = str(error)
                if not self._mend(error):
                    return
            else:
                self.disk_problem = None
                return

    def _open_disk(self) -> Outbox:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._disk = disk = Outbox(self._path, self._quota_bytes)
        prefix = self._unit.topic("alarm/")
        for topic, payload in disk.alarms().items():
            with suppress(ValueError, LookupError, TypeError):  # a flipped bit in one alarm must not stop the unit
                if topic.startswith(prefix):
                    self._alarms.setdefault(topic.removeprefix(prefix), decode_event(payload))
                    self._alarm_payloads.setdefault(topic, payload)
        return disk

    def _mend(self, error: Exception) -> bool:
        """Whether another try is worth making."""
        if not is_damage(error):
            return "full" in str(error) and self._free_disk()
        if self._disk is not None:
            self._lost += self._disk.backlog + self._disk.dropped_unsent
            self._disk.close()
            self._disk = None
        set_aside(self._path)
        if self._path.exists():
            return False
        set_aside(self._path.with_name(f"{self._path.name}-wal"))
        self.damage_reports.append(f"The outbox was damaged ({error}) and was set aside; its unsent events are lost")
        return True

    def _move_waiting(self, outbox: Outbox) -> None:
        while self._waiting:
            self._append(outbox, *self._waiting[0])
            self._waiting.popleft()

    def _append(self, outbox: Outbox, event: Event, clock_synced: bool) -> None:
        stored = outbox.append(
            self._unit.topic(event.topic_suffix),
            lambda outbox_id, sequence: encode_event(event, self._unit, outbox_id, sequence, clock_synced),
            alarm=event.category == "alarm",
        )
        if event.category == "alarm":
            self._alarm_payloads[stored.topic] = stored.payload

    def unsent(self, after: Mapping[str, int], limit: int) -> list[Stored]:
        """Events for a connected broker, past the sequence that `after` gives for each outbox."""
        found: list[Stored] = []
        with self._lock:
            self._move_waiting(self._spare)
            for outbox in self._outboxes():
                if outbox.backlog and outbox.last_sequence > after.get(outbox.id, 0):
                    with self._reading():
                        found += outbox.unsent(after.get(outbox.id, 0), limit - len(found))
        return found

    def between(self, outbox_id: str | None, first: int, last: int, limit: int) -> list[Stored]:
        with self._lock, self._reading():
            for outbox in self._outboxes():
                if outbox_id in (None, outbox.id):
                    return outbox.between(first, last, limit)
        return []

    def acknowledge(self, stored: Stored) -> None:
        with self._lock, self._reading():
            for outbox in self._outboxes():
                if outbox.id == stored.outbox:
                    outbox.acknowledge(stored.sequence)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except _DISK_ERRORS as error:
            log.warning("cannot read the outbox: %s", error)
            self._mend(error)

    def _outboxes(self) -> list[Outbox]:
        return [self._disk, self._spare] if self._disk else [self._spare]

    @property
    def lost(self) -> int:
        """Events dropped before the broker had them, since the daemon started."""
        with self._lock:
            return self._lost + sum(outbox.dropped_unsent for outbox in self._outboxes())

    def summary(self) -> dict[str, Any]:
        """The fields of `status` that say what the unit holds."""
        with self._lock:
            main, *others = map(_describe, self._outboxes())
            main["backlog"] += len(self._waiting)
            return {**main, "spare": others[0]} if others and self._spare.last_sequence else main

    def close(self) -> None:
        with self._lock:
            self._write_to_disk()
            for outbox in self._outboxes():
                outbox.close()


def _describe(outbox: Outbox) -> dict[str, Any]:
    return {
        "outbox": outbox.id,
        "first_sequence": outbox.first_sequence,
        "last_sequence": outbox.last_sequence,
        "backlog": outbox.backlog,
    }
