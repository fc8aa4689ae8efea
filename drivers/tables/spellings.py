"""One cell's date or time of day, however it is spelled."""

import functools
import math
import re
import unicodedata
from collections.abc import Sequence
from datetime import date

import numpy as np

from drivers.tables.numbers import Floats, parse_numbers
from drivers.tables.zones import DAY_S, HOUR_S, offset_seconds

NAN = math.nan
#: Days since 1970 when read day first, month first and year first.
Days = tuple[float, float, float]
NO_DAYS: Days = (NAN, NAN, NAN)

_YEARS = range(1970, 2200)
_CENTURY_PIVOT = 70
_UNIX_DAY = date(1970, 1, 1).toordinal()
_SERIAL_OF_1970 = 25569
_SERIALS = (29221, 73051)  # 1980 to 2100
_EPOCH_SECONDS = (3e8, 4.2e9)  # 1979 to 2103
_MONTHS = (
    "jan ene gen", "feb fev", "mar mrz maer mrt", "apr avr abr", "may mai mag mei maj", "jun juin giu",
    "jul juil lug", "aug aou ago", "sep set", "oct okt ott out", "nov", "dec dez dic",
)  # fmt: skip
_MONTH_OF = {start: number for number, starts in enumerate(_MONTHS, 1) for start in starts.split()}
_CLOCK = re.compile(r"(\d\d?):(\d\d?)(?::(\d\d?)(?:[.,:](\d+))?)?:? ?(?:([ap])\.? ?m\.?)? ?(?:uhr)?(.*)")
# The end of an interval, as in 10:00 - 10:10, is not an offset from UTC.
_UNTIL = re.compile(r"( - | ?[–~] ?)\d\d?:\d\d(:\d\d)?\s*$")
_LONGEST_STAMP = 80
_REWRITES = [
    (re.compile(pattern, re.MULTILINE), result)
    for pattern, result in (
        (r"^((?:19|20)\d\d)(\d\d)(\d\d)[t _-]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)?(z|[+-][\d:]+)?$", "{}-{}-{} {}:{}:{}{}"),
        (r"(\d\d?)[時时시] ?(\d\d?)[分분] ?(?:(\d\d?)[秒초])?", "{}:{}:{}"),
        (r"^(\d\d[a-z]{3}\d{4}):", "{} "),
        (r"^(\d{4}-\d\d-\d\d)-(\d\d)\.(\d\d)\.", "{} {}:{}:"),
        (r"([ t_])(?<=\d\d.)(\d\d?)[.h-](\d\d)(?:[.-](\d\d))?(?=$|z| ?[ap]m)", "{}{}:{}:{}"),
        (r" (?<=[-/.]\d\d )(\d\d)(\d\d)(\d\d)?$", " {}:{}:{}"),
        (r"^([a-z ]+\d\d? )(\d\d?:[\d:]+)( [a-z]+)? (\d{4})$", "{0}{3} {1}{2}"),
        (r"^(\d\d?:[\d:]+(?: ?[ap]m)?),? (\d+[-/.]\w+[-/.]\d+)$", "{1} {0}"),
        (r"(?:午前|上午|오전) ?(\S+)", "{} am"),
        (r"(?:午後|下午|오후) ?(\S+)", "{} pm"),
    )
]


def parse_date(text: str) -> Days:
    """A date under each order. The three agree where the spelling leaves no doubt."""
    text = unicodedata.normalize("NFKD", text.lower()).replace("\u0308", "").replace("\u0301", "")
    numbers = re.findall(r"[0-9]+", text)
    if len(numbers) == 1 and len(numbers[0]) == len("yyyymmdd"):
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if len(numbers) == 3:
        first, second, third = numbers
        if len(first) == 4:
            return (_days(first, second, third),) * 3
        return (
            _days(third, second, first),
            _days(third, first, second),
            _days(first, second, third) if len(third) <= 2 else NAN,
        )
    words = re.findall(r"[a-z]{3,}", text)
    months = [month for word in words if (month := _MONTH_OF.get(word[:4]) or _MONTH_OF.get(word[:3]))]
    if len(numbers) == 2 and months:
        year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
        return (_days(year, str(months[-1]), day),) * 3
    return NO_DAYS


def _days(year: str, month: str, day: str) -> float:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return NAN
    full = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < _CENTURY_PIVOT else 1900)
    try:
        return date(full, int(month), int(day)).toordinal() - _UNIX_DAY if full in _YEARS else NAN
    except ValueError:
        return NAN


@functools.lru_cache(maxsize=2048)
def parse_clock(text: str) -> tuple[float, float]:
    """Seconds into the day, and the offset from UTC if one is written; NaN for what is not there."""
    match = _CLOCK.fullmatch(text.strip().lower())
    if not match:
        return NAN, NAN
    hour, minute, second = int(match[1]), int(match[2]), int(match[3] or 0)
    if match[5] and hour <= 12:
        hour = hour % 12 + (12 if match[5] == "p" else 0)
    seconds = hour * HOUR_S + minute * 60 + second + float(f"0.{match[4] or 0}")
    offset = offset_seconds(match[6]) if match[6] and not _UNTIL.search(text) else NAN
    if offset is None or minute > 59 or second > 60 or seconds > DAY_S:
        return NAN, NAN
    return seconds, offset


def split_stamp(text: str) -> tuple[str, str]:
    """The date and the time of day, cut before the hour of the first colon."""
    colon = text.find(":")
    if colon < 1:
        return text, ""
    cut = colon - 2 if colon > 1 and text[colon - 2].isdigit() else colon - 1
    return text[:cut], text[cut:]


def respell(cells: Sequence[str]) -> list[str]:
    """Rarer spellings as a date followed by a time with colons. All cells are rewritten at once, for speed."""
    text = "\n".join(" ".join(cell.split()).strip("'\"") if len(cell) <= _LONGEST_STAMP else "" for cell in cells)
    text = unicodedata.normalize("NFKC", text).lower()
    for pattern, result in _REWRITES:
        text = pattern.sub(functools.partial(_filled, result), text)
    return text.split("\n") if cells else []


def _filled(template: str, match: re.Match[str]) -> str:
    return template.format(*match.groups(""))


def parse_counts(cells: Sequence[str]) -> tuple[Floats, Floats]:
    """Seconds since 1970 from Unix time (s, ms, µs or ns) or a spreadsheet's serial day, and the offset from UTC."""
    values = parse_numbers(
        [cell.replace(",", ".") if cell.count(",") == 1 and "." not in cell else cell for cell in cells]
    )
    seconds, offsets = np.full((2, len(cells)), NAN)
    serial = (values >= _SERIALS[0]) & (values < _SERIALS[1])
    # Serial days are saved with as few as five decimals, which is good to half a second.
    seconds[serial] = np.round((values[serial] - _SERIAL_OF_1970) * DAY_S)
    for per_second in (1, 1e3, 1e6, 1e9):
        unix = (values >= _EPOCH_SECONDS[0] * per_second) & (values < _EPOCH_SECONDS[1] * per_second)
        seconds[unix], offsets[unix] = values[unix] / per_second, 0.0
    return seconds, offsets
