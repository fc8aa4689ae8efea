import math

import pytest

from drivers.errors import InputError
from drivers.tables import TableOptions, read_scada
from tests.support.tables import HEADER, assert_holds, csv_text, records, write

ROWS = records()
BODY = csv_text(ROWS, header=None)


def read(tmp_path, text, **options):
    return read_scada([write(tmp_path, text)], TableOptions(**options))


@pytest.mark.parametrize(
    "top",
    [
        "Wind power\nFrom:,2024-03-01 00:00,To:,2024-03-03 00:00\nRated power,2000\n\nTime,Wind,RPM,Power,Pitch\n",
        "Time,Wind,Rotor,Power,Pitch\n,m/s,rpm,kW,deg\n",
        "Time,Wind,Rotor,Power,Pitch\nTS,m/s,rpm,kW,deg\n,Avg,Avg,Avg,Avg\n",
        "Time,Wind,Rotor speed,Power,Pitch\n,-,-,-,-\n",
        'Time,"Wind speed\n[m/s]","Rotor speed\n[rpm]","Power\n[kW]","Pitch\n[°]"\n',
        "# Note: x\n# Time,Wind speed,Rotor speed,Power,Pitch\n",
        "Time,Hilltop 3 Wind speed,Hilltop 3 Rotor speed,Hilltop 3 Power,Hilltop 3 Pitch\n",
        "Date,Wind,Rotor,Grd_Prod_Pwr_Avg,Pitch\n",
        ",wind_speed,rotor_speed,power,pitch\n",
    ],
)
def test_headers(tmp_path, top):
    table = read(tmp_path, top + BODY)
    assert_holds(table, ROWS)
    assert table.warnings == []


def test_look_alikes_before_the_signal_are_passed_over(tmp_path):
    decoys = ["Wind speed max", "Generator speed", "Power setpoint", "Reactive power", "Pitch std", "Energy (kWh)"]
    rows = [[row[0], *[1.0] * len(decoys), *row[1:]] for row in ROWS]
    table = read(tmp_path, csv_text(rows, ["Time", *decoys, "Wind speed", "Rotor speed", "Power", "Pitch"]))
    assert_holds(table, ROWS)
    assert list(table.columns) == HEADER[1:]
    assert "power <- 'Power'" in table.mapping


def test_statistics_in_a_second_row(tmp_path):
    rows = [[time, 30.0, wind, rotor, 0.0, power, pitch] for time, wind, rotor, power, pitch in ROWS]
    top = "Time,Wind (m/s),,Rotor (rpm),Power (kW),,Pitch\n,Max,Mean,Mean,Min,Mean,Mean\n"
    assert_holds(read(tmp_path, top + csv_text(rows, None)), ROWS)


@pytest.mark.parametrize(
    ("name", "label", "value", "expected"),
    [
        ("wind_speed", "Wind speed (km/h)", 36, 10),
        ("wind_speed", "Wind speed [knots]", 36, 18.52),
        ("rotor_speed", "Rotor speed rad/s", math.pi / 2, 15),
        ("power", "Power (W)", 1500, 1.5),
        ("power", "Power_MW", 1.5, 1500),
        ("power", "Energy (kWh)", 250, 1500),
        ("pitch", "Pitch (rad)", math.pi / 2, 90),
        ("temperature", "Air temperature (°F)", 50, 10),
        ("temperature", "Air temperature", 283.15, 10),
        ("pressure", "Air pressure [Pa]", 99999, 999.99),
        ("pressure", "Air pressure", 101.3, 1013),
        ("lightning", "Lightning", "TRUE", 1),
    ],
)
def test_units(tmp_path, name, label, value, expected):
    header = [*(other for other in HEADER if other != name), label]
    rows = [[*(cell for other, cell in zip(HEADER, row, strict=True) if other != name), value] for row in ROWS]
    assert read(tmp_path, csv_text(rows, header)).columns[name] == pytest.approx(expected)


@pytest.mark.parametrize(("factor", "unit"), [(1000, "W"), (0.001, "MW")])
def test_power_without_a_unit_is_judged_by_its_size_and_says_so(tmp_path, factor, unit):
    table = read(tmp_path, csv_text([[*row[:3], row[3] * factor, row[4]] for row in ROWS]))
    assert_holds(table, ROWS)
    assert f"taken as {unit}" in table.warnings[0]


