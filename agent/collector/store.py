"""Writes a batch of messages in one transaction."""

import logging
import sqlite3
from collections.abc import Iterable

from agent.collector import alarms, incidents
from agent.collector.database import count, transaction
from agent.collector.fields import flag, number, text, whole
from agent.collector.messages import Delivery, MalformedError, Message, parse
from agent.collector.units import Sender

log = logging.getLogger(__name__)

SCORES_KEPT = 2016  # two weeks of 10-minute rows
MONITORS_KEPT = 8
MAX_TELEMETRY_BYTES = 8192
SET_ASIDE_KEPT = 1000
SET_ASIDE_HEAD_BYTES = 2048
DELIVERIES_KEPT = 100_000


class Store:
    def __init__(self, db: sqlite3.Connection, *, webhook: bool = False) -> None:
        self._db = db
        self._webhook = webhook

    def write(self, deliveries: Iterable[Delivery], now: float) -> None:
        """Commit every message, as stored or set aside. If the disk fails, raises sqlite3.Error and keeps none."""
        with transaction(self._db):
            for delivery in deliveries:
                self._db.execute("SAVEPOINT message")
                try:
                    self._take(delivery, now)
                except MalformedError as error:
                    self._set_aside(delivery, str(error), now)
                except Exception as error:
                    if type(error) in (sqlite3.OperationalError, sqlite3.DatabaseError):
                        raise
                    # Left unacknowledged, it would come back for ever and block all behind it.
                    log.exception("a message on %r could not be handled", delivery.topic[:200])
                    self._set_aside(delivery, f"could not be handled ({type(error).__name__})", now)
                self._db.execute("RELEASE message")

    def _take(self, delivery: Delivery, now: float) -> None:
        message = parse(delivery)
        # A technician's `bladewatch check` tries the broker with telemetry; that is not the unit speaking.
        if message is None or (message.category == "telemetry" and message.body.get("monitor") == "check"):
            return
        sender = Sender(self._db, message, now)
        if message.category == "status":
            sender.take_status()
        elif message.category == "telemetry":
            self._take_telemetry(message, sender.id, now)
        else:
            self._take_event(message, sender, now)

    def _take_event(self, message: Message, sender: Sender, now: float) -> None:
        db, uid, synced = self._db, message.body["id"], message.clock_synced
        is_new = not db.execute("SELECT 1 FROM events WHERE unit_id = ? AND uid = ?", (sender.id, uid)).fetchone()
        outbox = sender.take_event(is_new)
        count(db, "events" if is_new else "repeats")
        if not is_new:
            return
        time = message.trusted_time
        at = now if time is None else time
        what = (message.category, message.kind)
        incident_id = incidents.place_impact(db, sender.turbine_id, at, synced) if what == ("event", "impact") else None
        marks = (synced, bool(message.simulated), incident_id)
        event_id = db.execute(
            "INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) RETURNING id",
            (sender.id, sender.turbine_id, uid, *what, at, now, *marks, message.delivery.payload),
        ).fetchall()[0][0]
        if incident_id:
            self._announce("incident", incident_id, now)
        elif what == ("event", "lightning") and synced:
            for linked in incidents.link_lightning(db, sender.turbine_id, event_id, at, message.data):
                self._announce("incident", linked, now)
        elif what == ("event", "flap") and not sender.has_left(outbox):
            self._take_flap(message, sender.id, outbox["id"], event_id)
        elif message.category == "alarm":
            newest = alarms.record(db, message, sender.id, outbox["id"], event_id)
            if newest and not sender.has_left(outbox):
                self._announce("alarm", event_id, now)

    def _take_flap(self, message: Message, unit_id: int, outbox_id: int, event_id: int) -> None:
        blade = whole(message.data.get("blade"))
        if blade in (1, 2, 3):
            self._db.execute(
                """INSERT INTO flaps VALUES (?1, ?2, ?3, ?4, ?5)
                   ON CONFLICT DO UPDATE SET outbox_id = ?3, sequence = ?4, event_id = ?5
                   WHERE outbox_id != ?3 OR sequence <= ?4""",
                (unit_id, blade, outbox_id, message.sequence or 0, event_id),
            )

    def _take_telemetry(self, message: Message, unit_id: int, now: float) -> None:
        db, body, payload = self._db, message.body, message.delivery.payload
        if len(payload) > MAX_TELEMETRY_BYTES:
            raise MalformedError(f"telemetry over the limit of {MAX_TELEMETRY_BYTES} bytes")
        monitor = text(body.get("monitor"), 32) or ("scada" if "score" in body else "unit")
        db.execute("INSERT OR REPLACE INTO readings VALUES (?, ?, ?, ?)", (unit_id, monitor, now, payload))
        db.execute(
            """DELETE FROM readings WHERE rowid IN (
               SELECT rowid FROM readings WHERE unit_id = ? ORDER BY rowid DESC LIMIT -1 OFFSET ?)""",
            (unit_id, MONITORS_KEPT),
        )
        if monitor == "scada":
            place = (db.execute("SELECT max(number) FROM scores WHERE unit_id = ?", (unit_id,)).fetchone()[0] or 0) + 1
            values = (number(body.get("score")), number(body.get("threshold")), text(body.get("state"), 32))
            row = (unit_id, place, message.time or now, *values, bool(flag(body.get("alarm"))))
            db.execute("INSERT INTO scores VALUES (?, ?, ?, ?, ?, ?, ?)", row)
            db.execute("DELETE FROM scores WHERE unit_id = ? AND number <= ?", (unit_id, place - SCORES_KEPT))

    def _announce(self, subject: str, subject_id: int, now: float) -> None:
        """Queue a webhook call. One still waiting for the same incident gives way to it."""
        if not self._webhook:
            return
        db = self._db
        place = db.execute(
            "INSERT OR REPLACE INTO deliveries VALUES (NULL, ?, ?, ?)", (subject, subject_id, now)
        ).lastrowid
        if dropped := db.execute("DELETE FROM deliveries WHERE id <= ? - ?", (place, DELIVERIES_KEPT)).rowcount:
            count(db, "webhook_dropped", dropped)

    def _set_aside(self, delivery: Delivery, reason: str, now: float) -> None:
        db, topic = self._db, delivery.topic[:400]
        db.execute("ROLLBACK TO message")
        log.warning("set aside a message on %r: %s", topic, reason)
        row = (now, topic, reason, len(delivery.payload), delivery.payload[:SET_ASIDE_HEAD_BYTES])
        place = db.execute("INSERT INTO set_aside VALUES (NULL, ?, ?, ?, ?, ?)", row).lastrowid
        db.execute("DELETE FROM set_aside WHERE id <= ? - ?", (place, SET_ASIDE_KEPT))
        count(db, "set_aside")
