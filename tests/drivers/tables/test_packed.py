import io
from zoneinfo import ZoneInfo

import openpyxl
import pyarrow
import pyarrow.parquet
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import InputError
from drivers.tables import TableOptions, read_scada
from tests.support.tables import HEADER, assert_holds, records, write

ROWS = records()
SHEET = [HEADER, *([row[0].replace(tzinfo=None), *row[1:]] for row in ROWS)]


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def parquet():
    columns = dict(zip(HEADER, map(list, zip(*ROWS, strict=True)), strict=True))
    columns["time"] = [moment.astimezone(ZoneInfo("Asia/Tokyo")) for moment in columns["time"]]
    file = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.table(columns | {"notes": [[1]] * len(ROWS)}), file)
    return file.getvalue()


def test_the_sheet_with_the_table_is_found(tmp_path):
    content = workbook(Notes=[["Wind speed and power"]], Data=[["Title"], [], *([None, *row] for row in SHEET)])
    assert_holds(read_scada(write(tmp_path, content, "misnamed.csv")), ROWS)


def test_date_and_time_cells_apart_and_numbers_typed_as_text(tmp_path):
    rows = [[row[0].date(), row[0].time(), str(row[1]).replace(".", ","), *row[2:]] for row in SHEET[1:]]
    assert_holds(read_scada(write(tmp_path, workbook(Data=[["Date", *HEADER], *rows]))), ROWS)


def test_several_sheets_name_the_option(tmp_path):
    path = write(tmp_path, workbook(T1=SHEET[:9], T2=SHEET))
    assert_holds(read_scada(path, TableOptions(sheet="t2")), ROWS)
    assert_holds(read_scada(path, TableOptions(turbine="T2")), ROWS)
    for sheet in (None, "T3"):
        with pytest.raises(InputError, match=r"T1, T2"):
            read_scada(path, TableOptions(sheet=sheet))


def test_parquet(tmp_path):
    assert_holds(read_scada(write(tmp_path, parquet())), ROWS)


@given(st.sampled_from([workbook(Data=SHEET), parquet()]), st.floats(0.01, 0.99))
def test_a_file_cut_short_is_refused(tmp_path, content, share):
    with pytest.raises(InputError, match=r"export\.csv: not a readable"):
        read_scada(write(tmp_path, content[: int(share * len(content))]))
