"""Finds the column or columns that date a table's rows."""

import math
from collections.abc import Sequence

import numpy as np

from drivers.tables.names import read_name
from drivers.tables.numbers import is_missing, is_number, parse_number
from drivers.tables.spellings import parse_clock, respell, split_stamp
from drivers.tables.times import is_readable, read_stamps
from drivers.tables.zones import DAY_S

_PARTS = ("year", "month", "day", "hour", "minute")
_SAMPLE_CELLS = 40


def names_time(label: str) -> bool:
    return bool(read_name(label).ideas & {"time", "date", "day", "hour"})


def find_time_columns(labels: Sequence[str], samples: Sequence[Sequence[str]]) -> tuple[int, ...]:
    """One column of moments, or the parts of one from the largest down; empty if there is none."""
    samples = [[cell for cell in cells if not is_missing(cell)][:_SAMPLE_CELLS] for cells in samples]
    named = sorted((at for at, label in enumerate(labels) if names_time(label)), key=lambda at: _doubt(labels[at]))
    # Running hours and the like are numbers that can pass for a spreadsheet's days.
    named = [at for at in named if samples[at] and not (is_number(samples[at][0]) and _is_duration(labels[at]))]
    unnamed = [at for at, cells in enumerate(samples) if at not in named and cells and not is_number(cells[0])]
    dated = [at for at in named + unnamed if _mostly(is_readable(read_stamps(samples[at])))]
    moments = [at for at in dated if (read_stamps(samples[at])[:, :-1] % DAY_S > 0).any()]
    if moments and moments[0] in named:
        return (moments[0],)
    clocks = [at for at in named + unnamed if at not in dated and _are_clocks(samples[at])]
    if dated and clocks and dated[0] not in moments:
        return dated[0], clocks[0]
    ideas = [read_name(label).ideas if label.lower() != "min" else {"minute"} for label in labels]
    if dated and not moments and {"hour"} in ideas and {"minute"} in ideas:
        return dated[0], ideas.index({"hour"}), ideas.index({"minute"})
    if not moments and all({part} in ideas for part in _PARTS):
        return tuple(ideas.index({part}) for part in _PARTS)
    return tuple((moments or dated)[:1])


def _is_duration(label: str) -> bool:
    name = read_name(label)
    return "other" in name.ideas or not name.ideas & {"time", "date", "day"}


def _doubt(label: str) -> tuple[bool, ...]:
    name = read_name(label)
    return "other" in name.ideas, "utc" not in name.ideas, "end" in name.ideas, bool(name.unknown)


def _mostly(passed: Sequence[bool] | np.ndarray) -> bool:
    return bool(2 * np.count_nonzero(passed) > len(passed))


def _are_clocks(cells: Sequence[str]) -> bool:
    if all(len(cell) <= len("hh") for cell in cells):
        return False
    stamps = respell([f"2000-01-01 {_clock(cell)}" for cell in cells])
    return _mostly([not math.isnan(parse_clock(split_stamp(stamp)[1])[0]) for stamp in stamps])


def join_time(columns: Sequence[list[str]]) -> list[str]:
    """One cell for each row, from the cells of the columns that `find_time_columns` gave."""
    if len(columns) == 1:
        return columns[0]
    if len(columns) == len(_PARTS):
        rows = zip(*([cell.strip().removesuffix(".0") for cell in cells] for cells in columns), strict=True)
        return ["{}-{}-{} {}:{}".format(*row) for row in rows]
    if len(columns) == len(("date", "hour", "minute")):
        return join_time(
            [columns[0], [f"{hour.strip()}:{minute.strip()}" for hour, minute in zip(*columns[1:], strict=True)]]
        )
    days = {cell: _day(cell) for cell in set(columns[0])}
    clocks = {cell: _clock(cell) for cell in set(columns[1])}
    return [f"{days[day]} {clocks[clock]}" if clocks[clock] else "" for day, clock in zip(*columns, strict=True)]


def _day(cell: str) -> str:
    if is_number(cell) and math.isfinite(seconds := read_stamps([cell])[0, 0]):
        return str(np.datetime64(int(seconds // DAY_S), "D"))
    return split_stamp(cell)[0].strip()


def _clock(cell: str) -> str:
    """A time of day with colons, also from a spreadsheet's share of a day or from hhmm."""
    text = cell.strip()
    if text.isascii() and text.isdigit() and len(text) <= len("hhmmss"):
        text = text.zfill(4 if len(text) <= 4 else 6)
        return f"{text[:2]}:{text[2:4]}:{text[4:] or '00'}"
    if len(text) > len("00.00") or text[1:2] in (".", ","):
        share = parse_number(text.replace(",", "."))
        seconds = round(share * DAY_S) if 0 <= share <= 1 else None
        if seconds is not None:
            return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    # Spreadsheets date a bare time on their day zero.
    return split_stamp(text)[1] if text.startswith(("1899-", "1900-")) else text
