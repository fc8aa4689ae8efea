"""Between SCADA files and the detectors: a table's rows, the scores as CSV, and labelled periods."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from drivers.errors import InputError
from drivers.tables import ScadaTable, TableOptions
from drivers.tables.header import find_header
from drivers.tables.text import open_text
from drivers.tables.times import parse_times
from firmware_models.scada.memory import Memory
from firmware_models.scada.rows import Rows, RowState, Verdicts, spread_over

SCORE_COLUMNS = ("time", "state", "score", "alarm", "threshold", "loss", "sensor_alarm")

_WRITTEN_AT_ONCE = 20_000
_START_WORDS, _END_WORDS = ("start", "from", "begin"), ("end", "to", "until", "stop")


def usable_rows(table: ScadaTable) -> Rows:
    usable = table.usable
    return {"time": table.time[usable]} | {name: values[usable] for name, values in table.columns.items()}


def score_lines(table: ScadaTable, verdicts: Verdicts, threshold: float) -> Iterator[str]:
    """CSV in pieces, with a line for every row of the table. Alarms stay as they were over rows that were unusable."""
    usable = table.usable

    def held(values: np.ndarray) -> np.ndarray:
        return Memory().hold("held", spread_over(values, usable), 0.0).astype(int)

    state = table.reasons.astype(object)
    state[usable] = np.array([member.label for member in RowState], object)[verdicts.state]
    sensors = np.full(len(usable), "", object)
    for name, fault in verdicts.sensor_alarms.items():
        sensors[held(fault) > 0] += f"{name} "
    score, loss, alarm = spread_over(verdicts.score, usable), spread_over(verdicts.loss, usable), held(verdicts.alarm)
    yield ",".join(SCORE_COLUMNS) + "\n"
    for start in range(0, len(usable), _WRITTEN_AT_ONCE):
        part = slice(start, start + _WRITTEN_AT_ONCE)
        cells = (_times(table.time[part]), state[part], _texts(score[part], ".9g"), alarm[part].tolist())
        more = (_texts(loss[part], ".3f"), sensors[part])
        line = f"{{}},{{}},{{}},{{}},{threshold:.9g},{{}},{{}}"
        yield "".join(line.format(*row).rstrip() + "\n" for row in zip(*cells, *more, strict=True))


def read_periods(path: Path, options: TableOptions) -> list[tuple[float, float]]:
    """The start and end of each period of damage. An empty end means that it lasts."""
    periods = []
    with open_text(path) as table:
        header = find_header(table)
        start, end = (_period_column(path, header.names, words) for words in (_START_WORDS, _END_WORDS))
        for block in table.blocks(after_line=header.last_line):
            # Read as one column, so that a day past the 12th in either settles the order of day and month in both.
            starts, ends = np.split(parse_times(block.column(start) + block.column(end), options), 2)
            ends = np.where([not cell.strip() for cell in block.column(end)], np.inf, ends)
            for line, first, last in zip(block.lines, starts, ends, strict=True):
                if not first <= last:
                    raise InputError(
                        f"{path}, line {line}: needs a start and a later end, as in 2025-01-31 14:00,2025-02-02 09:30"
                    )
                periods.append((float(first), float(last)))
    return periods


def _period_column(path: Path, names: list[str], words: tuple[str, ...]) -> int:
    for index, name in enumerate(names):
        if set(name.lower().replace("_", " ").split()) & set(words):
            return index
    raise InputError(f"{path}: no column is named '{words[0]}'; begin the file with the line start,end")


def _times(seconds: np.ndarray) -> list[str]:
    known = ~np.isnan(seconds)
    milliseconds = np.round(np.where(known, seconds, 0) * 1000).astype("int64")
    whole = np.datetime_as_string(milliseconds.astype("datetime64[ms]"), "s", "UTC")
    if (fractional := milliseconds % 1000 != 0).any():
        whole = np.where(fractional, np.datetime_as_string(milliseconds.astype("datetime64[ms]"), "ms", "UTC"), whole)
    return np.where(known, whole, "").tolist()


def _texts(numbers: np.ndarray, form: str) -> list[str]:
    return ["" if number != number else format(number, form) for number in numbers.tolist()]
