"""A unit's condition, and what about it needs an operator. Whatever is not known to be well is not shown as well."""

import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from pydantic_core import from_json

from agent.collector import alarms, holes
from agent.collector.alarms import Alarm
from agent.collector.fields import Json, flag, mapping, number, text
from agent.collector.health import Health
from agent.collector.units import TWIN_MEMORY_S
from agent.wire.events import format_time

#: Most urgent first.
CONCERN_LEVELS = ("stop", "alarm", "silent", "sensor", "notice")
LEVELS = (*CONCERN_LEVELS, "unknown", "ok")
STATES = ("online", "silent", "offline", "stopped", "unknown")
MISSED_REPORTS = 3
_DEFAULT_INTERVAL_S = 60.0
_LONGEST_INTERVAL_S = 3600.0
_SLACK_S = 5.0
_NEW_CARD_SHOWN_S = 86400.0
_MAX_PARTS = 32
_EQUIPMENT = ("sensor", "monitor", "storage")
_PHASES = {
    "stop_advised": ("stop", "Stop advised"),
    "inspection_advised": ("stop", "Stop and inspect"),
    "derated_trial": ("alarm", "Restart: de-rated trial"),
    "rated_trial": ("alarm", "Restart: rated trial"),
}
_ABSENCES = {
    "silent": ("Unit is silent", "Its reports have stopped coming."),
    "offline": ("Unit is offline", "The broker lost its connection."),
    "stopped": ("Unit is stopped", "Its service was shut down."),
}


@dataclass(frozen=True)
class Concern:
    """`dismiss` is the kind of an alarm that only an operator can close."""

    level: str
    title: str
    detail: str = ""
    since: float | None = None
    dismiss: str | None = None
    simulated: bool = False


@dataclass(frozen=True)
class Unit:
    row: sqlite3.Row
    state: str
    status: Json
    alarms: dict[str, Alarm]
    shortfall: holes.Shortfall
    has_twin: bool
    new_card: sqlite3.Row | None

    @property
    def simulated(self) -> bool:
        return bool(self.row["simulated"])

    def parts(self, section: str) -> dict[str, Json]:
        """The status's `sensors` or `monitors`. A bare word stands for a part's state."""
        entries = list(mapping(self.status.get(section)).items())[:_MAX_PARTS]
        return {name[:64]: part if isinstance(part, dict) else {"state": part} for name, part in entries}

    @cached_property
    def concerns(self) -> list[Concern]:
        found = [*self._alarm_concerns(), *self._contact_concerns(), *self._record_concerns()]
        if self.state == "online":
            found += self._part_concerns()
        return found

    @property
    def level(self) -> str:
        return worst([concern.level for concern in self.concerns] + ["ok" if self.state == "online" else "unknown"])

    def describe(self, concern: Concern) -> Json:
        return {
            "level": concern.level,
            "site": self.row["site"],
            "turbine": self.row["turbine"],
            "unit": self.row["name"],
            "title": concern.title,
            "detail": concern.detail,
            "since": optional_time(concern.since),
            "simulated": concern.simulated or self.simulated,
            "dismiss": concern.dismiss,
        }

    def _alarm_concerns(self) -> Iterator[Concern]:
        listed = self.status.get("alarms")
        lists_alarms = isinstance(listed, list)
        kinds = [text(kind, 128) for kind in listed[:_MAX_PARTS] if text(kind)] if isinstance(listed, list) else []
        for kind, alarm in self.alarms.items():
            if not alarm.raised:
                continue
            remark = ""
            if alarm.orphaned and kind not in kinds:
                remark = "Raised before the unit lost its state, so the unit cannot clear it."
            elif lists_alarms and kind not in kinds and self._status_follows(alarm):
                remark = "The unit no longer lists it, but its clearing has not come."
            message = text(alarm.data.get("message"))
            detail = f"{message.rstrip('.')}. {remark}" if message and remark else message or remark
            yield Concern(*name_alarm(kind, alarm.data), detail, alarm.at, kind if remark else None, alarm.simulated)
        for kind in kinds:
            known = self.alarms.get(kind)
            if known is None or (not known.raised and self._status_follows(known)):
                yield Concern(*name_alarm(kind, {}), "The unit lists this alarm; its details have not come.")

    def _status_follows(self, alarm: Alarm) -> bool:
        return self.row["after_event"] >= alarm.event_id

    def _contact_concerns(self) -> Iterator[Concern]:
        if self.state in _ABSENCES:
            yield Concern("silent", *_ABSENCES[self.state], since=self.row["heard_at"])
        if self.has_twin:
            detail = (
                "Their reports are mixed, and one may hide the other's faults. Rename one, and empty its state folder."
            )
            yield Concern("silent", "Two units share this name", detail)

    def _part_concerns(self) -> Iterator[Concern]:
        for section, word in (("sensors", "sensor"), ("monitors", "monitor")):
            for name, part in self.parts(section).items():
                state, alarm = text(part.get("state"), 32), self.alarms.get(f"{word}/{name}")
                if state not in ("ok", "running") and not (alarm and alarm.raised):
                    level = "notice" if state in ("starting", "degraded", "") else "sensor"
                    yield Concern(
                        level, f"{word.title()} {name}: {state or 'state not given'}", text(part.get("detail"))
                    )
        if flag(self.status.get("clock_synced")) is False:
            yield Concern(
                "notice", "Clock is not synchronised", "Its impacts are not matched with other blades or lightning."
            )

    def _record_concerns(self) -> Iterator[Concern]:
        if missing := self.shortfall.missing:
            yield Concern("notice", f"Events missing: {missing:,}", "The unit is asked for them while it is online.")
        if self.new_card:
            yield Concern("notice", "Card or state replaced", self.new_card["message"], self.new_card["at"])


