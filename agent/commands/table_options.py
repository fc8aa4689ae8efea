"""The flags that every command which reads tables shares."""

import argparse
import logging
from collections.abc import Callable, Sequence
from pathlib import Path

from agent.errors import UsageError
from drivers.tables import ScadaTable, TableOptions, read_scada
from drivers.tables.encoding import check_encoding
from drivers.tables.layout import COLUMN_NAMES
from drivers.tables.numbers import check_decimal
from drivers.tables.separators import check_separator
from drivers.tables.times import DATE_ORDERS
from drivers.tables.zones import check_zone

log = logging.getLogger(__name__)


def add_table_options(parser: argparse.ArgumentParser, *, scada: bool = True) -> None:
    """Without `scada`, leaves out what only a SCADA export needs."""
    group = parser.add_argument_group("reading tables", "Needed only where a file does not say.")
    names = f"; NAME is one of {', '.join(COLUMN_NAMES)}" if scada else ""
    if scada:
        group.add_argument("--turbine", metavar="NAME", help="the turbine to read from a file that holds several")
    group.add_argument(
        "--column",
        "--map",
        action="append",
        type=_pair,
        metavar="NAME=HEADER",
        help=f"the column that holds NAME; repeat it for others{names}",
    )
    group.add_argument("--unit", action="append", type=_pair, metavar="NAME=UNIT", help="a column's unit: power=MW")
    group.add_argument(
        "--timezone", type=_checked(check_zone), metavar="ZONE", help="of times that state none: Europe/Paris, +09:00"
    )
    group.add_argument("--date-order", choices=DATE_ORDERS, help="whether day, month or year comes first")
    group.add_argument("--encoding", type=_checked(check_encoding), metavar="NAME", help="such as cp1252 or cp932")
    group.add_argument("--decimal", type=_checked(check_decimal), metavar="MARK", help="point or comma")
    group.add_argument(
        "--separator",
        type=_checked(check_separator),
        metavar="MARK",
        help="comma, semicolon, tab, space or a character",
    )
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")


def table_options(args: argparse.Namespace) -> TableOptions:
    return TableOptions(
        turbine=getattr(args, "turbine", None),
        columns=_once_each("--column", args.column or []),
        units=_once_each("--unit", args.unit or []),
        timezone=args.timezone,
        date_order=args.date_order,
        encoding=args.encoding,
        decimal=args.decimal,
        separator=args.separator,
        sheet=args.sheet,
    )


def read_tables(paths: Sequence[str | Path], args: argparse.Namespace) -> ScadaTable:
    """Read SCADA files, and show the user how they were understood."""
    table = read_scada(paths, table_options(args))
    step = f", one every {table.step_s:g} s" if table.step_s > 0 else ""
    turbine = f" of turbine {table.turbine}" if table.turbine else ""
    log.info("%s", "\n  ".join([f"read {len(table.time):,} rows{turbine}{step}", *table.mapping]))
    for warning in table.warnings:
        log.warning("%s", warning)
    return table


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise argparse.ArgumentTypeError(f"{text!r} needs a name and an equals sign, as in power=...")
    return name.strip(), value.strip()


def _once_each(flag: str, pairs: Sequence[tuple[str, str]]) -> dict[str, str]:
    chosen: dict[str, str] = {}
    for name, value in pairs:
        if chosen.setdefault(name, value) != value:
            raise UsageError(f"{flag} gives {name} twice, as {chosen[name]!r} and {value!r}; keep one")
    return chosen


def _checked(check: Callable[[str], str]) -> Callable[[str], str]:
    def parse(text: str) -> str:
        try:
            return check(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parse
