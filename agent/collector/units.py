"""What messages reveal about their unit: that it lives, which outbox it uses, and whether it has a twin."""

import sqlite3

from agent.collector import holes
from agent.collector.fields import Json, mapping, text, whole
from agent.collector.messages import MalformedError, Message
from agent.unit.outbox import MEMORY_PREFIX
from agent.wire.topics import UnitId

MAX_UNITS = 50_000
TWIN_MEMORY_S = 900.0
#: A number this far past the unit's own count was a stray message, not a run of lost events.
_STRAY_JUMP = 100_000
_CLOCK_SLACK_S = 5.0
_NOTE_REPEAT_S = 3600.0


def find_unit(db: sqlite3.Connection, unit: UnitId) -> sqlite3.Row | None:
    return db.execute("SELECT * FROM units WHERE site = ? AND turbine = ? AND name = ?", unit).fetchone()


def add_note(db: sqlite3.Connection, unit_id: int, kind: str, message: str, now: float) -> None:
    db.execute("INSERT INTO notes (unit_id, kind, at, message) VALUES (?, ?, ?, ?)", (unit_id, kind, now, message))


class Sender:
    """The unit behind one message, created if it is new. Use it inside the message's transaction."""

    def __init__(self, db: sqlite3.Connection, message: Message, now: float) -> None:
        self._db, self._message, self._now = db, message, now
        self._row = find_unit(db, message.unit) or self._create()
        self.id: int = self._row["id"]
        self.turbine_id: int = self._row["turbine_id"]
        self._outbox_id: int | None = self._row["outbox_id"]

    def take_status(self) -> None:
        if self._is_outdated():
            return
        body, repeated = self._message.body, self._message.delivery.repeated
        run = text(body.get("instance"), 64) or self._message.outbox or None
        if run and run == self._row["former_run"]:
            # A run that was succeeded never comes back, though its will or an old retained status may come late.
            if repeated or body["state"] != "online":
                return
            self._notice_twin()
        restarted = self._row["state"] is not None and (run != self._row["run"] or self._row["state"] != "online")
        if run and run != self._row["run"]:
            self._update(run=run, former_run=self._row["run"])
        self._update(state=body["state"])
        if body["state"] == "offline":
            return
        self._db.execute(
            "INSERT OR REPLACE INTO statuses VALUES (?, ?, (SELECT coalesce(max(id), 0) FROM events), ?)",
            (self.id, self._message.trusted_time, self._message.delivery.payload),
        )
        self._heard(describes_unit=True)
        if restarted:
            self._update(spare_id=None)
        for summary in filter(None, (body, mapping(body.get("spare")))):
            outbox = self._outbox(text(summary.get("outbox"), 64))
            self._use(outbox)
            self._take_range(outbox, summary, restarted)

    def take_event(self, is_new: bool) -> sqlite3.Row:
        """Account for an event's sequence number. Returns its outbox."""
        outbox, sequence = self._outbox(self._message.outbox), self._message.sequence
        repeated = self._message.delivery.repeated
        if is_new:
            self._heard(describes_unit=self._row["state"] is None)
            if self._row["retired"]:
                self._update(retired=0)
        if self._outbox_id is None or (outbox["highest"] == 0 and not repeated):
            self._use(outbox)
        elif is_new and not repeated and not self.uses(outbox) and (sequence or 0) > outbox["highest"]:
            self._notice_twin()
        if sequence and (is_new or not repeated) and not holes.fill(self._db, outbox, sequence) and is_new:
            self._rewind(outbox, sequence, kept=sequence - 1)
        return outbox

    def uses(self, outbox: sqlite3.Row) -> bool:
        return outbox["spare"] or outbox["id"] == self._outbox_id

    def has_left(self, outbox: sqlite3.Row) -> bool:
        """True for the outbox of a card that was in use before the present one."""
        return not self.uses(outbox) and outbox["id"] < (self._outbox_id or 0)

    def _create(self) -> sqlite3.Row:
        db, unit = self._db, self._message.unit
        if (db.execute("SELECT max(id) FROM units").fetchone()[0] or 0) >= MAX_UNITS:
            raise MalformedError(f"from a new unit, over the limit of {MAX_UNITS} units")
        db.execute("INSERT OR IGNORE INTO turbines (site, name) VALUES (?, ?)", unit[:2])
        return db.execute(
            """INSERT INTO units (turbine_id, site, turbine, name)
               SELECT id, ?1, ?2, ?3 FROM turbines WHERE site = ?1 AND name = ?2 RETURNING *""",
            unit,
        ).fetchall()[0]

    def _update(self, **columns: object) -> None:
        assignments = ", ".join(f"{name} = ?" for name in columns)
        self._db.execute(f"UPDATE units SET {assignments} WHERE id = ?", (*columns.values(), self.id))

    def _is_outdated(self) -> bool:
        """A broker that was restored from its disk replays statuses that have long been overtaken."""
        if self._message.delivery.live:
            return False
        newer = "SELECT 1 FROM statuses WHERE unit_id = ? AND time > ? AND time <= ?"
        return bool(self._db.execute(newer, (self.id, self._message.trusted_time, self._now)).fetchone())

    def _heard(self, describes_unit: bool) -> None:
        """A message that waited on the broker proves life only at the time written in it."""
        message = self._message
        if message.delivery.live:
            self._update(heard_at=self._now, retired=0)
        elif (self._row["heard_at"] or 0) < (message.trusted_time or 0) <= self._now + _CLOCK_SLACK_S:
            self._update(heard_at=message.time, retired=0)
        if describes_unit and message.simulated is not None:
            self._update(simulated=message.simulated)

    def _outbox(self, name: str) -> sqlite3.Row:
        """A message that names no outbox means the one in use."""
        db, key = self._db, (self.id, name)
        if not name and self._outbox_id:
            return db.execute("SELECT * FROM outboxes WHERE id = ?", (self._outbox_id,)).fetchone()
        if outbox := db.execute("SELECT * FROM outboxes WHERE unit_id = ? AND name = ?", key).fetchone():
            return outbox
        spare = name.startswith(MEMORY_PREFIX)
        unnamed = "UPDATE outboxes SET name = ?2 WHERE unit_id = ?1 AND name = '' AND highest = 0 RETURNING *"
        if not spare and (renamed := db.execute(unnamed, key).fetchall()):
            return renamed[0]
        new = "INSERT INTO outboxes (unit_id, name, spare) VALUES (?, ?, ?) RETURNING *"
        return db.execute(new, (*key, spare)).fetchall()[0]

    def _use(self, outbox: sqlite3.Row) -> None:
        if outbox["spare"]:
            self._update(spare_id=outbox["id"])
        elif outbox["id"] != self._outbox_id:
            if self._outbox_id is not None:
                self._notice("new_outbox", "The unit has a new outbox: its SD card was replaced, or its state reset.")
            self._outbox_id = outbox["id"]
            self._update(outbox_id=self._outbox_id)

    def _take_range(self, outbox: sqlite3.Row, summary: Json, restarted: bool) -> None:
        last = whole(summary.get("last_sequence"))
        if last is None:
            return
        excess = 0 if self._message.delivery.repeated else outbox["highest"] - last
        if excess > _STRAY_JUMP or (excess > 0 and restarted):
            self._rewind(outbox, last, kept=last)
        # The backlog is still on its way, so it is no hole yet.
        holes.extend(self._db, outbox, last - (whole(summary.get("backlog")) or 0))
        held = (whole(summary.get("first_sequence")), last, outbox["id"])
        self._db.execute("UPDATE outboxes SET first_held = ?, last_held = ? WHERE id = ?", held)

    def _rewind(self, outbox: sqlite3.Row, highest: int, kept: int) -> None:
        """The numbering has gone back to `highest`; numbers after `kept` no longer tell which event is newer."""
        dropped = holes.cut(self._db, outbox, highest)
        self._db.execute(
            "UPDATE outboxes SET written_off = written_off + ?, rewound_at = ? WHERE id = ?",
            (dropped if dropped < _STRAY_JUMP else 0, self._now, outbox["id"]),
        )
        for table in ("alarms", "flaps"):
            self._db.execute(
                f"UPDATE {table} SET sequence = 0 WHERE unit_id = ? AND outbox_id = ? AND sequence > ?",
                (self.id, outbox["id"], kept),
            )
        if outbox["rewound_at"] and self._now - outbox["rewound_at"] < TWIN_MEMORY_S:
            self._notice_twin()
        else:
            self._notice("rewound", "The unit's event numbers went back: its SD card was replaced or restored.")

    def _notice_twin(self) -> None:
        self._update(twin_at=self._now)
        self._notice("twin", "Two units are using this name.")

    def _notice(self, kind: str, message: str) -> None:
        recent = "SELECT 1 FROM notes WHERE unit_id = ? AND kind = ? AND at > ?"
        if not self._db.execute(recent, (self.id, kind, self._now - _NOTE_REPEAT_S)).fetchone():
            add_note(self._db, self.id, kind, message, self._now)
