"""Small SCADA files, and reading a live source dry."""

from datetime import UTC, datetime, timedelta

import numpy as np

from tests.support.system import wait_until

START = datetime(2024, 3, 1, 20, tzinfo=UTC)
HEADER = ["time", "wind_speed", "rotor_speed", "power", "pitch"]


def records(count=48, start=START, step_s=600):
    """Rows of a moment and the values under HEADER."""
    wind = np.random.default_rng(1).uniform(5, 12, count).round(2).tolist()
    return [
        [start + timedelta(seconds=row * step_s), speed, round(speed * 1.3, 3), round(speed**3, 1), -0.5]
        for row, speed in enumerate(wind)
    ]


def csv_text(rows, header=HEADER, separator=",", stamp="%Y-%m-%d %H:%M:%S", number=str):
    spell = stamp if callable(stamp) else lambda moment: moment.strftime(stamp)
    lines = [[spell(row[0]), *(cell if isinstance(cell, str) else number(cell) for cell in row[1:])] for row in rows]
    return "".join(separator.join(cells) + "\n" for cells in ([header] if header else []) + lines)


def write(folder, content, name="export.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def assert_holds(table, rows):
    assert table.time.tolist() == [row[0].timestamp() for row in rows]
    assert table.usable.all()
    for at, name in enumerate(HEADER[1:], 1):
        np.testing.assert_allclose(table.columns[name], [row[at] for row in rows], rtol=1e-9, err_msg=name)


def assert_same_rows(live, table):
    """Exactly, not nearly."""
    np.testing.assert_array_equal([row.time for row in live], table.time[table.usable])
    for name, values in table.columns.items():
        np.testing.assert_array_equal([row.values[name] for row in live], values[table.usable], err_msg=name)


def drain(source, quiet_reads=1):
    """For a source on a virtual clock: its rows, until so many reads running give none."""
    rows, quiet = [], 0
    while quiet < quiet_reads:
        batch = source.read()
        rows += batch
        quiet = 0 if batch else quiet + 1
    return rows


def read_until(source, condition):
    """For a source on the real clock: its rows, until `condition(rows)` holds."""
    rows = []
    wait_until(lambda: rows.extend(source.read()) or condition(rows), what="the source")
    return rows
