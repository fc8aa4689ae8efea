"""The outbox: numbered events in SQLite, kept within a quota even after the broker has acknowledged them."""

import os
import sqlite3
import uuid
from collections.abc import Callable, Iterable
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from agent.errors import UsageError
from firmware_models.durable import sync_folder

FORMAT_VERSION = 1
MEMORY_PREFIX = "ram-"
_SQLITE_HEADER = b"SQLite format 3\0"
_SCHEMA = f"""
BEGIN;
CREATE TABLE outbox (id TEXT NOT NULL);
CREATE TABLE events (sequence INTEGER PRIMARY KEY AUTOINCREMENT, topic TEXT NOT NULL, payload BLOB NOT NULL);
CREATE TABLE unsent (sequence INTEGER PRIMARY KEY);
CREATE TABLE alarms (topic TEXT PRIMARY KEY, payload BLOB NOT NULL) WITHOUT ROWID;
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


class DamagedOutboxError(sqlite3.DatabaseError):
    """The file was truncated or overwritten."""


def is_damage(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return isinstance(error, DamagedOutboxError) or code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


class Stored(NamedTuple):
    """`topic` is the whole topic, so events made before a unit was renamed still match their source."""

    outbox: str
    sequence: int
    topic: str
    payload: bytes


class Outbox:
    """Not thread-safe. With `path` None it lives in memory."""

    def __init__(self, path: Path | None, quota_bytes: int) -> None:
        self._quota_bytes = quota_bytes
        self._acknowledged: set[int] = set()
        self._file: int | None = None
        self._file_size = 0
        self.dropped_unsent = 0
        if path is not None and not path.exists():
            _create_file(path)
        self._db = sqlite3.connect(path or ":memory:", check_same_thread=False, timeout=1)
        try:
            if path is None:
                _create_tables(self._db, MEMORY_PREFIX)
            else:
                self._open_file(path)
            self._read_totals()
        except BaseException:
            self.close()
            raise

    def _open_file(self, path: Path) -> None:
        self._file = os.open(path, os.O_RDONLY)
        self.check_file()
        version = self._number("PRAGMA user_version")
        if version > FORMAT_VERSION:
            raise UsageError(f"{path}: outbox format {version} is newer than this bladewatch reads; upgrade bladewatch")
        if version < 1 or self._db.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
            raise DamagedOutboxError("it fails SQLite's integrity check")
        self._db.execute("PRAGMA journal_mode = WAL")
        self._db.execute("PRAGMA synchronous = FULL")
        self._db.execute("PRAGMA wal_autocheckpoint = 128")

    def _read_totals(self) -> None:
        row = self._db.execute("SELECT id FROM outbox").fetchone()
        if row is None:
            raise DamagedOutboxError("it has no id")
        self.id: str = row[0]
        self.last_sequence = self._number("SELECT max(seq) FROM sqlite_sequence")
        self.first_sequence = self._number("SELECT min(sequence) FROM events") or self.last_sequence + 1
        self.backlog = self._number("SELECT count(*) FROM unsent")
        self._bytes = self._number("SELECT sum(length(payload)) FROM events")

    def _number(self, query: str) -> int:
        return self._db.execute(query).fetchone()[0] or 0

    def check_file(self) -> None:
        """SQLite goes on from its cache after its file is ruined, and would commit to nowhere."""
        if self._file is None:
            return
        found = os.fstat(self._file)
        header = os.pread(self._file, len(_SQLITE_HEADER), 0)
        if header != _SQLITE_HEADER or found.st_size < self._file_size or found.st_nlink == 0:
            raise DamagedOutboxError("it was truncated, overwritten or removed")
        self._file_size = found.st_size

    def append(self, topic: str, encode: Callable[[str, int], bytes], *, alarm: bool = False) -> Stored:
        """Commit `encode(outbox id, sequence)`. An alarm also becomes the current one of its topic."""
        self.check_file()
        sequence = self.last_sequence + 1
        payload = encode(self.id, sequence)
        with self._db:
            self._delete_acknowledged()
            first, freed, dropped = self._make_room(len(payload))
            self._db.execute("INSERT INTO events VALUES (?, ?, ?)", (sequence, topic, payload))
            self._db.execute("INSERT INTO unsent VALUES (?)", (sequence,))
            if alarm:
                self._db.execute("REPLACE INTO alarms VALUES (?, ?)", (topic, payload))
        self._acknowledged.clear()
        self.first_sequence, self.last_sequence = first, sequence
        self._bytes += len(payload) - freed
        self.backlog += 1 - dropped
        self.dropped_unsent += dropped
        return Stored(self.id, sequence, topic, payload)

    def _make_room(self, needed: int) -> tuple[int, int, int]:
        """Delete the oldest events. Returns the new first sequence, the bytes freed and how many were unsent."""
        first, freed = self.first_sequence, 0
        while self._bytes - freed + needed > self._quota_bytes and first <= self.last_sequence:
            row = self._db.execute("SELECT length(payload) FROM events WHERE sequence = ?", (first,)).fetchone()
            freed += row[0] if row else 0
            first += 1
        self._db.execute("DELETE FROM events WHERE sequence < ?", (first,))
        return first, freed, self._db.execute("DELETE FROM unsent WHERE sequence < ?", (first,)).rowcount

    def unsent(self, after: int, limit: int) -> list[Stored]:
        rows = self._db.execute(
            "SELECT sequence, topic, payload FROM unsent JOIN events USING (sequence) WHERE sequence > ? "
            "ORDER BY sequence",
            (after,),
        )
        found: list[Stored] = []
        with closing(rows):
            for row in rows:
                if len(found) == limit:
                    break
                if row[0] not in self._acknowledged:
                    found.append(Stored(self.id, *row))
        return found

    def between(self, first: int, last: int, limit: int) -> list[Stored]:
        rows = self._db.execute(
            "SELECT sequence, topic, payload FROM events WHERE sequence BETWEEN ? AND ? ORDER BY sequence LIMIT ?",
            (first, last, limit),
        )
        return [Stored(self.id, *row) for row in rows]

    def acknowledge(self, sequence: int) -> None:
        """Kept in memory until the next commit: losing one to a power cut costs only a repeat."""
        waiting = self._db.execute("SELECT 1 FROM unsent WHERE sequence = ?", (sequence,)).fetchone()
        if waiting and sequence not in self._acknowledged:
            self._acknowledged.add(sequence)
            self.backlog -= 1

    def save_acknowledgements(self) -> None:
        if self._acknowledged:
            with self._db:
                self._delete_acknowledged()
            self._acknowledged.clear()

    def _delete_acknowledged(self) -> None:
        self._db.executemany("DELETE FROM unsent WHERE sequence = ?", [(number,) for number in self._acknowledged])

    def alarms(self) -> dict[str, bytes]:
        """The newest alarm of each topic."""
        return dict(self._db.execute("SELECT topic, payload FROM alarms"))

    def store_alarms(self, alarms: Iterable[tuple[str, bytes]]) -> None:
        """Record alarms that went out through another outbox. It always writes, so it also proves the disk."""
        with self._db:
            self._db.executemany("REPLACE INTO alarms VALUES (?, ?)", alarms)
            self._db.execute("DELETE FROM outbox")
            self._db.execute("INSERT INTO outbox VALUES (?)", (self.id,))

    def close(self) -> None:
        self._db.close()
        if self._file is not None:
            os.close(self._file)
            self._file = None


def _create_tables(db: sqlite3.Connection, id_prefix: str = "") -> None:
    db.executescript(_SCHEMA)
    with db:
        db.execute("INSERT INTO outbox VALUES (?)", (id_prefix + uuid.uuid4().hex[:12],))


def _create_file(path: Path) -> None:
    """Built aside and renamed, so an outbox without its tables is always a damaged one."""
    partial = path.with_name(f".{path.name}.partial")
    for leftover in (partial, f"{partial}-journal", f"{path}-wal", f"{path}-shm"):
        Path(leftover).unlink(missing_ok=True)
    with closing(sqlite3.connect(partial)) as db:
        _create_tables(db)
    partial.replace(path)
    sync_folder(path.parent)
