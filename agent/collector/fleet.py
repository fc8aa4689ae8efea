"""The fleet view: what needs attention, most urgent first, and every turbine in brief."""

import sqlite3
from collections import Counter
from itertools import groupby

from agent.collector import incidents
from agent.collector.condition import LEVELS, STATES, Concern, Unit, load_units, worst
from agent.collector.database import counters
from agent.collector.fields import Json
from agent.collector.health import Health
from agent.wire.events import format_time

_RECENT_INCIDENTS = 6
_NOTICE_LASTS_S = 86400.0


def fleet_view(db: sqlite3.Connection, health: Health, now: float, search: str = "", limit: int = 100) -> Json:
    """`search` and `limit` narrow the two lists; the counts are always of the whole fleet."""
    units = load_units(db, health, now)
    notices = recent_notices(db, now)
    concerns: list[tuple[Concern, Unit]] = []
    turbines = []
    for (site, name), members in groupby(units, key=lambda unit: (unit.row["site"], unit.row["turbine"])):
        briefs = []
        for unit in members:
            found = unit.concerns() + notices.get(unit.row["id"], [])
            concerns += ((concern, unit) for concern in found)
            briefs.append(
                {"name": unit.row["name"], "state": unit.state, "level": unit.level(found), "simulated": unit.simulated}
            )
        turbines.append(
            {"site": site, "name": name, "level": worst([brief["level"] for brief in briefs]), "units": briefs}
        )
    turbines.sort(key=lambda turbine: LEVELS.index(turbine["level"]))
    words = search.casefold().split()
    shown = [(c, unit) for c, unit in by_urgency(concerns) if _matches(words, unit.row["site"], unit.row["turbine"])]
    listed = [turbine for turbine in turbines if _matches(words, turbine["site"], turbine["name"])]
    levels, states = Counter(concern.level for concern, _ in concerns), Counter(unit.state for unit in units)
    return {
        "collector": collector_view(db, health, now),
        "counts": {
            "turbines": len(turbines),
            "units": {state: states[state] for state in STATES},
            "attention": {level: levels[level] for level in LEVELS[:-2]},
            "missing_events": sum(unit.shortfall.missing for unit in units),
            "lost_events": sum(unit.shortfall.lost for unit in units),
        },
        "attention": [unit.describe(concern) for concern, unit in shown[:limit]],
        "more_attention": max(len(shown) - limit, 0),
        "turbines": listed[:limit],
        "more_turbines": max(len(listed) - limit, 0),
        "incidents": incidents.latest(db, _RECENT_INCIDENTS),
    }


def collector_view(db: sqlite3.Connection, health: Health, now: float) -> Json:
    return {
        "time": format_time(now),
        "receiving": health.listening_since is not None and not health.storage_problem,
        "broker_problem": health.broker_problem,
        "storage_problem": health.storage_problem,
        "webhook_problem": health.webhook_problem,
        "webhook_waiting": db.execute("SELECT count(*) FROM deliveries").fetchone()[0],
        **counters(db),
    }


def recent_notices(db: sqlite3.Connection, now: float) -> dict[int, list[Concern]]:
    """By unit id: a replaced card stays in view for a day."""
    rows = db.execute(
        """SELECT unit_id, max(at) AS at, message FROM notes INDEXED BY notes_by_time
           WHERE at > ? AND kind IN ('new_outbox', 'rewound') GROUP BY unit_id""",
        (now - _NOTICE_LASTS_S,),
    )
    return {row["unit_id"]: [Concern("notice", "Card or state replaced", row["message"], row["at"])] for row in rows}


def by_urgency(concerns: list[tuple[Concern, Unit]]) -> list[tuple[Concern, Unit]]:
    return sorted(concerns, key=lambda pair: (LEVELS.index(pair[0].level), -(pair[0].since or 0)))


def _matches(words: list[str], site: str, turbine: str) -> bool:
    return all(word in f"{site}/{turbine}".casefold() for word in words)
