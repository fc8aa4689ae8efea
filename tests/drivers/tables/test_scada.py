import random
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.errors import InputError
from drivers.tables import TableOptions, read_scada
from drivers.tables.assembly import REASONS
from tests.support.tables import HEADER, assert_holds, csv_text, records, write

ROWS = records()
PARIS = TableOptions(timezone="Europe/Paris")
AUTUMN = records(48, datetime(2024, 10, 26, 22, tzinfo=UTC))
SPRING = records(48, datetime(2024, 3, 30, 22, tzinfo=UTC))


def in_paris(moment):
    return moment.astimezone(ZoneInfo("Europe/Paris")).strftime("%Y-%m-%d %H:%M")


def test_bad_rows_keep_their_place_with_a_reason(tmp_path):
    lines = csv_text(ROWS[:8]).splitlines()
    lines[2] = lines[2].replace("2024-03", "2024-13")
    lines[3] = lines[3][:25]
    lines[4] += ",7"
    lines[6:6] = [lines[5].replace("-0.5", "9"), lines[0]]
    table = read_scada(write(tmp_path, "\n".join([*lines, "Total,1,2,3,4", "End of report"])))
    assert table.reasons.tolist() == ["", "bad_time", "bad_row", "bad_row", "", "duplicate", "", "", ""]
    assert np.isnan(table.columns["power"][~table.usable]).all()
    assert table.columns["pitch"][4] == -0.5
    assert [warning.split("from line ")[1][0] for warning in table.warnings] == ["3", "4", "7"]


@pytest.mark.parametrize("marker", ["", "NaN", "#N/A", "-", "-999", "-9999.0", "9999", "65535", "3.4e38", "oops"])
def test_markers_are_missing(tmp_path, marker):
    table = read_scada(write(tmp_path, csv_text([[ROWS[0][0], *[marker] * 4], *ROWS[1:]])))
    assert table.usable.all()
    assert all(np.isnan(values).tolist() == [True] + [False] * 47 for values in table.columns.values())


@pytest.mark.parametrize(
    "counts", [[3] * 20 + [4] * 28, [3] * 20 + [4] * 20 + [0] * 8, [0] * 20 + [1] * 28, [0] * 20 + [2] + [0] * 27]
)
def test_strikes_are_found_in_a_counter_even_if_it_is_reset(tmp_path, counts):
    rows = [[*row, count] for row, count in zip(ROWS, counts, strict=True)]
    table = read_scada(write(tmp_path, csv_text(rows, [*HEADER, "Lightning count"])))
    assert np.flatnonzero(table.columns["lightning"]).tolist() == [20]


@pytest.mark.parametrize("rows", [AUTUMN, SPRING], ids=["autumn", "spring"])
@pytest.mark.parametrize(
    "arrange", [list, lambda rows: rows[::-1], lambda rows: sorted(rows, key=lambda r: in_paris(r[0]))]
)
def test_daylight_saving(tmp_path, rows, arrange):
    path = write(tmp_path, csv_text(arrange(rows), stamp=in_paris))
    assert_holds(read_scada(path, PARIS), rows)


def test_daylight_saving_without_a_zone_names_the_option(tmp_path):
    for rows in (AUTUMN, SPRING):
        assert "--timezone" in read_scada(write(tmp_path, csv_text(rows, stamp=in_paris))).warnings[-1]


def test_the_repeated_hour_of_a_shuffled_file_is_not_guessed(tmp_path):
    rows = random.Random(1).sample(AUTUMN, len(AUTUMN))
    table = read_scada(write(tmp_path, csv_text(rows, stamp=in_paris)), PARIS)
    assert table.reasons.tolist().count("ambiguous_time") == 12


def test_turbines_one_below_another(tmp_path):
    rows = [[*row[:3], row[3] * scale, row[4], name] for row in ROWS for name, scale in (("WTG01", 2), ("WTG02", 1))]
    path = write(tmp_path, csv_text(rows, [*HEADER, "Turbine_ID"]))
    for wanted in ("WTG02", "wtg 02", "2"):
        assert_holds(read_scada(path, TableOptions(turbine=wanted)), ROWS)
    for wanted in (None, "WTG03"):
        with pytest.raises(InputError, match="WTG01, WTG02"):
            read_scada(path, TableOptions(turbine=wanted))


def test_turbines_in_a_column_of_unknown_name_are_not_mixed(tmp_path):
    rows = [[row[0], row[1] + more, *row[2:], name] for row in ROWS for name, more in (("North", 1), ("South", 0))]
    path = write(tmp_path, csv_text(rows, [*HEADER, "Where"]))
    with pytest.raises(InputError, match="--column turbine=NAME"):
        read_scada(path)
    assert_holds(read_scada(path, TableOptions(turbine="South")), ROWS)


