"""Places raw rows in time, and tells of what looks wrong with their times."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from drivers.tables.numbers import Floats
from drivers.tables.options import DateOrder
from drivers.tables.times import ambiguous_order, fitting_orders, order_matters
from drivers.tables.zones import DAY_S, HOUR_S

_SPRING_AND_AUTUMN = (3, 4, 9, 10, 11)
_LAST_HOUR_OF_CHANGE = 4
_SUNDAY = 3  # 1970 began on a Thursday


def settle_orders(places: Sequence[str], stamps: Sequence[Floats], examples: Sequence[str]) -> list[DateOrder]:
    """The date order of each file. One that cannot show its own takes the order that fits all such files together."""
    orders = [fitting_orders(part, example) for part, example in zip(stamps, examples, strict=True)]
    unsettled = [at for at, part in enumerate(stamps) if order_matters(part, orders[at])]
    if unsettled:
        together = np.concatenate([part for part in stamps if order_matters(part)])
        shared = fitting_orders(together, examples[unsettled[0]])
        for at in unsettled:
            orders[at] = [order for order in orders[at] if order in shared] or orders[at]
            if order_matters(stamps[at], orders[at]):
                raise ambiguous_order(places[at], examples[at], orders[at])
    return [choices[0] for choices in orders]


def time_order(time: Floats) -> NDArray[np.intp]:
    """The order that sorts rows by time. A row without a time stays behind the row above it."""
    known = np.isfinite(time)
    above = np.maximum.accumulate(np.where(known, np.arange(len(time)), known.argmax()))
    return np.argsort(time[above], kind="stable")


def usual_step(time: Floats) -> float:
    """The usual seconds between rows, which gaps and jitter leave unchanged; NaN without two times."""
    steps = np.diff(np.unique(time[np.isfinite(time)]))
    if not len(steps):
        return math.nan
    values, counts = np.unique(steps.round(3), return_counts=True)
    step = float(values[counts.argmax()] if 3 * counts.max() > len(steps) else np.median(steps))
    minutes = round(step / 60)
    return minutes * 60.0 if minutes and abs(step - minutes * 60) <= 2 else step


def shows_daylight_saving(time: Floats, repeated: Floats, step_s: float) -> bool:
    """Whether sorted wall-clock times skip or repeat the small hours of a Sunday in spring or autumn."""
    skipped = time[:-1][np.diff(time) == HOUR_S + step_s] + step_s
    overlapping_exports = len(repeated) * step_s > max(HOUR_S, len(time) * step_s / 20)
    moments = skipped if overlapping_exports else np.concatenate([skipped, repeated])
    months = moments.astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12 + 1
    on_the_hour = (moments % HOUR_S == 0) & (moments % DAY_S <= _LAST_HOUR_OF_CHANGE * HOUR_S)
    return bool((on_the_hour & (moments // DAY_S % 7 == _SUNDAY) & np.isin(months, _SPRING_AND_AUTUMN)).any())
