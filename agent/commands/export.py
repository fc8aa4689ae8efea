"""`bladewatch export`"""

import argparse
import codecs
import sqlite3
import sys
from datetime import UTC, datetime
from pathlib import Path

from agent.collector.export import Selection, export
from agent.errors import UsageError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--db", type=Path, required=True, metavar="FILE", help="the collector's database")
    parser.add_argument(
        "--format", choices=("jsonl", "csv"), default="jsonl", help="jsonl (default) gives events as received"
    )
    parser.add_argument("--bom", action="store_true", help="start with a byte-order mark, by which Excel knows UTF-8")
    only = parser.add_argument_group("only these events")
    for name in ("site", "turbine", "unit", "kind"):
        only.add_argument(f"--{name}")
    for name, summary in (("since", "at or after"), ("until", "before")):
        only.add_argument(
            f"--{name}", type=_time, metavar="TIME", help=f"{summary} this date or time; UTC unless it has a zone"
        )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    selection = Selection(
        site=args.site, turbine=args.turbine, unit=args.unit, kind=args.kind, since=args.since, until=args.until
    )
    start = codecs.BOM_UTF8 if args.bom else b""
    try:
        for chunk in export(args.db, selection, args.format):
            sys.stdout.buffer.write(start + chunk)
            start = b""
    except sqlite3.Error as error:
        raise UsageError(f"{args.db}: {error}; the export is incomplete, so restore the file from a backup") from None
    return 0


def _time(word: str) -> float:
    try:
        time = datetime.fromisoformat(word)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{word!r} is not like 2026-03-01 or 2026-03-01T10:00+09:00") from None
    return time.replace(tzinfo=time.tzinfo or UTC).timestamp()
