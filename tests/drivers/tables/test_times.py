from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import InputError
from drivers.tables import TableOptions
from drivers.tables.times import parse_times

MOMENT = datetime(2024, 3, 25, 14, 10, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-25T14:10:00Z",
        "2024-03-25 14:10:00.000000000",
        "2024-03-25T19:40:00+05:30",
        "2024-03-25 10:10:00 -0400",
        "2024-03-25 15:10:00+01",
        "2024-03-25 23:10 JST",
        "2024-03-25 15:10 (UTC+1)",
        "25.03.2024 14:10",
        "25.03.2024 14:10 - 14:30",
        "25.03.24, 14:10 Uhr",
        "25.3.2024 14.10",
        "25 03 2024 14:10",
        "25/03/2024 14h10",
        "3/25/2024 2:10:00 PM",
        "3/25/2024 2:10\u202fp.m.",
        "25-Mar-24 14:10",
        "25MAR2024:14:10:00",
        "25. März 2024 14:10",
        "Monday, March 25, 2024 2:10 PM",
        "Mon Mar 25 14:10:00 2024",
        "14:10 25/03/2024",
        "2024/3/25 午後 2:10",
        "2024年3月25日 14時10分",
        "２０２４/０３/２５ １４：１０",
        "2024-03-25_14-10-00",
        "2024-03-25-14.10.00.000000",
        "202403251410",
        "20240325T141000Z",
        "20240325 14:10",
        "1711375800",
        "1711375800000",
        "1.7113758E+18",
        "45376.590278",
        "45376,5902777778",
    ],
)
def test_spellings(cell):
    assert parse_times([cell]).tolist() == [MOMENT]


def test_midnight_in_its_three_guises():
    times = parse_times(["2024-03-24 24:00", "2024-03-25", "3/25/2024 12:00 AM"])
    assert times.tolist() == [datetime(2024, 3, 25, tzinfo=UTC).timestamp()] * 3


@pytest.mark.parametrize(
    "cell", ["", "soon", "2024-02-30 10:00", "2024-03-25 24:10", "2024-03-25 10:00 IST", "17", "10:00"]
)
def test_what_is_no_time_is_nan(cell):
    assert np.isnan(parse_times([cell])).all()


@pytest.mark.parametrize("spelling", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M", "%y/%m/%d %H:%M", "%d-%m-%y %H:%M"])
def test_crossing_midnight_proves_the_order(spelling):
    moments = [datetime(2024, 3, 1, 23, tzinfo=UTC) + timedelta(minutes=10 * row) for row in range(12)]
    assert parse_times([moment.strftime(spelling) for moment in moments]).tolist() == [m.timestamp() for m in moments]


def test_one_day_alone_names_the_option():
    cells = ["01/03/2024 10:00", "01/03/2024 10:10"]
    with pytest.raises(InputError, match=r"01/03/2024.*--date-order dmy or --date-order mdy"):
        parse_times(cells)
    assert parse_times(cells, TableOptions(date_order="mdy"))[0] == datetime(2024, 1, 3, 10, tzinfo=UTC).timestamp()


def test_an_unknown_zone_is_refused():
    with pytest.raises(InputError, match="Europe/Paris"):
        parse_times(["2024-03-25 14:10"], TableOptions(timezone="../Mars"))


@given(st.lists(st.text("0123456789-/.: Tapm+Z²٣", max_size=22) | st.text(max_size=12), max_size=5))
def test_any_text_gives_a_plausible_time_or_none(cells):
    times = parse_times(cells, TableOptions(date_order="dmy", timezone="Europe/Paris"))
    assert len(times) == len(cells)
    assert (np.isnan(times) | ((times > -1e5) & (times < 8e9))).all()
