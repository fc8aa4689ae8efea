"""Which alarms stand. A sequence number orders them within an outbox, and the outbox in use outranks older ones."""

import sqlite3
from collections import defaultdict
from dataclasses import dataclass

from agent.collector.fields import Json, data_of
from agent.collector.messages import Message


@dataclass(frozen=True)
class Alarm:
    """`orphaned`: raised from an outbox that is gone, so the unit will never clear it."""

    kind: str
    raised: bool
    at: float
    event_id: int
    data: Json
    simulated: bool
    orphaned: bool


def record(db: sqlite3.Connection, message: Message, unit_id: int, outbox_id: int, event_id: int) -> bool:
    """True if this is the newest alarm of its kind from its outbox. Any state but `cleared` counts as raised."""
    raised = message.data.get("state") != "cleared"
    cursor = db.execute(
        """INSERT INTO alarms VALUES (?, ?, ?, ?, ?, ?)
           ON CONFLICT DO UPDATE
           SET sequence = excluded.sequence, event_id = excluded.event_id, raised = excluded.raised
           WHERE excluded.sequence >= sequence""",
        (unit_id, message.kind, outbox_id, message.sequence or 0, event_id, raised),
    )
    return cursor.rowcount > 0


def standing(db: sqlite3.Connection, turbine_id: int | None = None) -> dict[int, dict[str, Alarm]]:
    """By unit id and kind: the newest alarms, raised or cleared, of one turbine or of the fleet.

    For the fleet, cleared alarms come without their data.
    """
    scope = "u.turbine_id = :turbine" if turbine_id else "1"
    # Where several outboxes have spoken of one kind, the row that is read last wins.
    rows = db.execute(
        f"""SELECT a.*, e.at, e.simulated, iif(a.raised OR :turbine, e.payload, NULL) AS payload,
                   a.sequence = 0 OR NOT (o.id IS u.outbox_id OR o.id IS u.spare_id) AS orphaned
            FROM alarms a JOIN units u ON u.id = a.unit_id JOIN outboxes o ON o.id = a.outbox_id
            CROSS JOIN events e ON e.id = a.event_id
            WHERE {scope} ORDER BY o.spare OR o.id IS u.outbox_id, e.at, e.id""",
        {"turbine": turbine_id},
    )
    found: dict[int, dict[str, Alarm]] = defaultdict(dict)
    for row in rows:
        found[row["unit_id"]][row["kind"]] = Alarm(
            kind=row["kind"],
            raised=bool(row["raised"]),
            at=row["at"],
            event_id=row["event_id"],
            data=data_of(row["payload"]) if row["payload"] else {},
            simulated=bool(row["simulated"]),
            orphaned=bool(row["orphaned"]),
        )
    return found


def dismiss(db: sqlite3.Connection, unit_id: int, kind: str) -> None:
    db.execute("UPDATE alarms SET raised = 0 WHERE unit_id = ? AND kind = ?", (unit_id, kind))
