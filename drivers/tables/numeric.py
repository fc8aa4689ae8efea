"""A table of named numeric columns, such as blade loads."""

import os
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.errors import InputError
from drivers.tables.cells import Block, Table
from drivers.tables.files import open_table
from drivers.tables.header import find_header, is_data, plain_name
from drivers.tables.numbers import FLAG_WORDS, Floats, is_number, parse_number, split_unit
from drivers.tables.options import NO_OPTIONS, TableOptions
from drivers.tables.times import is_readable, parse_times, read_stamps

MAX_CELLS = 100_000_000


@dataclass(frozen=True)
class NumericTable:
    """Columns by their names in lower snake case; NaN where a cell is no number. Units are as the file states them."""

    name: str
    columns: dict[str, Floats]
    units: dict[str, str]
    lines: NDArray[np.int64]


def read_numeric(path: str | os.PathLike[str], options: TableOptions = NO_OPTIONS) -> NumericTable:
    """Read every named column. One that holds dates becomes Unix seconds, and one of true and false 1 and 0."""
    with open_table(path, options, lambda sheet: int(any(is_data(row.cells) for row in sheet.head))) as table:
        reader = NumericReader(table, options)
        parts, cells = [], 0
        for block in table.blocks(reader.last_line):
            parts.append(reader.read(block))
            cells += len(block.lines) * len(parts[-1].columns)
            if cells > MAX_CELLS:
                raise InputError(f"{path}: more than {MAX_CELLS:,} values; split the file")
    if not any(len(part.lines) for part in parts):
        raise InputError(f"{path}: no rows of numbers below the header; export it again")
    columns = {name: np.concatenate([part.columns[name] for part in parts]) for name in parts[0].columns}
    return NumericTable(str(path), columns, parts[0].units, np.concatenate([part.lines for part in parts]))


class NumericReader:
    """Reads a table's blocks by its header."""

    def __init__(self, table: Table, options: TableOptions) -> None:
        header = find_header(table)
        if not header.names:
            raise InputError(f"{table.name}: no row names the columns; add one above the numbers")
        self._table, self._options = table, options
        self.last_line = header.last_line
        self._width = len(header.names)
        names = [plain_name(name) for name in header.names]
        self._indices = self._name_columns(names, [plain_name(label) for label in header.labels])
        first = next((row.cells for row in table.head if row.line > self.last_line and is_data(row.cells)), [])
        cells = dict(enumerate(first))
        self._dated = {at for at, cell in cells.items() if not is_number(cell) and is_readable(read_stamps([cell]))[0]}
        self._flagged = {at for at, cell in cells.items() if cell.lower() in FLAG_WORDS}
        self._units = {
            name: options.units.get(name) or header.units[at] or split_unit(cells.get(at, ""))[1]
            for name, at in self._indices.items()
        }
        self._needed_width = min(max(self._indices.values(), default=0) + 1, len(first))

    def _name_columns(self, names: list[str], labels: list[str]) -> dict[str, int]:
        indices: dict[str, int] = {}
        for at, name in enumerate(names):
            # Brackets hold an index rather than a unit where names would otherwise repeat.
            key = name if names.count(name) == 1 else labels[at]
            if key in indices:
                raise InputError(f"{self._table.name}: two columns are called {key!r}; rename or remove one")
            if key:
                indices[key] = at
        chosen = {}
        for ours, theirs in self._options.columns.items():
            key = plain_name(theirs)
            if not key or (key not in indices and key not in labels):
                raise InputError(f"{self._table.name}: no column is called {theirs!r}; it has {', '.join(indices)}")
            chosen[ours] = indices[key] if key in indices else labels.index(key)
        return {name: at for name, at in indices.items() if at not in chosen.values()} | chosen

    def read(self, block: Block) -> NumericTable:
        """Rows of words are left out. A torn or overlong row keeps its place and its first cell only."""
        columns = {name: self._values(block, at) for name, at in self._indices.items()}
        widths = np.asarray(block.widths)
        broken = widths < self._needed_width
        if widths.max() > self._width:
            broken |= np.array([bool(cell.strip()) for cell in block.column(self._width)])
        kept = np.zeros(len(widths), bool)
        for name, values in columns.items():
            if self._indices[name] > 0:
                values[broken] = np.nan
            kept |= np.isfinite(values)
        kept &= ~np.array(
            [plain_name(cell) in ("total", "sum") if cell[:1].isalpha() else False for cell in block.column(0)]
        )
        kept[-1] &= not (block.torn and broken[-1])
        columns = {name: values[kept] for name, values in columns.items()}
        return NumericTable(self._table.name, columns, self._units, np.asarray(block.lines, np.int64)[kept])

    def _values(self, block: Block, at: int) -> Floats:
        if at in self._dated:
            return parse_times(block.column(at), self._options, place=self._table.name)
        if at in self._flagged:
            return np.array([FLAG_WORDS.get(cell.strip().lower(), parse_number(cell)) for cell in block.column(at)])
        return self._table.numbers(block, at)
