"""Stored events for other programs: as pages, as JSON lines, and as CSV for a spreadsheet."""

import csv
import io
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import asdict, dataclass
from pathlib import Path

from pydantic_core import from_json, to_json

from agent.collector.database import open_existing
from agent.collector.fields import mapping, moment, number, text
from agent.wire.events import format_time

_PAGE = 500
_NUMBERS = ("strength", "peak_g", "frequency_hz", "score", "threshold", "loss", "blade", "confidence")
_COLUMNS = (
    "time",
    "site",
    "turbine",
    "unit",
    "category",
    "kind",
    "state",
    "message",
    *_NUMBERS,
    "incident",
    "simulated",
    "clock_synced",
    "received",
    "sequence",
    "id",
    "data",
)
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_MAX_CELL = 32_000  # Excel holds 32,767 characters in a cell
# A leading + keeps SQLite from using an index where so many events match that reading in order is quicker.
_CONDITIONS = {
    "site": "+e.turbine_id IN (SELECT id FROM turbines WHERE site = :site)",
    "turbine": "e.turbine_id IN (SELECT id FROM turbines WHERE name = :turbine AND site = coalesce(:site, site))",
    "unit": "+e.unit_id IN (SELECT id FROM units WHERE name = :unit)",
    "kind": "(e.kind = :kind OR substr(e.kind, 1, length(:kind) + 1) = :kind || '/')",
    "since": "e.at >= :since",
    "until": "e.at < :until",
}


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Which events are wanted. Kind `sensor` takes in `sensor/<name>`; times are Unix seconds."""

    site: str | None = None
    turbine: str | None = None
    unit: str | None = None
    kind: str | None = None
    since: float | None = None
    until: float | None = None


def event_page(db: sqlite3.Connection, selection: Selection, after: int, limit: int) -> list[sqlite3.Row]:
    """In order of arrival, so a reader that goes on from the last id misses nothing, even events resent late."""
    values = asdict(selection)
    conditions = "".join(f" AND {sql}" for name, sql in _CONDITIONS.items() if values[name] is not None)
    # The ids are chosen first, so that sorting one turbine's events does not drag their payloads along.
    return db.execute(
        f"""SELECT e.*, u.site, u.turbine, u.name FROM events e CROSS JOIN units u ON u.id = e.unit_id WHERE e.id IN (
                SELECT e.id FROM events e WHERE e.id > :after {conditions} ORDER BY e.id LIMIT :limit
            ) ORDER BY e.id""",
        values | {"after": after, "limit": limit},
    ).fetchall()


def export(path: Path, selection: Selection, form: str) -> Iterator[bytes]:
    """Chunks of `jsonl` or `csv`, up to the event that was newest at the start."""
    with closing(open_existing(path)) as db:
        newest = db.execute("SELECT max(id) FROM events").fetchone()[0] or 0
        if form == "csv":
            yield _csv([_COLUMNS])
        after = 0
        # No read stays open between pages: one held up by a slow consumer would stop the log's checkpoints.
        while rows := [row for row in event_page(db, selection, after, _PAGE) if row["id"] <= newest]:
            yield _csv(map(_cells, rows)) if form == "csv" else b"".join(_line(row["payload"]) for row in rows)
            after = rows[-1]["id"]


def _line(payload: bytes) -> bytes:
    # In valid JSON a raw line break is white space between tokens, so a space means the same.
    return payload.strip(b"\r\n").replace(b"\r", b" ").replace(b"\n", b" ") + b"\n"


def _csv(rows: Iterable[Iterable[object]]) -> bytes:
    buffer = io.StringIO()
    # Quoted text stays in one cell even where a spreadsheet also splits at semicolons or tabs.
    csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
    return buffer.getvalue().encode()


def _cells(row: sqlite3.Row) -> list[object]:
    body = from_json(row["payload"])
    data = mapping(body.get("data"))
    rest = to_json({key: value for key, value in data.items() if key != "waveform"}, inf_nan_mode="null").decode()
    cells = [
        format_time(moment(body["time"]) or 0),
        *(row[column] for column in ("site", "turbine", "name", "category", "kind")),
        text(data.get("phase")) if row["kind"] == "restart" else text(data.get("state")),
        text(data.get("message"), _MAX_CELL),
        *(None if number(data.get(key)) is None else data[key] for key in _NUMBERS),
        *(row[column] for column in ("incident_id", "simulated", "clock_synced")),
        format_time(row["received_at"]),
        int(text(body["sequence"]).lstrip("0") or 0),
        row["uid"],
        rest[:_MAX_CELL],
    ]
    return [_as_text(cell) if isinstance(cell, str) else cell for cell in cells]


def _as_text(cell: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the cell as a formula."""
    cell = cell if cell.isprintable() else "".join(c if c.isprintable() else " " for c in cell)
    return f"'{cell}" if cell.lstrip().startswith(_FORMULA_STARTS) else cell
