"""Recordings as delimited text: a row for each sample."""

import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from drivers.errors import InputError
from drivers.recording.base import BLOCK_SAMPLES, CHANNELS, Recording, blank_block
from drivers.recording.clock import GapCounter, Pace, find_pace
from drivers.recording.columns import choose_columns, g_per_unit, seconds_per_unit, volts_per_unit
from drivers.tables.cells import Block, Table
from drivers.tables.files import open_table
from drivers.tables.header import find_header, is_data
from drivers.tables.numbers import is_number
from drivers.tables.options import TableOptions
from drivers.tables.times import is_readable, read_stamps

log = logging.getLogger(__name__)

_MOST_COLUMNS = 256
_RATE_TOLERANCE = 0.05
_EARLIEST_DATE = 1e9  # Unix seconds; smaller times count from the start of the recording
_LATEST_DATE = 4e9


def open_text_recording(path: Path, rate_hz: float | None, scale: float | None, options: TableOptions) -> Recording:
    reader = _Reader(path, options)
    rate_hz, start_time = reader.timing(rate_hz)
    factors, notes = reader.factors(scale)
    return Recording(str(path), rate_hz, lambda: reader.blocks(rate_hz, factors), start_time, notes)


class _Reader:
    """Works a file's layout out from its first rows."""

    def __init__(self, path: Path, options: TableOptions) -> None:
        self._path, self._name, self._options = path, str(path), options
        with open_table(path, options, _has_figures) as table:
            self._header = find_header(table)
            block = next(table.blocks(self._header.last_line), None)
            if block is None or len(block.lines) < 2:
                raise InputError(f"{path}: it holds no rows of samples; export it again")
            self._width = int(np.median(block.widths))
            shown = range(min(max(self._width, len(self._header.names)), _MOST_COLUMNS))
            self._dated = {at: order for at in shown if (order := _date_order(block.column(at))) is not None}
            self._first = [self._values(table, block, at) for at in shown]
        self._columns = choose_columns(self._name, self._header, self._first, options.columns)
        self._channels = {name: at for name, at in self._columns.items() if name in CHANNELS}
        clocks = [self._columns[name] for name in ("time", "counter") if name in self._columns]
        self._clock = next((at for at in clocks if np.isfinite(self._first[at]).any()), None)
        self._pace = Pace(1, 2) if self._clock is None else find_pace(self._name, self._first[self._clock])

    def timing(self, given_hz: float | None) -> tuple[float, float | None]:
        """The sampling rate and the time of the first row."""
        if self._clock is None or self._clock != self._columns.get("time"):
            if given_hz is None:
                raise InputError(f"{self._name}: it has no time column; give its sampling rate, as in --rate 1000")
            return given_hz, None
        start = float(np.nanmin(self._first[self._clock]))
        stated = 1.0 if self._clock in self._dated else seconds_per_unit(self._header, self._clock)
        unit = stated or next((u for u in (1, 1e-3, 1e-6, 1e-9) if _EARLIEST_DATE < start * u < _LATEST_DATE), None)
        if unit is None and given_hz is None and self._pace.step > 0.1:
            raise InputError(f"{self._name}: its time column states no unit and is not in seconds; give --rate")
        found_hz = float(f"{1 / (self._pace.step * (unit or 1)):.6g}")
        if unit and given_hz and abs(found_hz / given_hz - 1) > _RATE_TOLERANCE:
            raise InputError(f"{self._name}: its times give {found_hz:.0f} Hz, not {given_hz:g}; leave --rate out")
        start *= unit or 1
        return given_hz or found_hz, start if _EARLIEST_DATE < start < _LATEST_DATE else None

    def factors(self, scale: float | None) -> tuple[dict[str, float], list[str]]:
        """What turns each channel into g or volts, and notes on what was guessed."""
        axes = {name: at for name, at in self._channels.items() if name != "mic"}
        together = np.concatenate([[], *(self._first[at] for at in axes.values())])
        found = {name: (scale, None) if scale else g_per_unit(self._header, at, together) for name, at in axes.items()}
        factors = {name: factor for name, (factor, _) in found.items()}
        if "mic" in self._channels:
            factors["mic"] = volts_per_unit(self._header, self._channels["mic"])
        return factors, sorted({note for _, note in found.values() if note})

    def blocks(self, rate_hz: float, factors: dict[str, float]) -> Iterator[np.ndarray]:
        gaps = GapCounter(self._name, self._pace, rate_hz)
        with open_table(self._path, self._options, _has_figures) as table:
            for block in table.blocks(self._header.last_line):
                samples = blank_block(len(block.lines))
                with np.errstate(over="ignore"):
                    for name, at in self._channels.items():
                        samples[:, CHANNELS.index(name)] = self._values(table, block, at) * factors[name]
                if self._clock is None:
                    yield samples
                else:
                    times = self._values(table, block, self._clock)
                    # A row of words, such as a repeated header, is no sample.
                    rows = np.flatnonzero(np.isfinite(times) | np.isfinite(samples).any(axis=1))
                    yield from _spaced(samples[rows], gaps.missing_before(times[rows], np.array(block.lines)[rows]))

    def _values(self, table: Table, block: Block, at: int) -> np.ndarray:
        if at in self._dated:
            stamps = read_stamps(block.column(at))
            values = stamps[:, self._dated[at]] - np.nan_to_num(stamps[:, -1])
        else:
            values = table.numbers(block, at)
        # The last cell of a torn row may have lost digits, and a row that ran into the next holds two.
        widths = np.asarray(block.widths)
        values[(widths < self._width) & (widths <= at + 1)] = np.nan
        if widths.max() > (expected := max(self._width, len(self._header.names))):
            values[[bool(cell.strip()) for cell in block.column(expected)]] = np.nan
        if block.torn and at == widths[-1] - 1:
            values[-1] = np.nan
        return values


def _has_figures(sheet: Table) -> int:
    return int(any(is_data(row.cells) for row in sheet.head))


def _date_order(cells: list[str]) -> int | None:
    """For a column of dates, the first order of day and month that fits; only the time between rows matters."""
    cells = [cell for cell in cells[:20] if cell.strip()]
    if not cells or any(map(is_number, cells)):
        return None
    stamps = read_stamps(cells)
    return int(np.isfinite(stamps[:, :-1]).sum(axis=0).argmax()) if is_readable(stamps).mean() > 0.5 else None


def _spaced(samples: np.ndarray, missing: np.ndarray) -> Iterator[np.ndarray]:
    """The samples with NaN for those missing before each, in blocks of bounded size."""
    if not len(samples):
        return
    places = np.cumsum(missing + 1) - 1
    for start in range(0, places[-1] + 1, BLOCK_SAMPLES):
        block = blank_block(min(BLOCK_SAMPLES, places[-1] + 1 - start))
        inside = slice(*np.searchsorted(places, [start, start + BLOCK_SAMPLES]))
        block[places[inside] - start] = samples[inside]
        yield block
