"""Raw rows to one turbine's table. Whole files and followed files both pass through here, so they agree."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.errors import InputError
from drivers.tables.numbers import Floats
from drivers.tables.options import DateOrder, TableOptions
from drivers.tables.quantities import note_doubts, settle_units, to_signal
from drivers.tables.raw_rows import RawReader, RawRows
from drivers.tables.timeline import settle_orders, shows_daylight_saving, time_order, usual_step
from drivers.tables.times import is_local, is_readable, order_matters, to_unix, zone_named
from drivers.tables.turbines import choose_turbine, turbine_key
from drivers.tables.units import SIGNALS, Unit

#: Why a row cannot be used, with the words for a warning.
REASONS = {
    "bad_time": "have no readable time",
    "ambiguous_time": "fall in an hour that daylight saving skips or repeats",
    "bad_row": "are cut short or have too many cells",
    "duplicate": "repeat an earlier row's time; the first is used",
}
_NAMES = np.array(["", *REASONS], object)
_BAD_TIME, _AMBIGUOUS_TIME, _BAD_ROW, _DUPLICATE = range(1, len(_NAMES))
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_FEW_CLASHES = 12
_CLASHING_SHARE = 0.3


@dataclass(frozen=True)
class ScadaTable:
    """One entry for each of a turbine's rows, in time order.

    `time` is in Unix seconds, NaN where unreadable. `columns` are in the product's units, NaN where missing. `reasons`
    is "" or why a row cannot be used; its values are then NaN. `step_s` is NaN for a single row.
    """

    time: Floats
    columns: dict[str, Floats]
    reasons: NDArray[np.object_]
    step_s: float
    turbine: str | None
    mapping: list[str]
    warnings: list[str]

    @property
    def usable(self) -> NDArray[np.bool_]:
        """The rows without a reason. Their times increase strictly."""
        return np.asarray(self.reasons == "")


@dataclass
class Part:
    """One file's rows. `assemble` records what it settled for them in `order` and `units`, and in `places`
    where each row stands in the table.
    """

    reader: RawReader
    rows: RawRows
    order: DateOrder | None = None
    units: dict[str, Unit | None] = dataclasses.field(default_factory=dict)
    places: NDArray[np.intp] = dataclasses.field(default_factory=lambda: np.empty(0, np.intp))


def assemble(parts: Sequence[Part], options: TableOptions, *, keep_repeats: bool = False) -> ScadaTable:
    """`keep_repeats` leaves repeated times to a caller that can tell them from a clock that was set back."""
    place = parts[0].reader.name + (f" and {len(parts) - 1} more" if len(parts) > 1 else "")
    warnings: list[str] = []
    turbine = _keep_turbine(place, parts, options.turbine, warnings)
    parts = [part for part in parts if len(part.rows)]
    _settle_orders(parts, options)
    times, codes = zip(*(_times(part, options) for part in parts), strict=True)
    time, code = np.concatenate(times), np.concatenate(codes)
    step_s = usual_step(time)
    signals = [
        _signals(part, own, bad == 0, step_s, warnings) for part, own, bad in zip(parts, times, codes, strict=True)
    ]
    order = time_order(time)
    time, code = time[order], code[order]
    columns = {
        name: np.concatenate(
            [own.get(name, np.full(len(part.rows), np.nan)) for own, part in zip(signals, parts, strict=True)]
        )[order]
        for name in SIGNALS
        if any(name in own for own in signals)
    }
    ends = np.cumsum([len(part.rows) for part in parts])
    for part, places in zip(parts, np.split(np.argsort(order), ends[:-1]), strict=True):
        part.places = places
    if not keep_repeats:
        _mark_duplicates(place, time, code, columns["wind_speed"])
    for values in columns.values():
        values[code > 0] = np.nan
    warnings += _reason_warnings(parts, order, code)
    unzoned = not options.timezone and any(
        is_local(p.rows.stamps).any() and not p.reader.layout.timezone for p in parts
    )
    if unzoned and shows_daylight_saving(time[code == 0], time[code == _DUPLICATE], step_s):
        warnings.append(f"{place}: the times seem to follow daylight saving but were taken as UTC; give --timezone")
    mapping = list(dict.fromkeys(line for part in parts for line in _mapping(part, options)))
    return ScadaTable(time, columns, _NAMES[code], step_s, turbine, mapping, warnings)


def _keep_turbine(place: str, parts: Sequence[Part], wanted: str | None, warnings: list[str]) -> str | None:
    """Drop the other turbines' rows. A row that names none is kept if there is only one that it could belong to."""
    names: dict[str, str] = {}
    for part in parts:
        for name in sorted(set(part.rows.turbines[is_readable(part.rows.stamps) & ~part.rows.broken]) - {""}):
            names.setdefault(turbine_key(name), name)
    if not names:
        if wanted:
            warnings.append(f"{place}: names no turbine, so all its rows are taken as {wanted!r}")
        return None
    chosen = choose_turbine(place, names.values(), wanted)
    if len(names) > 1:
        for part in parts:
            ours = {name: turbine_key(name) == turbine_key(chosen) for name in set(part.rows.turbines)}
            if nameless := np.count_nonzero(part.rows.turbines == ""):
                warnings.append(f"{part.reader.name}: {nameless:,} rows name no turbine and are left out")
            part.rows = part.rows[np.array([ours[name] for name in part.rows.turbines], bool)]
    return chosen


