"""Reads SCADA exports into one turbine's table."""

import dataclasses
import os
from collections.abc import Sequence

import numpy as np

from drivers.errors import InputError
from drivers.tables.assembly import Part, ScadaTable, assemble
from drivers.tables.files import open_table
from drivers.tables.layout import find_layout, rate_sheet
from drivers.tables.options import NO_OPTIONS, TableOptions
from drivers.tables.raw_rows import RawReader, RawRows
from drivers.tables.times import is_readable

MAX_ROWS = 10_000_000

FilePath = str | os.PathLike[str]


def read_scada(paths: FilePath | Sequence[FilePath], options: TableOptions = NO_OPTIONS) -> ScadaTable:
    """Read CSV, workbook or Parquet files as one table. Raises InputError, naming the remedy, rather than guess."""
    files = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not files:
        raise InputError("no SCADA file was given")
    parts: list[Part] = []
    for path in files:
        parts.append(_read_part(path, options, MAX_ROWS - sum(len(part.rows) for part in parts)))
    return _without_empty_columns(str(files[0]), assemble(parts, options))


def _read_part(path: FilePath, options: TableOptions, room: int) -> Part:
    with open_table(path, options, lambda sheet: rate_sheet(sheet, options)) as table:
        reader = RawReader(table, find_layout(table, options))
        pieces = []
        for block in table.blocks(reader.layout.last_line):
            pieces.append(reader.read(block))
            room -= len(block.lines)
            if room < 0:
                raise InputError(f"{path}: more than {MAX_ROWS:,} rows in all; give a shorter period or one turbine")
    if not any(map(len, pieces)):
        raise InputError(f"{path}: there are no rows below the header; export it again")
    rows = _without_footer(RawRows.joined(pieces))
    if not reader.example:
        label = " + ".join(reader.layout.labels[at] for at in reader.layout.time)
        raise InputError(f"{path}: no time in {label!r} can be read; export times such as 2025-01-31 14:00")
    if 2 * np.count_nonzero(rows.broken) > len(rows):
        raise InputError(
            f"{path}, line {rows.lines[rows.broken][0]}: most rows have more or fewer cells than the header; give "
            "--separator, or, if commas mark both cells and decimals, export it again with semicolons"
        )
    return Part(reader, rows)


def _without_footer(rows: RawRows) -> RawRows:
    """Lines of words below the last record are the export's closing remarks."""
    records = np.flatnonzero(is_readable(rows.stamps) | np.isfinite(rows.values).any(axis=1))
    return rows[: records[-1] + 1] if len(records) else rows


def _without_empty_columns(place: str, table: ScadaTable) -> ScadaTable:
    if not table.usable.any():
        raise InputError(f"{table.warnings[-1]}, which leaves none; check --date-order and --timezone")
    empty = [name for name, values in table.columns.items() if np.isnan(values).all()]
    # Without wind or power the rows are still reported, each as not scored.
    dropped = [name for name in empty if name not in ("wind_speed", "power")]
    warnings = [f"{place}: {name} has no values; check its column and its unit" for name in empty]
    columns = {name: values for name, values in table.columns.items() if name not in dropped}
    return dataclasses.replace(table, columns=columns, warnings=table.warnings + warnings)
