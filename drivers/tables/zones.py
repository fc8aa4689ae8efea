"""Local time to UTC, through both changes of daylight saving."""

import re
import zoneinfo
from datetime import datetime, timedelta, timezone, tzinfo

import numpy as np
from numpy.typing import NDArray

from drivers.tables.numbers import Floats

HOUR_S = 3600
DAY_S = 86400

# Abbreviations with several meanings (CST, IST, BST) are left out.
_ABBREVIATIONS = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3,
    "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
}  # fmt: skip
_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-]) ?(\d\d?)(?::?(00|30|45))?(?: ?[a-z]{3,4}|\[.*\])?")
_MAX_OFFSET_HOURS = 14
_QUARTER_HOUR_S = 900


def offset_seconds(text: str) -> int | None:
    """The offset from UTC that `+01:00`, `UTC+9`, `Z` or `JST` stands for."""
    text = text.strip("() ").lower().replace("\u2212", "-")
    if text in _ABBREVIATIONS:
        return _ABBREVIATIONS[text] * HOUR_S
    match = _OFFSET.fullmatch(text)
    if not match or int(match[2]) > _MAX_OFFSET_HOURS:
        return None
    return (int(match[2]) * HOUR_S + int(match[3] or 0) * 60) * (-1 if match[1] == "-" else 1)


def find_zone(name: str) -> tzinfo:
    """The zone of an IANA name or an offset. Raises ValueError if there is none."""
    name = name.strip()
    # CET, EET and WET are IANA names too, and people who say them mean the summer time as well.
    offset = None if name.upper() in ("CET", "EET", "WET") else offset_seconds(name)
    if offset is not None:
        return timezone(timedelta(seconds=offset))
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        for known in zoneinfo.available_timezones():
            if known.lower() == name.lower():
                return zoneinfo.ZoneInfo(known)
    raise ValueError(f"{name!r} is not a time zone; use a name such as Europe/Paris, or an offset such as +09:00")


def check_zone(name: str) -> str:
    find_zone(name)
    return name


def to_utc(local: Floats, zone: tzinfo) -> tuple[Floats, NDArray[np.bool_]]:
    """Unix seconds of finite wall-clock readings in file order, and which of them cannot be placed.

    Those are times in the hour that spring skips, and times in the hour that autumn repeats when the order of the
    rows does not tell the first pass from the second.
    """
    if (fixed := zone.utcoffset(None)) is not None:
        return local - fixed.total_seconds(), np.zeros(len(local), bool)
    quarters, which = np.unique(local // _QUARTER_HOUR_S, return_inverse=True)
    moments = [datetime(1970, 1, 1) + timedelta(seconds=quarter * _QUARTER_HOUR_S) for quarter in quarters.tolist()]
    early, late = (local - _offsets(moments, zone, fold)[which] for fold in (0, 1))
    doubtful = late < early
    repeated = np.flatnonzero(late > early)
    days = local[repeated] // DAY_S
    newest_first = np.count_nonzero(np.diff(local) < 0) > np.count_nonzero(np.diff(local) > 0)
    for day in np.unique(days):
        rows = repeated[days == day][:: -1 if newest_first else 1]
        second = _second_pass(local[rows])
        if second is None:
            doubtful[rows] = True
        else:
            early[rows[second]] = late[rows[second]]
    return early, doubtful


def _offsets(moments: list[datetime], zone: tzinfo, fold: int) -> Floats:
    return np.array([(zone.utcoffset(moment.replace(fold=fold)) or timedelta()).total_seconds() for moment in moments])


def _second_pass(local: Floats) -> NDArray[np.bool_] | None:
    steps = np.diff(local, prepend=-np.inf)
    back = np.flatnonzero(steps < 0)
    if len(back) == 0:
        # Sorted by local time, the two passes alternate; an odd repeat is only a duplicate.
        repeats = steps == 0
        return repeats if 3 * np.count_nonzero(repeats) > len(local) else np.zeros(len(local), bool)
    return np.arange(len(local)) >= back[0] if len(back) == 1 else None