def _settle_orders(parts: Sequence[Part], options: TableOptions) -> None:
    if options.date_order:
        orders = [options.date_order] * len(parts)
    else:
        readers = [part.reader for part in parts]
        orders = settle_orders(
            [r.name for r in readers], [part.rows.stamps for part in parts], [r.example for r in readers]
        )
    for part, order in zip(parts, orders, strict=True):
        part.order = order


def _times(part: Part, options: TableOptions) -> tuple[Floats, NDArray[np.int8]]:
    zone = zone_named(options.timezone or part.reader.layout.timezone, part.reader.name)
    time, doubtful = to_unix(part.rows.stamps, part.order or "ymd", zone)
    code = np.select([np.isnan(time), part.rows.broken, doubtful], [_BAD_TIME, _BAD_ROW, _AMBIGUOUS_TIME], 0)
    return time, code.astype(np.int8)


def _signals(
    part: Part, time: Floats, sound: NDArray[np.bool_], step_s: float, warnings: list[str]
) -> dict[str, Floats]:
    layout, rows = part.reader.layout, part.rows
    order = np.flatnonzero(sound)[np.argsort(time[sound], kind="stable")]
    raw = {name: rows.values[order, at] for at, name in enumerate(layout.signals)}
    notes = list(layout.notes)
    part.units = settle_units(layout.signals, raw, notes)
    signals = {}
    for at, (name, column) in enumerate(layout.signals.items()):
        signals[name] = np.full(len(rows), np.nan)
        signals[name][order] = to_signal(part.reader.name, name, raw[name], part.units[name], step_s)
        impossible = np.isnan(signals[name]) & np.isfinite(rows.values[:, at])
        for cells, fault in ((rows.garbled[:, at], "not numbers"), (impossible, f"impossible for {name}")):
            if len(lines := rows.lines[cells & sound]):
                notes.append(
                    f"{len(lines):,} cells of {column.label!r} are {fault} and count as missing, from line {lines[0]}"
                )
    note_doubts(signals, layout.signals, notes)
    warnings += [f"{part.reader.name}: {note}" for note in notes]
    return signals


def _mark_duplicates(place: str, time: Floats, code: NDArray[np.int8], wind: Floats) -> None:
    sound = np.flatnonzero(code == 0)
    repeats = np.diff(time[sound], prepend=-np.inf) == 0
    code[sound[repeats]] = _DUPLICATE
    clashes = np.count_nonzero(repeats[1:] & (np.abs(np.diff(wind[sound])) > 0.01))
    # An hour that daylight saving repeats is no cause to refuse a short file.
    if clashes > max(_FEW_CLASHES, _CLASHING_SHARE * len(sound)):
        raise InputError(
            f"{place}: {clashes:,} of {len(sound):,} rows share a time with a different row. If there are several "
            "turbines, give --column turbine=NAME and --turbine; if the time of day is apart, --column time=DATE+TIME"
        )


def _reason_warnings(parts: Sequence[Part], order: NDArray[np.intp], code: NDArray[np.int8]) -> list[str]:
    files = np.repeat(np.arange(len(parts)), [len(part.rows) for part in parts])
    lines = np.concatenate([part.rows.lines for part in parts])
    warnings = []
    for number, words in enumerate(REASONS.values(), 1):
        if len(rows := order[code == number]):
            first = rows.min()
            warnings.append(f"{parts[files[first]].reader.name}, from line {lines[first]}: {len(rows):,} rows {words}")
    return warnings


def _mapping(part: Part, options: TableOptions) -> list[str]:
    layout = part.reader.layout
    facts = [_ORDER_WORDS[part.order]] if part.order and order_matters(part.rows.stamps) else []
    if is_local(part.rows.stamps).any():
        facts.append(options.timezone or layout.timezone or "no zone stated, taken as UTC")
    source = " + ".join(repr(layout.labels[at]) for at in layout.time)
    lines = [f"time <- {source}" + (f" ({', '.join(facts)})" if facts else "")]
    if layout.turbine_column is not None:
        lines.append(f"turbine <- {layout.labels[layout.turbine_column]!r}")
    for name, column in layout.signals.items():
        unit, ours = part.units[name], SIGNALS[name].unit
        conversion = f" ({unit.symbol} to {ours.symbol})" if unit and unit != ours else ""
        lines.append(f"{name} <- {column.label!r}{conversion}")
    return lines