@pytest.mark.parametrize(("limit", "doubted"), [(2000, False), (2e6, False), (100, True)])
def test_a_limit_without_a_unit_beside_power_in_watts(tmp_path, limit, doubted):
    rows = [[*row[:3], row[3] * 1000, limit] for row in ROWS]
    table = read(tmp_path, csv_text(rows, [*HEADER[:3], "Power (W)", "Power limit"]))
    assert table.columns["power_limit"][0] == min(limit, 2000)
    assert bool(table.warnings) == doubted


def test_doubts_are_spoken(tmp_path):
    rows = [[time, wind, rotor * 100, power, wind] for time, wind, rotor, power, _ in ROWS]
    warnings = "\n".join(read(tmp_path, csv_text(rows, ["Time", "Wind 1", "RPM", "Power xyzzy", "Wind 2"])).warnings)
    assert all(words in warnings for words in ("not 'Wind 2'", "what 'xyzzy' means", "generator's speed"))


def test_columns_by_option(tmp_path):
    columns = {"time": "#1", "wind_speed": "foo", "rotor_speed": "#3", "power": "Power max", "pitch": "Qux"}
    assert_holds(read(tmp_path, "When,Foo [m/s],Baz,Power max,Qux\n" + BODY, columns=columns), ROWS)
    assert_holds(read(tmp_path, BODY, columns={name: f"#{at}" for at, name in enumerate(HEADER, 1)}), ROWS)
    assert "pitch" not in read(tmp_path, csv_text(ROWS), columns={"pitch": ""}).columns


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ("Time,Wind speed max,Rotor,Power,Pitch", {}, "--column wind_speed=NAME"),
        ("Time,Wind,Generator speed,Theoretical power,Pitch", {}, "--column power=NAME"),
        ("Time,Wind,Power 1,Power 2,Pitch", {}, "'Power 1', 'Power 2' could each be power"),
        ("Time,Wind,Power,Power,Pitch", {}, "--column 'power=#3'"),
        ("Time,Wind,Rotor,Production,Pitch", {}, "--unit power=kWh"),
        ("Time,Wind,Rotor,Load (%),Pitch", {"columns": {"power": "Load"}}, "in % cannot be converted"),
        ("Time,Wind,Rotor,Power,Pitch", {"columns": {"power": "Powr"}}, "did you mean 'Power'"),
        ("Time,Wind,Rotor,Power,Pitch", {"columns": {"torque": "Power"}}, "not a SCADA column"),
        ("Time,Wind,Rotor,Power,Pitch", {"units": {"power": "horses"}}, "--unit power=kW"),
        ("Start,End,Status,Code,Message", {}, "status or event log"),
    ],
)
def test_refusals_name_the_remedy(tmp_path, header, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, f"{header}\n{BODY}", **options)


def test_a_running_total_of_energy_is_not_power(tmp_path):
    rows = [[*row[:3], 100.0 * at] for at, row in enumerate(ROWS)]
    with pytest.raises(InputError, match="running total"):
        read(tmp_path, csv_text(rows, [*HEADER[:3], "Energy (kWh)"]))


@pytest.mark.parametrize(
    ("names", "stamp"),
    [
        ("Datum,Uhrzeit", "%d.%m.%Y,%H:%M"),
        ("Time,Date", "%I:%M:%S %p,%m/%d/%Y"),
        ("Date,Time", "%Y-%m-%d 00:00:00,1899-12-30 %H:%M:%S"),
        ("Date,Time", "%Y%m%d,%H%M"),
        ("Date,Time", lambda at: f"{at.timestamp() // 86400 + 25569:.0f},{at.timestamp() % 86400 / 86400:.6f}"),
        ("Year,Month,Day,Hour,Minute", "%Y,%m,%d,%H,%M"),
        ("Date,Hour,Minute", "%Y-%m-%d,%H,%M"),
        ("Operating time,Date,Time", "45000.5,%Y-%m-%d,%H:%M"),
        ("Local time,Time UTC", "2030-01-01 %H:%M,%Y-%m-%d %H:%M"),
        ("Time end,Time start", "2030-01-01 %H:%M,%Y-%m-%d %H:%M"),
        ("Row,epoch_ms", lambda at: f"1,{at.timestamp() * 1000:.0f}"),
    ],
)
def test_time_columns(tmp_path, names, stamp):
    assert_holds(read(tmp_path, csv_text(ROWS, [names, *HEADER[1:]], stamp=stamp)), ROWS)


@pytest.mark.parametrize(("top", "label"), [("Time zone: UTC+09:00\n", "Time"), ("", "日時(JST)")])
def test_a_zone_that_the_file_states(tmp_path, top, label):
    table = read(tmp_path, top + csv_text(ROWS, [label, *HEADER[1:]]))
    assert table.time[0] == ROWS[0][0].timestamp() - 9 * 3600