@pytest.mark.parametrize(
    "top",
    [
        ",".join(["time", *(f"{turbine}_{name}" for turbine in ("T01", "T02") for name in HEADER[1:])]),
        ",T01,,,,T02,,,\n" + ",".join(HEADER + HEADER[1:]),
        ",".join(["", *HEADER[1:] * 2]) + "\n" + ",T01" * 4 + ",T02" * 4 + "\ntime" + "," * 8,
    ],
)
def test_turbines_side_by_side(tmp_path, top):
    path = write(tmp_path, csv_text([[row[0], 1.0, 2.0, 3.0, 4.0, *row[1:]] for row in ROWS], [top]))
    assert_holds(read_scada(path, TableOptions(turbine="T02")), ROWS)
    with pytest.raises(InputError, match=r"T01, T02.*--turbine"):
        read_scada(path)


def test_files_are_joined_and_settle_each_others_dates(tmp_path):
    paths = [
        write(tmp_path, csv_text(rows, stamp="%d/%m/%Y %H:%M"), f"{len(rows)}-{rows[0][1]}.csv")
        for rows in (ROWS[24:], ROWS[:24])
    ]
    assert_holds(read_scada(paths), ROWS)
    with pytest.raises(InputError, match="--date-order"):
        read_scada(paths[0])


def test_files_titled_with_different_turbines_are_not_joined(tmp_path):
    paths = [write(tmp_path, f"# Turbine: Hill {n}\n{csv_text(ROWS)}", f"{n}.csv") for n in (1, 2)]
    with pytest.raises(InputError, match="Hill 1, Hill 2"):
        read_scada(paths)
    assert read_scada(paths, TableOptions(turbine="2")).turbine == "Hill 2"


def test_unquoted_decimal_commas_between_commas_are_refused(tmp_path):
    with pytest.raises(InputError, match="semicolons"):
        read_scada(write(tmp_path, csv_text(ROWS, number=lambda value: str(value).replace(".", ","))))


def test_too_many_rows_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("drivers.tables.scada.MAX_ROWS", 60)
    with pytest.raises(InputError, match="more than 60 rows"):
        read_scada([write(tmp_path, csv_text(ROWS))] * 2)


@pytest.mark.parametrize(
    ("name", "turbine", "rows", "columns"),
    [
        ("kelmarsh_1_2021.csv", None, 26064, "wind_speed rotor_speed power pitch"),
        ("forms/greenbyte.csv", None, 600, "wind_speed rotor_speed power pitch"),
        ("forms/shift_jis.csv", None, 600, "wind_speed rotor_speed power pitch"),
        ("forms/la_haute_borne.csv", "R80711", 1728, "wind_speed power pitch temperature"),
        ("forms/task19.csv", None, 2000, "wind_speed power temperature"),
        ("forms/yalova.csv", None, 4000, "wind_speed power"),
    ],
)
def test_real_exports(shared_data, name, turbine, rows, columns):
    table = read_scada(shared_data / "scada" / name, TableOptions(turbine=turbine))
    assert (len(table.time), table.step_s, list(table.columns)) == (rows, 600, columns.split())
    assert table.reasons.tolist().count("") == rows - (6 if turbine else 0)


def test_a_real_status_log_is_refused(shared_data):
    with pytest.raises(InputError, match="status or event log"):
        read_scada(shared_data / "scada" / "kelmarsh_1_2021_status.csv")


@given(
    rows=st.permutations(ROWS),
    form=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("|", ".")]),
    stamp=st.sampled_from(
        ["%Y-%m-%dT%H:%M:%SZ", "%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%d %b %Y %H:%M", "%Y%m%d%H%M"]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Größe; 10 min, März\n\n", "# exported 2024-04-01 12:00\n"]),
)
def test_every_way_of_saving_gives_the_same_table(tmp_path, rows, form, stamp, encoding, line_end, title):
    separator, decimal = form
    marks = str.maketrans(".,", ",.") if decimal == "," else {ord(","): None}
    text = title + csv_text(rows, HEADER, separator, stamp, lambda value: f"{value:,}".translate(marks))
    assert_holds(read_scada(write(tmp_path, text.replace("\n", line_end).encode(encoding))), ROWS)


PIECES = [
    b"",
    b",",
    b";",
    b'"',
    b"\n",
    b"#",
    b"\0",
    b"\xff\xfe",
    b"1e400",
    b"-",
    b":",
    b" ",
    b"power",
    b"(kWh)",
    b"turbine,",
]
DAMAGE = st.tuples(st.integers(0, 400), st.integers(0, 30), st.sampled_from(PIECES) | st.binary(max_size=6))


@settings(max_examples=200)
@given(st.lists(DAMAGE, max_size=8), st.sampled_from([TableOptions(), PARIS, TableOptions(turbine="1")]))
@pytest.mark.filterwarnings("error")
def test_any_damage_gives_a_sound_table_or_a_clear_refusal(tmp_path, damage, options):
    content = csv_text(ROWS[:8]).encode()
    for at, length, piece in damage:
        content = content[:at] + piece + content[at + length :]
    try:
        table = read_scada(write(tmp_path, content), options)
    except InputError as error:
        assert "export.csv" in str(error)
        assert "\n" not in str(error)
        return
    assert (np.diff(table.time[table.usable]) > 0).all()
    assert np.isfinite(table.time[table.usable]).all()
    assert set(table.reasons) <= {"", *REASONS}
    assert all(len(values) == len(table.time) and not np.isinf(values).any() for values in table.columns.values())
