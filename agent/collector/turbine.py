"""One turbine: its units, restart state, flaps, SCADA scores and timeline."""

import sqlite3
from operator import itemgetter

from pydantic_core import from_json

from agent.collector import incidents
from agent.collector.condition import Unit, by_urgency, load_units, name_alarm, optional_time, worst
from agent.collector.fields import Json, data_of, flag, mapping, number, text, whole
from agent.collector.fleet import collector_view
from agent.collector.health import Health
from agent.wire.events import format_time

_MAX_FIGURES = 24
#: Flaps are judged every ten minutes; a verdict three windows old no longer says how they are.
_FLAP_LASTS_S = 1800.0
_SOUND_FLAPS = ("AF_Off", "AF_On")


def turbine_view(db: sqlite3.Connection, health: Health, now: float, site: str, name: str, limit: int) -> Json | None:
    found = db.execute("SELECT id FROM turbines WHERE site = ? AND name = ?", (site, name)).fetchone()
    if found is None:
        return None
    units = load_units(db, health, now, found["id"])
    timeline = _timeline(db, found["id"], limit + 1)
    return {
        "collector": collector_view(db, health, now),
        "site": site,
        "name": name,
        "level": worst([unit.level for unit in units]),
        "attention": [unit.describe(concern) for concern, unit in by_urgency(units)],
        "units": [_unit(db, unit) for unit in units],
        "scada": [scada for unit in units if (scada := _scada(db, unit))],
        "flaps": [flap for unit in units for flap in _flaps(db, unit, now)],
        "timeline": timeline[:limit],
        "more_timeline": len(timeline) > limit,
    }


def _unit(db: sqlite3.Connection, unit: Unit) -> Json:
    row, status = unit.row, unit.status
    readings = db.execute("SELECT monitor, payload FROM readings WHERE unit_id = ? ORDER BY monitor", (row["id"],))
    return {
        "name": row["name"],
        "state": unit.state,
        "level": unit.level,
        "heard": optional_time(row["heard_at"]),
        "simulated": unit.simulated,
        "clock_synced": flag(status.get("clock_synced")),
        "version": text(status.get("version"), 32),
        "backlog": whole(status.get("backlog")),
        "missing_events": unit.shortfall.missing,
        "lost_events": unit.shortfall.lost,
        "sensors": _parts(unit, "sensors"),
        "monitors": _parts(unit, "monitors"),
        "models": _figures(status.get("models")),
        "losses": _figures(status.get("losses")),
        "telemetry": {monitor: _figures(from_json(payload), "monitor", "simulated") for monitor, payload in readings},
    }


def _parts(unit: Unit, section: str) -> list[Json]:
    return [
        {
            "name": name,
            "state": text(part.get("state"), 32) or "not given",
            "detail": text(part.get("detail")),
            "figures": _figures(part, "state", "detail"),
        }
        for name, part in unit.parts(section).items()
    ]


def _figures(source: object, *left_out: str) -> Json:
    """The plain values of an object, and of the objects directly inside it."""
    flat: Json = {}
    for key, value in mapping(source).items():
        if key not in left_out:
            flat |= (
                {f"{key} {inner}": item for inner, item in value.items()} if isinstance(value, dict) else {key: value}
            )
    plain = (
        (key[:64], value if isinstance(value, bool) else text(value, 200) or number(value))
        for key, value in flat.items()
    )
    return dict([(key, value) for key, value in plain if value is not None][:_MAX_FIGURES])


def _scada(db: sqlite3.Connection, unit: Unit) -> Json | None:
    rows = db.execute("SELECT * FROM scores WHERE unit_id = ? ORDER BY number", (unit.row["id"],)).fetchall()
    restart = unit.alarms.get("restart")
    if not (rows or restart or "scada" in unit.alarms or "scada" in unit.parts("monitors")):
        return None
    by_time = sorted({row["time"]: row for row in rows}.values(), key=itemgetter("time"))
    return {
        "unit": unit.row["name"],
        "current": unit.state == "online",
        "simulated": unit.simulated,
        "restart": restart
        and {
            "phase": text(restart.data.get("phase"), 32) or "unknown",
            "raised": restart.raised,
            "since": format_time(restart.at),
            "message": text(restart.data.get("message")),
        },
        "scores": {key: [row[key] for row in by_time] for key in ("time", "score", "threshold", "state", "alarm")},
    }


def _flaps(db: sqlite3.Connection, unit: Unit, now: float) -> list[Json]:
    rows = db.execute(
        """SELECT f.blade, e.at, e.received_at, e.simulated, e.payload FROM flaps f JOIN events e ON e.id = f.event_id
           WHERE f.unit_id = ? ORDER BY f.blade""",
        (unit.row["id"],),
    )
    flaps = []
    for row in rows:
        data, alarm = data_of(row["payload"]), unit.alarms.get(f"flap/{row['blade']}")
        state = text(data.get("state"), 32) or "unknown"
        flaps.append(
            {
                "unit": unit.row["name"],
                "blade": row["blade"],
                "state": state,
                "confidence": number(data.get("confidence")),
                "reason": text(data.get("reason")),
                "fault": state.startswith("AF_") and state not in _SOUND_FLAPS,
                "alarm": bool(alarm and alarm.raised),
                "time": format_time(row["at"]),
                "current": unit.state == "online" and now - row["received_at"] < _FLAP_LASTS_S,
                "simulated": bool(row["simulated"]),
            }
        )
    return flaps


def _timeline(db: sqlite3.Connection, turbine_id: int, limit: int) -> list[Json]:
    """Newest first. Impacts appear as their incidents; routine flap verdicts are left to their own panel."""
    events = db.execute(
        """SELECT e.*, u.name FROM events e JOIN units u ON u.id = e.unit_id
           WHERE e.turbine_id = ? AND NOT (category = 'event' AND kind IN ('impact', 'flap'))
           ORDER BY at DESC LIMIT ?""",
        (turbine_id, limit),
    )
    notes = db.execute(
        """SELECT n.*, u.name FROM notes n JOIN units u ON u.id = n.unit_id
           WHERE turbine_id = ? ORDER BY at DESC LIMIT ?""",
        (turbine_id, limit),
    )
    entries = [_event_entry(row) for row in events]
    entries += (
        {
            "category": "note",
            "kind": row["kind"],
            "time": format_time(row["at"]),
            "unit": row["name"],
            "message": row["message"],
        }
        for row in notes
    )
    entries += (
        {"category": "incident", "kind": "impact", **found} for found in incidents.latest(db, limit, turbine_id)
    )
    return sorted(entries, key=itemgetter("time"), reverse=True)[:limit]


def _event_entry(row: sqlite3.Row) -> Json:
    data = data_of(row["payload"])
    entry = {
        "category": row["category"],
        "kind": row["kind"],
        "time": format_time(row["at"]),
        "unit": row["name"],
        "message": text(data.get("message")),
        "clock_synced": bool(row["clock_synced"]),
        "simulated": bool(row["simulated"]),
    }
    if row["category"] == "alarm":
        level, title = name_alarm(row["kind"], data)
        entry |= {"raised": data.get("state") != "cleared", "severity": level, "title": title}
    return entry
