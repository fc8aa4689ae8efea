"""Reading JSON that other programs wrote: a value of the wrong type counts as absent."""

import math
from datetime import datetime
from typing import Any

from pydantic_core import from_json

Json = dict[str, Any]

#: The largest sequence number that a resend command can name.
MAX_SEQUENCE = 2**62 - 1
_YEARS = range(1900, 9000)
_LARGEST_NUMBER = 1e30


def mapping(value: Any) -> Json:
    return value if isinstance(value, dict) else {}


def text(value: Any, limit: int = 500) -> str:
    return value[:limit] if isinstance(value, str) else ""


def number(value: Any) -> float | None:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return float(value) if abs(value) < _LARGEST_NUMBER and math.isfinite(value) else None


def whole(value: Any) -> int | None:
    """A count or a sequence number, written as a number or as decimal digits."""
    if isinstance(value, str) and value.isascii() and value.isdigit() and len(value) < 100:
        value = int(value)
    return value if type(value) is int and 0 <= value <= MAX_SEQUENCE else None


def flag(value: Any) -> bool | None:
    """CloudEvents allows a boolean to travel as a string."""
    if value in (True, "true"):
        return True
    return False if value in (False, "false") else None


def moment(value: Any) -> float | None:
    """Unix seconds of an RFC 3339 time."""
    try:
        parsed = datetime.fromisoformat(text(value).upper())
    except ValueError:
        return None
    return parsed.timestamp() if parsed.tzinfo and parsed.year in _YEARS else None


def data_of(payload: bytes) -> Json:
    """The `data` of a stored event."""
    return mapping(from_json(payload).get("data"))
