"""Which column of a text recording is which, and in what unit."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from drivers.errors import InputError
from drivers.recording.base import CHANNELS, COUNTS_PER_G, numbered_columns
from drivers.tables.header import Header, plain_name

_UNIT = r"(?:_(?:g|mg|m_?s_?2|m_s_s|v|mv|volts?|raw|counts?|lsb|s|secs?|seconds|ms|us|ns|utc))?"
_ACCELERATION = r"(?:linear_)?(?:a|g|acc|accel|acceleration|accelerometer|vib|vibration)"
_NAMES = {
    "time": r"t|time|time_?stamp|date_?time|ts|elapsed(?:_time)?|seconds|millis|micros|zeit|temps|時刻|時間|日時",
    "counter": r"n|i|index|counter|count|sample|samples|sample_(?:no|number|index)|seq|sequence|row",
    **{axis: rf"(?:{_ACCELERATION}_?)?{axis}(?:_axis)?(?:_?{_ACCELERATION})?" for axis in "xyz"},
    "mic": r"mic|microphone|piezo|audio|sound",
}
_G_PER_UNIT = {"g": 1.0, "mg": 1e-3, **dict.fromkeys(("m_s2", "m_s_2", "ms2", "ms_2", "m_s_s"), 1 / 9.80665)}
_SECONDS_PER_UNIT = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis"), 1e-3),
    **dict.fromkeys(("us", "μs", "micros"), 1e-6),
    "ns": 1e-9,
}
_RISING_SHARE = 0.98
_FEWEST_COUNTS = 17  # whole numbers past any accelerometer's range in g are raw counts


def choose_columns(name: str, header: Header, first: Sequence[np.ndarray], chosen: Mapping[str, str]) -> dict[str, int]:
    """Indices for `time` or `counter` and the channels. `first` holds each column's first values."""
    labels = [plain_name(label) for label in header.labels]
    names = [plain_name(label) for label in header.names]
    given = {ours: _given_column(name, ours, theirs, header, len(first)) for ours, theirs in chosen.items()}
    found = _named_columns(name, names, given)
    if not found.keys() & {"time", "counter"} and len(first) > 1 and _rises(first[0]) and 0 not in found.values():
        found["counter" if _counts(first[0]) else "time"] = 0
    if not found.keys() & set(CHANNELS):
        spare = [at for at, values in enumerate(first) if at not in found.values() and np.isfinite(values).any()]
        if not 0 < len(spare) <= (1 if any(labels) else len(CHANNELS)):
            held = ", ".join(header.labels[:12]) or f"{len(first)} columns"
            raise InputError(f"{name}: cannot tell which column is acceleration ({held}); say so, as in --column x=2")
        found |= dict(zip(CHANNELS, spare, strict=False))
    return found


def g_per_unit(header: Header, index: int, first: np.ndarray) -> tuple[float, str | None]:
    """The size of a unit in an acceleration column, and a note if that is a guess."""
    if (factor := _stated(header, index, _G_PER_UNIT)) is not None:
        return factor, None
    known = first[np.isfinite(first)]
    if len(known) and (known == known.round()).all() and np.abs(known).max() >= _FEWEST_COUNTS:
        return 1 / COUNTS_PER_G, f"it holds raw counts, taken as {COUNTS_PER_G} to the g; give --scale for true sizes"
    return 1.0, None


def volts_per_unit(header: Header, index: int) -> float:
    return _stated(header, index, {"mv": 1e-3}) or 1.0


def seconds_per_unit(header: Header, index: int) -> float | None:
    return _stated(header, index, _SECONDS_PER_UNIT)


def _stated(header: Header, index: int, factors: Mapping[str, float]) -> float | None:
    label = "_" + plain_name(header.labels[index]) if index < len(header.labels) else ""
    return next((factor for unit, factor in factors.items() if label.endswith(f"_{unit}")), None)


def _given_column(name: str, ours: str, theirs: str, header: Header, width: int) -> int:
    for labels in (header.labels, header.names):
        if plain_name(theirs) in (plain := [plain_name(label) for label in labels]):
            return plain.index(plain_name(theirs))
    if header.labels and not theirs.isdecimal():
        raise InputError(f"{name}: no column is called {theirs!r}; it has {', '.join(header.labels[:40])}")
    return numbered_columns(name, {ours: theirs}, width)[ours]


def _named_columns(name: str, names: Sequence[str], given: Mapping[str, int]) -> dict[str, int]:
    """Once the user names one channel, only the channels named are read."""
    found = dict(given)
    for ours, pattern in _NAMES.items():
        if ours in given or (ours in CHANNELS and given.keys() & set(CHANNELS)):
            continue
        matches = [at for at, theirs in enumerate(names) if re.fullmatch(f"(?:{pattern}){_UNIT}", theirs)]
        # Loggers that write ax beside gx mean the gyroscope by g.
        matches = [at for at in matches if not names[at].startswith("g")] or matches
        matches = [at for at in matches if at not in given.values()]
        if len(matches) > 1 and ours in CHANNELS:
            raise InputError(
                f"{name}: columns {matches[0] + 1} and {matches[1] + 1} could both be {ours}; "
                f"choose one, as in --column {ours}={matches[0] + 1}"
            )
        if matches:
            found[ours] = matches[0]
    return found


def _rises(values: np.ndarray) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return len(steps) > 2 and np.mean(steps >= 0) >= _RISING_SHARE and np.mean(steps > 0) > 0.5


def _counts(values: np.ndarray) -> bool:
    return bool(np.median(np.diff(values[np.isfinite(values)])) == 1)
