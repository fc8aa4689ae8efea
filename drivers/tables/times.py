"""A column of dates and times as Unix seconds.

Each cell is first read under every date order. Only the column as a whole can say which order is meant.
"""

import re
from collections.abc import Sequence
from datetime import UTC, tzinfo
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from drivers.errors import InputError
from drivers.tables.numbers import Floats
from drivers.tables.options import NO_OPTIONS, DateOrder, TableOptions
from drivers.tables.spellings import NAN, NO_DAYS, parse_clock, parse_counts, parse_date, respell, split_stamp
from drivers.tables.zones import DAY_S, find_zone, to_utc

DATE_ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)

_OFFSET = len(DATE_ORDERS)
# A number, unless it is a date run together, as in 202401311400.
_COUNT = re.compile(r"(?!\s*(19|20)\d\d[01]\d[0-3]\d(\d{4}|\d{6})?\s*$)\s*\d[\d.,\s]*([eE]\+?\d+)?\s*")
_DOTTED = re.compile(r"\s*\d\d?\.\d\d?\.\d\d")
# Rows this close belong to one run; a wrong date order tears a run apart at each midnight.
_SAME_RUN_S = DAY_S * 0.9


class AmbiguousDatesError(InputError):
    """The dates do not show their order, though more of them might."""


def read_stamps(cells: Sequence[str]) -> Floats:
    """A row for each cell: its wall-clock seconds under each date order, then its offset from UTC. NaN if absent."""
    stamps = _read_spelled(cells, respelled=False)
    for read in (_read_counted, lambda rest: _read_spelled(respell(rest), respelled=True)):
        if len(unread := np.flatnonzero(~is_readable(stamps))):
            stamps[unread] = read([cells[row] for row in unread.tolist()])
    return stamps


def _read_spelled(cells: Sequence[str], *, respelled: bool) -> Floats:
    """Dates and times of day repeat, so each is parsed only once."""
    halves = list(map(split_stamp, cells))
    dates = {day: parse_date(day) for day in {day for day, clock in halves if respelled or (clock and day.isascii())}}
    clocks = {clock: parse_clock(clock) for clock in {clock for _, clock in halves}}
    if respelled:
        clocks[""] = (0.0, NAN)  # spreadsheets leave out the time at midnight
    days = np.array([dates.get(day, NO_DAYS) for day, _ in halves]).reshape(-1, _OFFSET)
    times = np.array([clocks[clock] for _, clock in halves]).reshape(-1, 2)
    return np.column_stack([days * DAY_S + times[:, :1], times[:, 1]])


def _read_counted(cells: Sequence[str]) -> Floats:
    seconds, offsets = parse_counts([cell if _COUNT.fullmatch(cell) else "nan" for cell in cells])
    return np.column_stack([*[seconds] * len(DATE_ORDERS), offsets])


def is_readable(stamps: Floats) -> NDArray[np.bool_]:
    return np.asarray(np.isfinite(stamps[:, :_OFFSET]).any(axis=1))


def fitting_orders(stamps: Floats, example: str) -> list[DateOrder]:
    """The date orders that fit best: all of them if the spelling leaves no room for an order."""
    if not order_matters(stamps):
        return list(DATE_ORDERS)
    fits = {}
    for order, seconds in zip(DATE_ORDERS, stamps.T, strict=False):
        readable = seconds[np.isfinite(seconds)]
        fits[order] = (np.count_nonzero(np.diff(np.unique(readable)) < _SAME_RUN_S), len(readable))
    best = [order for order in DATE_ORDERS if fits[order] == max(fits.values())]
    # Nobody writes the month first with dots.
    return ["dmy"] if "dmy" in best and _DOTTED.match(example) else best


def order_matters(stamps: Floats, orders: Sequence[DateOrder] = DATE_ORDERS) -> bool:
    first, *others = (stamps[:, DATE_ORDERS.index(order)] for order in orders)
    return not all(np.array_equal(first, other, equal_nan=True) for other in others)


def ambiguous_order(place: str, example: str, orders: Sequence[DateOrder]) -> AmbiguousDatesError:
    choices = " or ".join(f"--date-order {order}" for order in orders)
    return AmbiguousDatesError(
        f"{place}: dates such as {example.strip()!r} do not show which part is the day; give {choices}"
    )


def zone_named(name: str | None, place: str) -> tzinfo:
    try:
        return find_zone(name) if name else UTC
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None


def is_local(stamps: Floats) -> NDArray[np.bool_]:
    """Which stamps are readable but carry no offset of their own."""
    return is_readable(stamps) & np.isnan(stamps[:, _OFFSET])


def to_unix(stamps: Floats, order: DateOrder, zone: tzinfo) -> tuple[Floats, NDArray[np.bool_]]:
    """Unix seconds, and which of them daylight saving leaves in doubt. `zone` is for stamps without an offset."""
    wall = stamps[:, DATE_ORDERS.index(order)]
    time = wall - stamps[:, _OFFSET]
    doubtful = np.zeros(len(time), bool)
    local = np.isfinite(wall) & np.isnan(time)
    time[local], doubtful[local] = to_utc(wall[local], zone)
    return time, doubtful


def parse_times(cells: Sequence[str], options: TableOptions = NO_OPTIONS, *, place: str = "the time column") -> Floats:
    """Unix seconds of each cell, NaN where it is unreadable. Times without a zone are UTC unless `options` says."""
    stamps = read_stamps(cells)
    readable = np.flatnonzero(is_readable(stamps))
    example = cells[readable[0]] if len(readable) else ""
    orders = [options.date_order] if options.date_order else fitting_orders(stamps, example)
    if order_matters(stamps, orders):
        raise ambiguous_order(place, example, orders)
    return to_unix(stamps, orders[0], zone_named(options.timezone, place))[0]
