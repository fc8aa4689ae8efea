"""One strike shakes every blade: impacts on a turbine that fall close in time make one incident."""

import sqlite3

from agent.collector.fields import Json, data_of, number, text
from agent.wire.events import format_time

SPAN_S = 1.0
LIGHTNING_WINDOW_S = 60.0
_MAX_STEP_S = 600.0
#: The struck blade is named with confidence when it shook this much harder than the next.
_CLEAR_RATIO = 1.5
_MAX_IMPACTS = 24
_SELECT = "SELECT i.*, t.site, t.name AS turbine FROM incidents i JOIN turbines t ON t.id = i.turbine_id"


def place_impact(db: sqlite3.Connection, turbine_id: int, at: float, clock_synced: bool) -> int:
    """The id of the incident that an impact joins or starts. Without a trusted time it stands alone."""
    if clock_synced:
        near = db.execute(
            """SELECT id FROM incidents
               WHERE turbine_id = ?1 AND at BETWEEN ?2 - ?3 AND ?2 + ?3 AND last_at <= ?2 + ?3 AND clock_synced
               ORDER BY abs(at - ?2) LIMIT 1""",
            (turbine_id, at, SPAN_S),
        ).fetchone()
        if near:
            db.execute("UPDATE incidents SET at = min(at, ?1), last_at = max(last_at, ?1) WHERE id = ?2", (at, near[0]))
            return near[0]
    lightning_id = _lightning_near(db, turbine_id, at) if clock_synced else None
    return db.execute(
        "INSERT INTO incidents VALUES (NULL, ?1, ?2, ?2, ?3, ?4) RETURNING id",
        (turbine_id, at, clock_synced, lightning_id),
    ).fetchall()[0][0]


def link_lightning(db: sqlite3.Connection, turbine_id: int, event_id: int, at: float, data: Json) -> list[int]:
    """Link a lightning event to the incidents that came before it did. Returns their ids."""
    rows = db.execute(
        """UPDATE incidents SET lightning_id = ?1
           WHERE turbine_id = ?2 AND at BETWEEN ?3 - ?4 AND ?3 + ?4 AND clock_synced AND lightning_id IS NULL
           RETURNING id""",
        (event_id, turbine_id, at, _reach(data)),
    )
    return [row[0] for row in rows]


def latest(db: sqlite3.Connection, limit: int, turbine_id: int | None = None) -> list[Json]:
    scope = "" if turbine_id is None else "WHERE turbine_id = :turbine"
    rows = db.execute(f"{_SELECT} {scope} ORDER BY at DESC LIMIT :limit", {"turbine": turbine_id, "limit": limit})
    return [_describe(db, row) for row in rows]


def page(db: sqlite3.Connection, after: int, limit: int) -> list[Json]:
    return [_describe(db, row) for row in db.execute(f"{_SELECT} WHERE i.id > ? ORDER BY i.id LIMIT ?", (after, limit))]


def find(db: sqlite3.Connection, incident_id: int) -> Json | None:
    row = db.execute(f"{_SELECT} WHERE i.id = ?", (incident_id,)).fetchone()
    return _describe(db, row) if row else None


def _reach(lightning: Json) -> float:
    """A strike read from a SCADA row is dated only to that row's step."""
    return LIGHTNING_WINDOW_S + min(abs(number(lightning.get("step_s")) or 0), _MAX_STEP_S)


def _lightning_near(db: sqlite3.Connection, turbine_id: int, at: float) -> int | None:
    rows = db.execute(
        """SELECT id, at, payload FROM events INDEXED BY lightning_of_turbine
           WHERE kind = 'lightning' AND turbine_id = ?1 AND at BETWEEN ?2 - ?3 AND ?2 + ?3 AND clock_synced
           ORDER BY abs(at - ?2) LIMIT 10""",
        (turbine_id, at, LIGHTNING_WINDOW_S + _MAX_STEP_S),
    )
    return next((row["id"] for row in rows if abs(row["at"] - at) <= _reach(data_of(row["payload"]))), None)


def _describe(db: sqlite3.Connection, incident: sqlite3.Row) -> Json:
    rows = db.execute(
        """SELECT e.id, e.at, e.simulated, e.payload, u.name FROM events e JOIN units u ON u.id = e.unit_id
           WHERE incident_id = ? LIMIT ?""",
        (incident["id"], _MAX_IMPACTS),
    ).fetchall()
    impacts = [_impact(row, incident["at"]) for row in rows]
    clear = _rank(impacts)
    blade, lightning = impacts[0]["unit"], _lightning(db, incident["lightning_id"])
    units = len({impact["unit"] for impact in impacts})
    message = (
        f"Impact on {blade}"
        if units == 1
        else f"Impact felt by {units} blades, {'most likely' if clear else 'perhaps'} on {blade}"
    )
    return {
        "id": incident["id"],
        "site": incident["site"],
        "turbine": incident["turbine"],
        "time": format_time(incident["at"]),
        "clock_synced": bool(incident["clock_synced"]),
        "simulated": any(row["simulated"] for row in rows),
        "message": message + (", with lightning" if lightning else ""),
        "likeliest_blade": blade,
        "blade_is_clear": clear,
        "lightning": lightning,
        "impacts": impacts,
    }


def _impact(row: sqlite3.Row, start: float) -> Json:
    data = data_of(row["payload"])
    channels = data.get("channels")
    return {
        "event": row["id"],
        "unit": row["name"],
        "delay_s": round(row["at"] - start, 4),
        **{key: number(data.get(key)) for key in ("strength", "peak_g", "frequency_hz")},
        "channels": [text(name, 16) for name in channels[:8]] if isinstance(channels, list) else [],
        "clipped": data.get("clipped") is True,
        "clip": text(data.get("clip")) or None,
    }


def _rank(impacts: list[Json]) -> bool:
    """Sort hardest first; true if the first blade stands out.

    Strength is relative to each unit's own noise, so peaks in g are compared where they can be.
    """
    peaks_tell = all(impact["peak_g"] for impact in impacts) and sum(impact["clipped"] for impact in impacts) < 2
    measure = "peak_g" if peaks_tell else "strength"
    impacts.sort(key=lambda impact: (-(impact[measure] or 0), impact["delay_s"]))
    first = impacts[0]
    others = (impact[measure] or 0 for impact in impacts if impact["unit"] != first["unit"])
    return all((first[measure] or 0) > _CLEAR_RATIO * other for other in others)


def _lightning(db: sqlite3.Connection, event_id: int | None) -> Json | None:
    row = db.execute("SELECT at, payload FROM events WHERE id = ?", (event_id,)).fetchone()
    if row is None:
        return None
    return {"event": event_id, "time": format_time(row["at"]), "origin": text(data_of(row["payload"]).get("origin"))}
