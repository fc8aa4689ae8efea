import os
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.clock import VirtualClock
from drivers.live.file_rows import NumericFormat, ScadaFormat
from drivers.live.follow import FollowedFile
from drivers.tables import TableOptions, read_scada
from tests.support.tables import HEADER, START, assert_same_rows, csv_text, drain, records, write

ROWS = records()
TIMES = [row[0].timestamp() for row in ROWS]


@pytest.fixture
def clock():
    return VirtualClock()


@pytest.fixture
def follow(clock):
    sources = []

    def start(path, form=ScadaFormat, step_s=600, **options):
        options = TableOptions(**options)
        sources.append(FollowedFile(path, form(options), options, step_s=step_s, clock=clock))
        return sources[-1]

    yield start
    for source in sources:
        source.close()


def append(path, content):
    with path.open("ab") as file:
        file.write(content if isinstance(content, bytes) else content.encode())


def times(source):
    return [row.time for row in drain(source, 10)]


@given(st.lists(st.integers(1, 400), max_size=25), st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]))
def test_a_file_written_in_any_pieces_gives_the_rows_of_the_whole(tmp_path, follow, sizes, encoding):
    rows = records(30, datetime(2024, 10, 26, 23, tzinfo=UTC))
    rows[4][1], rows[9] = "-999", rows[8]
    text = csv_text(
        [[*row, name] for row in rows for name in ("T1", "T2")],
        ["Zeit", "Wind (km/h)", "Drehzahl", "Leistung [W]", "Blattwinkel [°]", "Anlage"],
        ";",
        lambda moment: moment.astimezone(ZoneInfo("Europe/Berlin")).strftime("%d/%m/%Y %H:%M"),
        lambda value: str(value).replace(".", ","),
    )
    content = f"Export vom 27.10.2024\n\n{text}".replace("\n", "\r\n").encode(encoding)
    path = write(tmp_path, b"")
    options = {"turbine": "T2", "timezone": "Europe/Berlin"}
    source, live = follow(path, **options), []
    for size in [*sizes, len(content)]:
        append(path, content[:size])
        content = content[size:]
        live += drain(source, 10)
    source.close()
    assert_same_rows(live, read_scada(path, TableOptions(**options)))


def test_a_real_export_gives_the_same_rows_followed_as_read(shared_data, follow):
    path = shared_data / "scada" / "forms" / "la_haute_borne.csv"
    assert_same_rows(drain(follow(path, turbine="R80711")), read_scada(path, TableOptions(turbine="R80711")))


def test_a_line_waits_for_its_end(tmp_path, follow):
    text = csv_text(ROWS[:3])
    path = write(tmp_path, text[:-3])
    source = follow(path)
    assert times(source) == TIMES[:2]
    append(path, text[-3:])
    assert [row.values["pitch"] for row in drain(source)] == [-0.5]


def test_absent_then_fresh_then_stale_whatever_the_wall_clock_does(tmp_path, follow, clock):
    source = follow(tmp_path / "export.csv")
    assert source.read() == []
    assert "No such file" in source.health().detail
    path = write(tmp_path, csv_text(ROWS[:5]))
    assert times(source) == TIMES[:5]
    clock.wall_offset += 1e6
    assert source.health().state == "ok"
    clock.wall_offset -= 2e6
    clock.sleep(1801)
    append(path, csv_text(ROWS[4:5], None))
    assert times(source) == []
    assert (source.health().state, source.health().stale) == ("failed", True)


@pytest.mark.parametrize("header", [HEADER, None])
@pytest.mark.parametrize("how", ["rename", "truncate", "next file"])
def test_rotation_loses_and_repeats_nothing(tmp_path, follow, how, header):
    path = write(tmp_path, csv_text(ROWS[:5]))
    source = follow(tmp_path / "*.csv" if how == "next file" else path)
    seen = times(source)
    append(path, csv_text(ROWS[5:7], None))
    os.utime(path, (0, 0))
    if how == "rename":
        path.rename(tmp_path / "old")
    if how == "truncate":
        seen += times(source)
    write(tmp_path, csv_text(ROWS[6:], header), "later.csv" if how == "next file" else path.name)
    assert seen + times(source) == TIMES


def test_resuming_skips_what_was_handled(tmp_path, follow):
    source = follow(write(tmp_path, csv_text(ROWS)))
    source.resume_after(TIMES[40])
    assert times(source) == TIMES[41:]


def test_a_logger_whose_clock_is_set_back_is_believed(tmp_path, follow):
    path = write(tmp_path, csv_text(ROWS))
    source = follow(path)
    times(source)
    again = records(5, START + timedelta(hours=1))
    append(path, csv_text(again, None))
    assert times(source) == [row[0].timestamp() for row in again]


def test_rows_are_held_until_the_date_order_shows(tmp_path, follow):
    path = write(tmp_path, csv_text(ROWS[:10], stamp="%d/%m/%Y %H:%M"))
    source = follow(path)
    assert times(source) == []
    assert "--date-order" in source.health().detail
    append(path, csv_text(ROWS[10:], None, stamp="%d/%m/%Y %H:%M"))
    assert times(source) == TIMES
    assert source.health().state == "ok"


def test_a_wrong_file_fails_with_the_reason_until_it_is_replaced(tmp_path, follow):
    source = follow(write(tmp_path, "a,b\n1,2\n"))
    assert times(source) == []
    assert source.health().state == "failed"
    assert "wind_speed" in source.health().detail
    write(tmp_path, csv_text(ROWS))
    assert times(source) == TIMES


def test_loads_are_averaged_from_twenty_hertz_to_ten(tmp_path, follow):
    path = write(tmp_path, "time,moment\n" + "".join(f"{tick / 20},{tick}\n" for tick in range(41)))
    source = follow(path, lambda options: NumericFormat(options, lambda table: table.columns), step_s=0.1)
    assert [row.values["moment"] for row in drain(source)] == [tick + 0.5 for tick in range(0, 40, 2)]
