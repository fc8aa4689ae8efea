"""A table as cells of text, whichever kind of file holds it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from drivers.errors import InputError
from drivers.tables.numbers import Floats, find_decimal, parse_numbers, reads_both_ways

HEAD_ROWS = 300


class Record(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Block:
    """Consecutive rows. `widths` counts each one's cells; `torn` says that the last has no line end."""

    lines: Sequence[int]
    widths: Sequence[int]
    column: Callable[[int], list[str]]
    torn: bool = False

    @classmethod
    def of_rows(cls, lines: Sequence[int], rows: Sequence[list[str]], *, torn: bool = False) -> "Block":
        widths = list(map(len, rows))
        narrowest = min(widths, default=0)

        def column(index: int) -> list[str]:
            if index < narrowest:
                return [row[index] for row in rows]
            return [row[index] if index < len(row) else "" for row in rows]

        return cls(lines, widths, column, torn)


class Table:
    """`head` holds the first rows that are not blank, trimmed, for finding the header. `blocks` can be read once."""

    def __init__(
        self, name: str, head: list[Record], blocks: Callable[[int], Iterable[Block]], decimal: str | None = None
    ) -> None:
        self.name = name
        self.head = head
        self._blocks = blocks
        self._given_decimal = decimal
        self._file_decimal = find_decimal(cell for record in reversed(head) for cell in record.cells)
        self._column_decimals: dict[int, str] = {}

    def blocks(self, after_line: int = 0) -> Iterator[Block]:
        """The rows below a line, without blank lines and comments."""
        return (block for block in self._blocks(after_line) if len(block.lines))

    def numbers(self, block: Block, index: int) -> Floats:
        """A column's values; NaN where a cell is missing or no number."""
        cells = block.column(index)
        return parse_numbers(cells, self._given_decimal or self._decimal(block, index, cells))

    def _decimal(self, block: Block, index: int, cells: list[str]) -> str:
        if index not in self._column_decimals and (proven := find_decimal(cells)):
            self._column_decimals[index] = proven
            self._file_decimal = self._file_decimal or proven
        if mark := self._column_decimals.get(index, self._file_decimal):
            return mark
        for line, cell in zip(block.lines, cells, strict=True):
            if "," in cell and reads_both_ways(cell):
                raise InputError(
                    f"{self.name}, line {line}: the comma in {cell.strip()!r} may mark decimals or thousands; "
                    "give --decimal comma or --decimal point"
                )
        return "."
