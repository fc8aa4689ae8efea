"""Which sequence numbers of an outbox have not come. Holes are ranges, so their size costs nothing."""

import sqlite3
from typing import NamedTuple


class Shortfall(NamedTuple):
    """`missing` events can still be asked for; `lost` ones are no longer on the unit."""

    missing: int = 0
    lost: int = 0


def extend(db: sqlite3.Connection, outbox: sqlite3.Row, last: int) -> None:
    """The outbox has sent everything up to `last`; whatever of that is new to us is a hole."""
    if last > outbox["highest"]:
        _add(db, outbox["id"], outbox["highest"] + 1, last)
        db.execute("UPDATE outboxes SET highest = ? WHERE id = ?", (last, outbox["id"]))


def fill(db: sqlite3.Connection, outbox: sqlite3.Row, sequence: int) -> bool:
    """Mark a number as received. False if it had been received before."""
    outbox_id = outbox["id"]
    if sequence > outbox["highest"]:
        _add(db, outbox_id, outbox["highest"] + 1, sequence - 1)
        db.execute("UPDATE outboxes SET highest = ? WHERE id = ?", (sequence, outbox_id))
        return True
    hole = db.execute(
        "SELECT first, last FROM holes WHERE outbox_id = ? AND first <= ? ORDER BY first DESC LIMIT 1",
        (outbox_id, sequence),
    ).fetchone()
    if hole is None or hole["last"] < sequence:
        return False
    db.execute("DELETE FROM holes WHERE outbox_id = ? AND first = ?", (outbox_id, hole["first"]))
    _add(db, outbox_id, hole["first"], sequence - 1)
    _add(db, outbox_id, sequence + 1, hole["last"])
    return True


def cut(db: sqlite3.Connection, outbox: sqlite3.Row, last: int) -> int:
    """Forget every number after `last`, since the unit will use them again. Returns how many of them had not come."""
    dropped = count_between(db, outbox["id"], last + 1, outbox["highest"])
    db.execute("DELETE FROM holes WHERE outbox_id = ? AND first > ?", (outbox["id"], last))
    db.execute("UPDATE holes SET last = ?2 WHERE outbox_id = ?1 AND last > ?2", (outbox["id"], last))
    db.execute(
        "UPDATE outboxes SET highest = ?2, last_held = ?2, first_held = NULL WHERE id = ?1", (outbox["id"], last)
    )
    return dropped


def count_between(db: sqlite3.Connection, outbox_id: int, first: int, last: int) -> int:
    query = (
        "SELECT sum(min(last, ?3) - max(first, ?2) + 1) FROM holes WHERE outbox_id = ?1 AND first <= ?3 AND last >= ?2"
    )
    return db.execute(query, (outbox_id, first, last)).fetchone()[0] or 0


def shortfalls(db: sqlite3.Connection, turbine_id: int | None = None) -> dict[int, Shortfall]:
    """By unit id, for one turbine or for all. What a replaced outbox never delivered is lost."""
    rows = db.execute(
        """SELECT o.unit_id, o.id IS u.outbox_id OR o.id IS u.spare_id AS in_use,
                  o.written_off, max(o.last_held - o.highest, 0) AS unsent,
                  coalesce(sum(h.last - h.first + 1), 0) AS absent,
                  coalesce(sum(max(h.last - max(h.first, coalesce(o.first_held, 1)) + 1, 0)), 0) AS held
           FROM outboxes o JOIN units u ON u.id = o.unit_id LEFT JOIN holes h ON h.outbox_id = o.id
           WHERE ?1 IS NULL OR u.turbine_id = ?1
           GROUP BY o.id HAVING absent OR written_off OR NOT in_use""",
        (turbine_id,),
    )
    totals: dict[int, Shortfall] = {}
    for row in rows:
        missing = row["held"] if row["in_use"] else 0
        lost = row["absent"] - missing + row["written_off"] + (0 if row["in_use"] else row["unsent"])
        before = totals.get(row["unit_id"], Shortfall())
        totals[row["unit_id"]] = Shortfall(before.missing + missing, before.lost + lost)
    return totals


def _add(db: sqlite3.Connection, outbox_id: int, first: int, last: int) -> None:
    if first <= last:
        db.execute("INSERT INTO holes VALUES (?, ?, ?)", (outbox_id, first, last))
