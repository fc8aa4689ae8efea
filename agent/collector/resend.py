"""Decides which holes to ask for, and when. It asks for little at a time, and ever more rarely if nothing comes."""

import sqlite3
from dataclasses import dataclass, field

from agent.collector import holes
from agent.wire.commands import Command
from agent.wire.topics import UnitId

EVENTS_PER_ROUND = 200
RANGES_PER_ROUND = 10
#: Over the whole fleet; under the 1,000 messages that Mosquitto queues for a client by default.
EVENTS_IN_FLIGHT = 800
GRACE_S = 1.0
ANSWER_S = 5.0
LONGEST_WAIT_S = 3600.0

_WANTED = """
    SELECT o.id, o.name AS outbox, o.first_held, u.site, u.turbine, u.name, u.run
    FROM outboxes o JOIN units u ON u.id = o.unit_id AND o.id IN (u.outbox_id, u.spare_id)
    WHERE o.id IN (SELECT outbox_id FROM holes) AND coalesce(u.state, 'online') = 'online' AND NOT u.retired
    AND (SELECT max(last) FROM holes WHERE outbox_id = o.id) >= coalesce(o.first_held, 1)"""


@dataclass
class _Chase:
    """One outbox's open request. `awaited` is how many of its events had not come at the last look."""

    due: float
    ranges: list[tuple[int, int]] = field(default_factory=list)
    awaited: int = 0
    unanswered: int = 0
    cursor: int = 0


class Resender:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._chases: dict[tuple[int, str | None], _Chase] = {}

    def requests(self, monotonic: float) -> list[tuple[UnitId, Command]]:
        """The commands to publish now. A unit that restarts, or comes back online, is asked afresh."""
        wanted = {(row["id"], row["run"]): row for row in self._db.execute(_WANTED)}
        self._chases = {key: self._chases.get(key) or _Chase(monotonic + GRACE_S) for key in wanted}
        for key, chase in self._chases.items():
            if chase.ranges:
                self._follow(chase, wanted[key], monotonic)
        room = EVENTS_IN_FLIGHT - sum(chase.awaited for chase in self._chases.values())
        commands = []
        for key, chase in sorted(self._chases.items(), key=lambda item: (item[1].unanswered, item[1].due)):
            if room < EVENTS_PER_ROUND:
                break
            if not chase.ranges and chase.due <= monotonic:
                commands += self._ask(chase, wanted[key], monotonic)
                room -= chase.awaited
        return commands

    def _follow(self, chase: _Chase, outbox: sqlite3.Row, monotonic: float) -> None:
        held = outbox["first_held"] or 1
        ranges = [(max(first, held), last) for first, last in chase.ranges if last >= held]
        awaited = sum(holes.count_between(self._db, outbox["id"], *span) for span in ranges)
        if awaited == 0:
            chase.ranges, chase.unanswered, chase.due = [], 0, monotonic
        elif awaited < chase.awaited:
            chase.unanswered, chase.due = 0, monotonic + ANSWER_S
        elif monotonic >= chase.due:
            chase.due = monotonic + min(ANSWER_S * (2 ** min(chase.unanswered, 20) - 1), LONGEST_WAIT_S)
            chase.ranges, awaited = [], 0
            chase.unanswered += 1
        chase.awaited = awaited

    def _ask(self, chase: _Chase, outbox: sqlite3.Row, monotonic: float) -> list[tuple[UnitId, Command]]:
        # Holes take turns, so that one which is never answered does not hold up the rest.
        rows = self._db.execute(
            """SELECT max(first, ?2), last FROM holes WHERE outbox_id = ?1 AND last >= ?2
               ORDER BY last <= ?3, first LIMIT ?4""",
            (outbox["id"], outbox["first_held"] or 1, chase.cursor, RANGES_PER_ROUND),
        ).fetchall()
        for first, last in rows:
            size = min(last - first + 1, EVENTS_PER_ROUND - chase.awaited)
            if size == 0:
                break
            # The oldest fall out of an outbox next; but one of unknown reach is likeliest to hold the newest.
            chase.ranges.append((first, first + size - 1) if outbox["first_held"] else (last - size + 1, last))
            chase.awaited += size
            chase.cursor = last
        chase.due = monotonic + ANSWER_S
        unit = UnitId(outbox["site"], outbox["turbine"], outbox["name"])
        name = outbox["outbox"] or None
        # Without a time, a request is not dropped as stale by a unit whose clock is wrong.
        return [(unit, Command(command="resend", outbox=name, first=first, last=last)) for first, last in chase.ranges]
