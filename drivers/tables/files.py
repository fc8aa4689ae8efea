"""Opens a table by what the file holds, not by what it is called."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from drivers.tables.cells import Table
from drivers.tables.options import TableOptions
from drivers.tables.packed import parquet_table, workbook_table
from drivers.tables.text import open_bytes, text_table

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PARQUET_MARK = b"PAR1"


@contextmanager
def open_table(path: str | os.PathLike[str], options: TableOptions, rate: Callable[[Table], int]) -> Iterator[Table]:
    """Delimited text, Parquet, or the sheet of a workbook that `rate` puts highest."""
    with open_bytes(path) as file:
        mark = b""
        if file.seekable():
            mark = file.read(len(_PARQUET_MARK))
            file.seek(0)
        if mark in _WORKBOOK_MARKS:
            yield workbook_table(str(path), file, options, rate)
        elif mark == _PARQUET_MARK:
            yield parquet_table(str(path), file, options)
        else:
            yield text_table(
                str(path), file, encoding=options.encoding, separator=options.separator, decimal=options.decimal
            )
