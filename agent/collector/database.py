"""The collector's SQLite file: creating it, opening it, and checking its format."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from agent.errors import UsageError

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"BWco")
_BUSY_TIMEOUT_S = 10.0
_WAL_LIMIT_BYTES = 64 * 2**20
_CACHE_KIB = 64 * 1024
# Each event dirties a page at random in two indexes; rarer checkpoints write each such page once for many events.
_CHECKPOINT_PAGES = 10_000


def create_or_open(path: Path) -> sqlite3.Connection:
    """A connection for writing. An absent or empty file becomes a new database."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with _explained(path), closing(_connect(path, "rwc")) as db:
        if db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0] == 0:
            schema = Path(__file__).with_name("schema.sql").read_text("utf-8")
            stamp = f"PRAGMA application_id = {_APPLICATION_ID}; PRAGMA user_version = {FORMAT_VERSION};"
            db.executescript(f"PRAGMA journal_mode = WAL; BEGIN; {schema} {stamp} COMMIT;")
    return open_existing(path, writable=True)


def open_existing(path: Path, *, writable: bool = False) -> sqlite3.Connection:
    if not path.is_file():
        raise UsageError(f"{path}: no such database; give the file that `bladewatch collect --db` writes")
    with _explained(path):
        db = _connect(path, "rw" if writable else "ro")
        try:
            _check_format(db, path)
        except Exception:
            db.close()
            raise
        if writable:
            # A message is acknowledged after its commit, so the commit has to survive a power cut.
            db.execute("PRAGMA synchronous = FULL")
            db.execute("PRAGMA temp_store = MEMORY")
            db.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
            db.execute(f"PRAGMA wal_autocheckpoint = {_CHECKPOINT_PAGES}")
            db.execute(f"PRAGMA journal_size_limit = {_WAL_LIMIT_BYTES}")
    return db


@contextmanager
def snapshot(path: Path) -> Iterator[sqlite3.Connection]:
    """A reader that sees one moment of the database, whatever is written meanwhile."""
    with closing(open_existing(path)) as db:
        db.execute("BEGIN")
        yield db


@contextmanager
def transaction(db: sqlite3.Connection) -> Iterator[None]:
    db.execute("BEGIN IMMEDIATE")
    try:
        yield
        db.commit()
    finally:
        db.rollback()


@contextmanager
def sole_collector(path: Path) -> Iterator[None]:
    """Two collectors on one file would share a client id and evict each other from the broker."""
    with closing(sqlite3.connect(f"{path.resolve()}-lock", timeout=1, isolation_level=None)) as lock:
        try:
            lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE;")
        except sqlite3.OperationalError:
            raise UsageError(f"{path}: another collector is using it; stop that one or give another --db") from None
        yield


def count(db: sqlite3.Connection, name: str, amount: int = 1) -> None:
    db.execute(
        "INSERT INTO counters VALUES (?, ?) ON CONFLICT DO UPDATE SET value = value + excluded.value", (name, amount)
    )


def counters(db: sqlite3.Connection) -> dict[str, int]:
    totals = dict.fromkeys(("events", "repeats", "set_aside", "webhook_sent", "webhook_dropped"), 0)
    return totals | dict(db.execute("SELECT name, value FROM counters").fetchall())


def _connect(path: Path, mode: str) -> sqlite3.Connection:
    address = f"{path.resolve().as_uri()}?mode={mode}"
    db = sqlite3.connect(address, uri=True, timeout=_BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False)
    db.row_factory = sqlite3.Row
    return db


def _check_format(db: sqlite3.Connection, path: Path) -> None:
    if db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise UsageError(f"{path}: not a collector's database; give another file with --db")
    version = db.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT_VERSION:
        raise UsageError(f"{path}: has format {version} and this bladewatch reads up to {FORMAT_VERSION}; upgrade it")


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        remedy = "check that --db names a collector's database, in a folder that this user can write to"
        raise UsageError(f"{path}: {error}; {remedy}") from None
