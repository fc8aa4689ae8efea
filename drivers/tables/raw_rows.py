"""A SCADA file's rows as numbers, still in the file's order, units and local time."""

import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.tables.cells import Block, Table
from drivers.tables.layout import Layout
from drivers.tables.numbers import FLAG_WORDS, Floats, is_missing
from drivers.tables.time_columns import join_time
from drivers.tables.times import is_readable, read_stamps

_SUMMARY = re.compile(
    r"(grand )?(totals?|sum|summe|gesamt|average|avg|mean|mittelwert|m(in|ax)(imum)?|合計|合计|平均)\b.*"
)


@dataclass(frozen=True)
class RawRows:
    """One entry a row in every array. `garbled` marks cells that are neither a number nor a missing-value marker."""

    lines: NDArray[np.int64]
    stamps: Floats
    turbines: NDArray[np.object_]
    broken: NDArray[np.bool_]
    values: Floats
    garbled: NDArray[np.bool_]

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: slice | NDArray[np.bool_]) -> "RawRows":
        return RawRows(*(array[rows] for array in vars(self).values()))

    @staticmethod
    def joined(parts: Sequence["RawRows"]) -> "RawRows":
        return RawRows(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


class RawReader:
    """Reads blocks by a layout. `example` is the first readable time as written, for messages."""

    def __init__(self, table: Table, layout: Layout) -> None:
        self._table = table
        self.name = table.name
        self.layout = layout
        self.example = ""
        used = [*layout.time, *(column.index for column in layout.signals.values()), layout.turbine_column or 0]
        self._needed_width = max(used) + 1

    def read(self, block: Block) -> RawRows:
        times = join_time([block.column(at) for at in self.layout.time])
        stamps = read_stamps(times)
        readable = is_readable(stamps)
        if not self.example and readable.any():
            self.example = times[readable.argmax()]
        signals = [self._signal(block, name, column.index) for name, column in self.layout.signals.items()]
        values, garbled = (np.column_stack(arrays) for arrays in zip(*signals, strict=True))
        rows = RawRows(
            np.asarray(block.lines, np.int64), stamps, self._turbines(block), self._broken(block), values, garbled
        )
        return rows if readable.all() else rows[readable | ~self._are_furniture(block)]

    def _signal(self, block: Block, name: str, at: int) -> tuple[Floats, NDArray[np.bool_]]:
        values = self._table.numbers(block, at)
        garbled = np.isnan(values)
        if garbled.any():
            column = block.column(at)
            cells = [column[row] for row in np.flatnonzero(garbled).tolist()]
            flags = FLAG_WORDS if name == "lightning" else {}
            words = {cell: flags.get(cell.strip().lower(), np.nan) for cell in set(cells)}
            unknown = {cell for cell, value in words.items() if np.isnan(value) and not is_missing(cell)}
            values[garbled] = [words[cell] for cell in cells]
            garbled[garbled.copy()] = [cell in unknown for cell in cells]
        return values, garbled

    def _turbines(self, block: Block) -> NDArray[np.object_]:
        if self.layout.turbine_column is None:
            return np.array([self.layout.turbine or ""] * len(block.lines), object)
        return np.array([sys.intern(cell.strip()) for cell in block.column(self.layout.turbine_column)], object)

    def _broken(self, block: Block) -> NDArray[np.bool_]:
        """Rows cut short or run together, whose cells cannot be trusted to be in their columns."""
        width, widths = len(self.layout.labels), np.asarray(block.widths)
        broken = widths < self._needed_width
        broken[-1] |= block.torn and widths[-1] < width
        if widths.max() > width:
            broken |= np.array([not is_missing(cell) for cell in block.column(width)])
        return broken

    def _are_furniture(self, block: Block) -> NDArray[np.bool_]:
        """Rows that are no record at all: the header again, or totals."""
        at = self.layout.time[0]
        label = self.layout.labels[at].lower()
        cells = [
            (first.strip().lower(), time.strip().lower())
            for first, time in zip(block.column(0), block.column(at), strict=True)
        ]
        return np.array(
            [
                bool(_SUMMARY.fullmatch(first) or _SUMMARY.fullmatch(time) or (time[:1].isalpha() and time in label))
                for first, time in cells
            ]
        )
