"""The fleet view: what needs attention, most urgent first, and every turbine in brief."""

import sqlite3
from collections import Counter
from itertools import groupby

from agent.collector import incidents
from agent.collector.condition import CONCERN_LEVELS, LEVELS, STATES, Unit, by_urgency, load_units, worst
from agent.collector.database import counters
from agent.collector.fields import Json
from agent.collector.health import Health
from agent.wire.events import format_time

_RECENT_INCIDENTS = 6


def fleet_view(
    db: sqlite3.Connection, health: Health, now: float, *, search: str = "", level: str = "", limit: int = 100
) -> Json:
    """`search` and `limit` narrow the two lists, and `level` the first; the counts are always of the whole fleet."""
    units = load_units(db, health, now)
    concerns, turbines = by_urgency(units), _turbines(units)
    words = search.casefold().split()
    shown = [
        (concern, unit)
        for concern, unit in concerns
        if level in ("", concern.level) and _matches(words, unit.row["site"], unit.row["turbine"])
    ]
    listed = [turbine for turbine in turbines if _matches(words, turbine["site"], turbine["name"])]
    levels, states = Counter(concern.level for concern, _ in concerns), Counter(unit.state for unit in units)
    return {
        "collector": collector_view(db, health, now),
        "counts": {
            "turbines": len(turbines),
            "units": {state: states[state] for state in STATES},
            "attention": {each: levels[each] for each in CONCERN_LEVELS},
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
        "receiving": health.storing_since is not None,
        "broker_problem": health.broker_problem,
        "storage_problem": health.storage_problem,
        "webhook_problem": health.webhook_problem,
        "webhook_waiting": db.execute("SELECT count(*) FROM deliveries").fetchone()[0],
        **counters(db),
    }


def _turbines(units: list[Unit]) -> list[Json]:
    turbines: list[Json] = []
    for (site, name), members in groupby(units, key=lambda unit: (unit.row["site"], unit.row["turbine"])):
        briefs = [
            {"name": unit.row["name"], "state": unit.state, "level": unit.level, "simulated": unit.simulated}
            for unit in members
        ]
        turbines.append(
            {"site": site, "name": name, "level": worst([unit["level"] for unit in briefs]), "units": briefs}
        )
    return sorted(turbines, key=lambda turbine: LEVELS.index(turbine["level"]))


def _matches(words: list[str], site: str, turbine: str) -> bool:
    return all(word in f"{site}/{turbine}".casefold() for word in words)
