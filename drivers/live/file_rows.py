"""A file's rows as times and columns: all at once for a replay, or block by block as the file grows."""

import dataclasses
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Protocol

import numpy as np

from drivers.errors import InputError
from drivers.live.base import Row
from drivers.tables.assembly import Part, assemble
from drivers.tables.cells import Block, Table
from drivers.tables.layout import find_layout
from drivers.tables.numbers import Floats
from drivers.tables.numeric import NumericReader, NumericTable, read_numeric
from drivers.tables.options import TableOptions
from drivers.tables.raw_rows import RawReader, RawRows
from drivers.tables.scada import read_scada
from drivers.tables.times import AmbiguousDatesError, is_readable, order_matters

#: Arrays of one length, "time" among them.
Columns = Mapping[str, Floats]
Convert = Callable[[NumericTable], Columns]

_CONTEXT_ROWS = 500
_MAX_HELD_ROWS = 100_000


def to_rows(columns: Columns, chosen: slice | np.ndarray) -> list[Row]:
    names = [name for name in columns if name != "time"]
    records = np.column_stack([columns[name][chosen] for name in ("time", *names)])
    return [
        Row(time, dict(zip(names, values, strict=True)))
        for time, *values in records[np.isfinite(records[:, 0])].tolist()
    ]


class FileFormat(Protocol):
    """`doubt` is why rows are being held back, or empty."""

    doubt: str

    def read_all(self, path: Path) -> Columns: ...

    def start(self, table: Table) -> int:
        """Learn a file's header; returns its last line."""

    def read(self, block: Block, *, backlog: bool) -> list[Row]: ...


class NumericFormat:
    doubt = ""

    def __init__(self, options: TableOptions, convert: Convert) -> None:
        self._options, self._convert = options, convert

    def read_all(self, path: Path) -> Columns:
        return self._convert(read_numeric(path, self._options))

    def start(self, table: Table) -> int:
        self._reader = NumericReader(table, self._options)
        return self._reader.last_line

    def read(self, block: Block, *, backlog: bool) -> list[Row]:
        part = self._reader.read(block)
        return to_rows(self._convert(part), slice(None)) if len(part.lines) else []


class ScadaFormat:
    """New rows are assembled together with those before them, which settle the date order, summer time and units."""

    _reader: RawReader

    def __init__(self, options: TableOptions) -> None:
        self._options = options
        self._rows: RawRows | None = None
        self._rows_are_wrong = False
        self.doubt = ""

    def read_all(self, path: Path) -> Columns:
        table = read_scada(path, self._options)
        return {name: values[table.usable] for name, values in {"time": table.time, **table.columns}.items()}

    def start(self, table: Table) -> int:
        layout = find_layout(table, self._options)
        if self._rows is not None and (self._rows_are_wrong or layout.signals != self._reader.layout.signals):
            self._rows = None
        self._reader = RawReader(table, layout)
        return layout.last_line

    def read(self, block: Block, *, backlog: bool) -> list[Row]:
        new = self._reader.read(block)
        new = new[is_readable(new.stamps) & ~new.broken]
        if not len(new):
            self.doubt = f"line {block.lines[-1]} has no readable time, or the wrong number of cells"
            return []
        self._rows = new if self._rows is None else RawRows.joined([self._rows, new])[-_MAX_HELD_ROWS:]
        part = Part(self._reader, self._rows)
        try:
            table = assemble([part], self._options, keep_repeats=not backlog)
        except InputError as error:
            self.doubt, self._rows_are_wrong = str(error), not isinstance(error, AmbiguousDatesError)
            return []
        self.doubt, self._rows_are_wrong = "", False
        self._remember(part)
        places = part.places[part.rows.lines > 0]
        places = places[table.usable[places]]
        return to_rows({"time": table.time, **table.columns}, np.sort(places) if backlog else places)

    def _remember(self, part: Part) -> None:
        context = part.rows[-_CONTEXT_ROWS:]
        # Line 0 marks the rows already given.
        self._rows = dataclasses.replace(context, lines=np.zeros_like(context.lines))
        if order_matters(part.rows.stamps):
            self._options = dataclasses.replace(self._options, date_order=part.order)
        if (unit := part.units.get("power")) and not self._reader.layout.signals["power"].unit:
            self._options = dataclasses.replace(self._options, units={**self._options.units, "power": unit.symbol})
            signals = self._reader.layout.signals
            signals["power"] = dataclasses.replace(signals["power"], unit=unit)
