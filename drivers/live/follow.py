"""A delimited file that another program keeps appending to."""

import io
import os
import stat
from pathlib import Path
from typing import BinaryIO

from drivers.clock import Clock
from drivers.errors import InputError
from drivers.live.base import Pulse, Row, SourceHealth
from drivers.live.file_rows import FileFormat
from drivers.live.paced import PacedSource
from drivers.live.timed import TimedRows
from drivers.live.watch import Watch
from drivers.tables.cells import HEAD_ROWS, Block, Table
from drivers.tables.encoding import LineDecoder
from drivers.tables.header import is_data
from drivers.tables.options import TableOptions
from drivers.tables.text import CHUNK_BYTES, RowSplitter

_RETRY_S = 2.0
_LOOK_EVERY_S = 0.2
_FINGERPRINT_BYTES = 256
_BYTES_AT_ONCE = 1 << 16


class _Tail:
    """An open file, and how far it has been read."""

    def __init__(self, file: BinaryIO, decoder: LineDecoder, splitter: RowSplitter, header_line: int) -> None:
        self.file, self._decoder, self._splitter, self._header_line = file, decoder, splitter, header_line
        self._offset = 0
        self._fingerprint = b""

    def next_block(self) -> Block | None:
        """Whole lines that are new; None at the end. A line is not read until its line end is written."""
        data = os.pread(self.file.fileno(), _BYTES_AT_ONCE, self._offset)
        self._offset += len(data)
        self._fingerprint = (self._fingerprint + data)[-_FINGERPRINT_BYTES:]
        return self._splitter.feed(self._decoder.feed(data), self._header_line) if data else None

    def last_block(self) -> Block:
        return self._splitter.finish(self._decoder.rest, self._header_line)

    def was_rewritten(self) -> bool:
        """By content, since a file can be emptied and grow past its old size between two looks."""
        size = len(self._fingerprint)
        return os.pread(self.file.fileno(), size, self._offset - size) != self._fingerprint


class FollowedFile(PacedSource):
    """Reads the rows that are there, then each new one. With `*` in its name, follows the newest file that matches."""

    def __init__(
        self,
        path: Path,
        form: FileFormat,
        options: TableOptions,
        *,
        step_s: float,
        clock: Clock,
        stale_after_s: float | None = None,
    ) -> None:
        hint = "no new row was added; check the program that writes it"
        super().__init__(clock, Watch(str(path), hint, clock=clock, step_s=step_s, stale_after_s=stale_after_s))
        self._path, self._form, self._options = path, form, options
        self._timed = TimedRows(step_s, clock)
        self._tail: _Tail | None = None
        self._known_separator: str | None = None
        self._backlog = True
        self._next_look = clock.monotonic()

    def _collect(self) -> list[Row]:
        if self._clock.monotonic() < self._next_look:
            return []
        try:
            rows = self._advance()
        except (InputError, OSError) as error:
            self.close()
            self._watch.fatal = isinstance(error, InputError)
            self._watch.problem = (
                str(error) if self._watch.fatal else f"{_reason(error)}; check the path and its rights"
            )
            self._next_look = self._clock.monotonic() + (_RETRY_S if self._watch.fatal else _LOOK_EVERY_S)
            rows = []
        return rows or self._timed.idle()

    def _advance(self) -> list[Row]:
        if self._tail and self._tail.was_rewritten():
            self.close()
        tail = self._tail = self._tail or self._open()
        if tail is None:
            self._watch.problem, self._watch.fatal = "", False
            self._next_look = self._clock.monotonic() + _LOOK_EVERY_S
            return []
        deadline = self._clock.monotonic() + _LOOK_EVERY_S
        while block := tail.next_block():
            if (rows := self._rows_of(block)) or self._clock.monotonic() > deadline:
                return rows
        self._backlog = False
        # The old file is read to its end first, so rotation loses nothing.
        if os.path.samestat(os.fstat(tail.file.fileno()), self._current().stat()):
            return []
        rows = self._rows_of(tail.last_block())
        self.close()
        return rows

    def _rows_of(self, block: Block) -> list[Row]:
        if not len(block.lines):
            return []
        rows = self._form.read(block, backlog=self._backlog)
        self._watch.problem, self._watch.fatal = self._form.doubt, False
        return [out for row in rows for out in self._offer(self._timed, row, backlog=self._backlog)]

    def _current(self) -> Path:
        if "*" not in self._path.name:
            return self._path
        return max(
            self._path.parent.glob(self._path.name),
            key=lambda path: (path.stat().st_mtime_ns, path),
            default=self._path,
        )

    def _open(self) -> _Tail | None:
        """None until the file has a whole row below its header."""
        path = self._current()
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(f"{path}: this is not a plain file; name the file that the logger writes")
        file = path.open("rb", buffering=0)
        tail = None
        try:
            tail = self._learn(str(path), file)
        finally:
            if tail is None:
                file.close()
        return tail

    def _learn(self, name: str, file: io.FileIO) -> _Tail | None:
        start = file.read(CHUNK_BYTES)
        opening = LineDecoder(name, start, self._options.encoding).feed(start)
        head = RowSplitter(opening, self._options.separator).head(opening)
        figures = [len(row.cells) > 1 and is_data(row.cells) for row in head]
        if not any(figures):
            if len(head) == HEAD_ROWS:
                raise InputError(f"{name}: its first rows hold no figures; name the file that the logger writes")
            return None
        if self._known_separator and figures[0]:
            # A logger that was not told of the rotation carries on without writing its header again.
            splitter, header_line = RowSplitter(opening, self._known_separator), 0
        else:
            splitter = RowSplitter(opening, self._options.separator)
            header_line = self._form.start(Table(name, head, lambda _: (), self._options.decimal))
        self._known_separator, self._backlog = splitter.separator, True
        return _Tail(file, LineDecoder(name, start, self._options.encoding), splitter, header_line)

    def resume_after(self, time: float) -> None:
        self._timed.resume_after(time)

    def take_pulses(self) -> list[Pulse]:
        return self._timed.take_pulses()

    def health(self) -> SourceHealth:
        return self._watch.health(rows_skipped=self._timed.dropped)

    def close(self) -> None:
        if self._tail:
            self._tail.file.close()
        self._tail = None


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error)
