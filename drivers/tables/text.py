"""The one place that opens delimited text, as people save it. It is read in blocks, so memory stays bounded."""

import itertools
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO

from drivers.errors import InputError
from drivers.tables.cells import HEAD_ROWS, Block, Record, Table
from drivers.tables.encoding import LineDecoder
from drivers.tables.separators import SPACES, declared_separator, find_separator, quoted_cells, split_line

CHUNK_BYTES = 1 << 18

_MAX_LINES_IN_A_CELL = 8
_COMMENTS = ("#", "```")
# A spreadsheet's error value in the first column is no comment.
_ERROR_VALUES = ("#N/A", "#VALUE!", "#REF!", "#DIV/0!", "#NUM!", "#NAME?", "#NV", "#WERT!", "#####")


@contextmanager
def open_text(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> Iterator[Table]:
    """Open a delimited file. What is not given is worked out from its first lines."""
    with open_bytes(path) as file:
        yield text_table(str(path), file, encoding=encoding, separator=separator, decimal=decimal)


def open_bytes(path: str | os.PathLike[str]) -> BinaryIO:
    try:
        return open(path, "rb")  # noqa: PTH123
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; give the path of a file that can be read") from None


def text_table(name: str, file: BinaryIO, *, encoding: str | None, separator: str | None, decimal: str | None) -> Table:
    """The table in an open file, which need not be seekable."""
    start = file.read(CHUNK_BYTES)
    decoder = LineDecoder(name, start, encoding)
    first = decoder.feed(start)
    ended = False
    while len(first) < HEAD_ROWS and not ended:
        more = file.read(CHUNK_BYTES)
        first += decoder.feed(more)
        ended = not more
    opening = [*first, decoder.rest] if ended else first
    splitter = RowSplitter(opening, separator)
    head = splitter.head(opening)
    if not head:
        raise InputError(f"{name}: the file is empty; export it again")

    def blocks(after_line: int) -> Iterator[Block]:
        yield splitter.feed(first, after_line)
        while data := file.read(CHUNK_BYTES):
            yield splitter.feed(decoder.feed(data), after_line)
        yield splitter.finish(decoder.rest, after_line)

    return Table(name, head, blocks, decimal)


class RowSplitter:
    """Fed a file's lines in pieces of any size, gives its rows and their line numbers."""

    def __init__(self, opening: Sequence[str], separator: str | None = None) -> None:
        declared = declared_separator(opening[0]) if opening else None
        self._skipped_lines = 1 if declared else 0
        self.separator = separator or declared or find_separator(opening[:HEAD_ROWS])
        self._blank = f' \t\xa0\u3000"{self.separator}'
        self._lines_done = 0
        self._waiting: list[str] = []

    def head(self, opening: Sequence[str]) -> list[Record]:
        """The first rows, comments included, since some exports make the header one."""
        records, _ = self._records(opening, 1, final=True)
        kept = (record for record in records if record.line > self._skipped_lines and self._has_text(record))
        return [Record(line, [cell.strip() for cell in cells]) for line, cells in itertools.islice(kept, HEAD_ROWS)]

    def feed(self, lines: list[str], after_line: int, *, final: bool = False, torn: bool = False) -> Block:
        lines, first = self._waiting + lines, self._lines_done + 1
        after_line = max(after_line, self._skipped_lines)
        if first > after_line and self._are_plain(lines):
            self._lines_done += len(lines)
            separator = None if self.separator == SPACES else self.separator
            return Block.of_rows(range(first, first + len(lines)), [line.split(separator) for line in lines], torn=torn)
        records, used = self._records(lines, first, final=final)
        self._lines_done += used
        self._waiting = lines[used:]
        kept = [row for row in records if row.line > after_line and self._has_text(row) and not is_comment(row.cells)]
        torn = torn and bool(kept) and kept[-1] is records[-1]
        return Block.of_rows([row.line for row in kept], [row.cells for row in kept], torn=torn)

    def finish(self, rest: str, after_line: int) -> Block:
        """The rows still held back, and a last line that has no line end."""
        return self.feed([rest], after_line, final=True, torn=True)

    def _has_text(self, record: Record) -> bool:
        return any(cell.strip(self._blank) for cell in record.cells)

    def _are_plain(self, lines: list[str]) -> bool:
        text = "".join(lines)
        if any(mark in text for mark in ('"#`:' if self.separator == SPACES else '"#`')):
            return False
        return all(map(str.strip, lines, itertools.repeat(self._blank)))

    def _records(self, lines: Sequence[str], first: int, *, final: bool) -> tuple[list[Record], int]:
        """The records, and how many lines they used: an open quote near the end waits for more."""
        records = []
        at = 0
        while at < len(lines):
            line, span = lines[at], 1
            if line.count('"') % 2 and not line.startswith("#") and quoted_cells(line, self.separator) is None:
                following = lines[at : at + _MAX_LINES_IN_A_CELL]
                span = self._lines_in_record(following)
                if span == 1 and len(following) < _MAX_LINES_IN_A_CELL and not final:
                    break
                line = " ".join(following[:span])
            records.append(Record(first + at, split_line(line, self.separator)))
            at += span
        return records, at

    def _lines_in_record(self, lines: Sequence[str]) -> int:
        """A line break inside quotes joins lines, but a stray quote must not swallow the rows below it."""
        for count, line in enumerate(lines[1:], 2):
            before, quote, after = line.replace('""', "").partition('"')
            if quote:
                closes = not before.endswith(self.separator) and after.strip(" ")[:1] in ("", self.separator)
                if not closes:
                    return 1
                if after.count('"') % 2 == 0:
                    return count
        return 1


def is_comment(cells: Sequence[str]) -> bool:
    return cells[0].startswith(_COMMENTS) and not cells[0].startswith(_ERROR_VALUES)
