"""Workbooks and Parquet files as cells of text, so that one set of rules reads every kind of file."""

import datetime
import functools
import itertools
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from drivers.errors import InputError
from drivers.tables.cells import HEAD_ROWS, Block, Record, Table
from drivers.tables.options import TableOptions
from drivers.tables.text import is_comment

MAX_UNPACKED_BYTES = 1 << 30

_BLOCK_ROWS = 20_000


@contextmanager
def _refusing_damage(name: str, kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # the workbook library's panics are not Exceptions
        reason = str(error).partition("\n")[0][:100]
        raise InputError(f"{name}: not a readable {kind} ({reason}); unpack it, or export it again as CSV") from None


def workbook_table(name: str, file: BinaryIO, options: TableOptions, rate: Callable[[Table], int]) -> Table:
    from python_calamine import CalamineWorkbook

    with _refusing_damage(name, "workbook"):
        if (
            zipfile.is_zipfile(file)
            and sum(part.file_size for part in zipfile.ZipFile(file).infolist()) > MAX_UNPACKED_BYTES
        ):
            raise InputError(f"{name}: the workbook unpacks to more than 1 GiB; export it as CSV")
        file.seek(0)
        book = CalamineWorkbook.from_filelike(file)
        wanted = options.sheet and options.sheet.strip().casefold()
        sheets = [sheet for sheet in book.sheet_names if not wanted or sheet.strip().casefold() == wanted]
        if not sheets:
            raise InputError(
                f"{name}: no sheet is called {options.sheet!r}; --sheet takes {', '.join(book.sheet_names)}"
            )
        tables = {sheet: _sheet_table(name, book.get_sheet_by_name(sheet), options) for sheet in sheets}
    ratings = {sheet: rate(table) for sheet, table in tables.items() if table.head}
    if not ratings:
        raise InputError(f"{name}: the {'sheet' if wanted else 'workbook'} is empty; export it again")
    best = [sheet for sheet, rating in ratings.items() if rating == max(ratings.values())]
    if len(best) > 1 and ratings[best[0]] > 0:
        best = [sheet for sheet in best if sheet.casefold() == (options.turbine or "").casefold()] or best
        if len(best) > 1:
            raise InputError(f"{name}: several sheets hold such a table ({', '.join(best)}); choose one with --sheet")
    return tables[best[0]]


def _sheet_table(name: str, sheet: Any, options: TableOptions) -> Table:
    def records() -> Iterator[Record]:
        for line, values in enumerate(sheet.iter_rows() if sheet.height else (), 1):
            cells = list(map(_cell_text, values))
            if any(map(str.strip, cells)):
                yield Record(line, cells)

    def blocks(after_line: int) -> Iterator[Block]:
        rows = (record for record in records() if record.line > after_line and not is_comment(record.cells))
        with _refusing_damage(name, "workbook"):
            while batch := list(itertools.islice(rows, _BLOCK_ROWS)):
                yield Block.of_rows([row.line for row in batch], [row.cells for row in batch])

    head = [Record(line, [cell.strip() for cell in cells]) for line, cells in itertools.islice(records(), HEAD_ROWS)]
    return Table(name, head, blocks, options.decimal)


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # A fourth decimal keeps 1.234 from being taken for a thousand beside text cells with decimal commas.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value)


def parquet_table(name: str, file: BinaryIO, options: TableOptions) -> Table:
    import pyarrow.parquet

    with _refusing_damage(name, "Parquet file"):
        parquet = pyarrow.parquet.ParquetFile(file)
        names = list(parquet.schema_arrow.names)
        first = next(parquet.iter_batches(HEAD_ROWS), None)
    if not names:
        raise InputError(f"{name}: the file is empty; export it again")
    columns = [] if first is None else [_column_text(name, first, index) for index in range(len(names))]
    rows = [Record(line, list(cells)) for line, cells in enumerate(zip(*columns, strict=True), 2)]

    def blocks(_after_line: int) -> Iterator[Block]:
        line = 2
        with _refusing_damage(name, "Parquet file"):
            for batch in parquet.iter_batches(_BLOCK_ROWS):
                column = functools.cache(functools.partial(_column_text, name, batch))
                yield Block(range(line, line + len(batch)), [len(names)] * len(batch), column)
                line += len(batch)

    return Table(name, [Record(1, names), *rows], blocks, options.decimal)


def _column_text(name: str, batch: Any, index: int) -> list[str]:
    import pyarrow

    column = batch.column(index)
    if pyarrow.types.is_nested(column.type) or pyarrow.types.is_binary(column.type):
        return [""] * len(batch)
    with _refusing_damage(name, "Parquet file"):
        if pyarrow.types.is_floating(column.type):
            return ["" if value is None else _cell_text(value) for value in column.cast("float64").to_pylist()]
        return list(column.cast("string").fill_null("").to_pylist())