def load_units(db: sqlite3.Connection, health: Health, now: float, turbine_id: int | None = None) -> list[Unit]:
    """The units in service, of the fleet or of one turbine."""
    standing, shortfalls = alarms.standing(db, turbine_id), holes.shortfalls(db, turbine_id)
    rows = db.execute(
        """SELECT u.*, s.after_event, s.payload FROM units u LEFT JOIN statuses s ON s.unit_id = u.id
           WHERE NOT retired AND (?1 IS NULL OR turbine_id = ?1) ORDER BY site, turbine, name""",
        (turbine_id,),
    )
    notes = db.execute(
        "SELECT * FROM notes WHERE at > ? AND kind IN ('new_outbox', 'rewound') ORDER BY at", (now - _NEW_CARD_SHOWN_S,)
    )
    new_cards = {note["unit_id"]: note for note in notes}
    units = []
    for row in rows:
        status = from_json(row["payload"] or b"{}")
        state = _state(row, status, health.storing_since, now)
        has_twin = row["twin_at"] is not None and now - row["twin_at"] < TWIN_MEMORY_S
        shortfall = shortfalls.get(row["id"], holes.Shortfall())
        units.append(
            Unit(row, state, status, standing.get(row["id"], {}), shortfall, has_twin, new_cards.get(row["id"]))
        )
    return units


def by_urgency(units: list[Unit]) -> list[tuple[Concern, Unit]]:
    pairs = [(concern, unit) for unit in units for concern in unit.concerns]
    return sorted(pairs, key=lambda pair: (LEVELS.index(pair[0].level), -(pair[0].since or 0)))


def worst(levels: list[str]) -> str:
    return min(levels, key=LEVELS.index, default="unknown")


def optional_time(unix_s: float | None) -> str | None:
    return None if unix_s is None else format_time(unix_s)


def _state(row: sqlite3.Row, status: Json, storing_since: float | None, now: float) -> str:
    if row["state"] in ("offline", "stopped"):
        return row["state"]
    if storing_since is None:
        return "unknown"
    interval = min(abs(number(status.get("interval_s")) or _DEFAULT_INTERVAL_S), _LONGEST_INTERVAL_S)
    patience = MISSED_REPORTS * interval + _SLACK_S
    if row["heard_at"] is not None and abs(now - row["heard_at"]) <= patience:
        return "online" if row["state"] else "unknown"
    # A unit is not blamed for the time when the collector was not listening.
    return "silent" if abs(now - storing_since) > patience else "unknown"


def name_alarm(kind: str, data: Json) -> tuple[str, str]:
    """An alarm's level and title."""
    family, _, part = kind.partition("/")
    if family == "restart":
        return _PHASES.get(text(data.get("phase")), ("stop", "Restart advice"))
    if family in _EQUIPMENT:
        return "sensor", f"{family.title()} fault" + (f": {part}" if part else "")
    if family == "flap":
        return "alarm", "Flap fault" + (f" on blade {part}" if part else "")
    return "alarm", "SCADA damage alarm" if kind == "scada" else f"Alarm: {kind}"
