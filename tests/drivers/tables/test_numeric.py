import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import InputError
from drivers.tables import TableOptions
from drivers.tables.numeric import read_numeric
from tests.support.tables import write


@pytest.mark.parametrize(
    "text",
    [
        "Time [s],Root Moment (kN-m)\n0,1.5\n0.1,2500\nTotal,2501.5\n",
        "Run 7\n\nRate;10\ntime;root_moment\ns;kN-m\n0;1,5\n0,1;2.500,0\n",
        "Made on 1-Jan-2024 at 10:00\n\nTime  Root_Moment\n(s)  (kN-m)\n  0.0  1.5E+00\n  0.1  2.5E+03\n  0.2",
    ],
)
def test_names_units_and_values(tmp_path, text):
    table = read_numeric(write(tmp_path, text))
    assert {name: values.tolist() for name, values in table.columns.items()} == {
        "time": [0, 0.1],
        "root_moment": [1.5, 2500],
    }
    assert table.units == {"time": "s", "root_moment": "kN-m"}


def test_dates_become_seconds_and_columns_can_be_renamed(tmp_path):
    path = write(tmp_path, "Stamp,M1\n1970-01-02T00:00:00.5Z,1\n1970-01-02T00:00:01Z,2,3\n")
    table = read_numeric(path, TableOptions(columns={"time": "stamp"}))
    assert table.columns["time"].tolist() == [86400.5, 86401]
    np.testing.assert_array_equal(table.columns["m1"], [1, np.nan])


@pytest.mark.parametrize(
    ("text", "reason"), [("1,2\n3,4\n", "names the columns"), ("x,x\n1,2\n", "two columns"), ("x,y\n", "no rows")]
)
def test_refusals(tmp_path, text, reason):
    with pytest.raises(InputError, match=reason):
        read_numeric(write(tmp_path, text))


@given(st.text('xy012.,;-: "#()\n\t', max_size=60))
def test_any_text_gives_columns_of_one_length_or_a_refusal(tmp_path, text):
    try:
        table = read_numeric(write(tmp_path, text))
    except InputError as error:
        assert "export.csv" in str(error)
    else:
        assert {len(values) for values in table.columns.values()} == {len(table.lines)}


def test_a_column_of_true_and_false_reads_as_ones_and_zeros(tmp_path):
    table = read_numeric(write(tmp_path, "time,moment,command\n0,5,FALSE\n1,6,on\n2,7,\n3,8,1\n"))
    np.testing.assert_array_equal(table.columns["command"], [0, 1, np.nan, 1])
