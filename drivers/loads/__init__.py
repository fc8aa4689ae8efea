"""Blade load tables: CSV and the other table formats, and OpenFAST's text and binary output."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from drivers.errors import InputError
from drivers.loads import openfast
from drivers.tables.header import plain_name
from drivers.tables.numeric import NumericTable, read_numeric
from drivers.tables.options import NO_OPTIONS, TableOptions
from drivers.tables.units import SIGNALS, find_unit

log = logging.getLogger(__name__)

_BLADES = (1, 2, 3)
_MOMENTS = tuple(f"{direction}_{blade}" for direction in ("flapwise", "edgewise") for blade in _BLADES)
_COMMANDS = tuple(f"flap_command_{blade}" for blade in _BLADES)
_NEEDED = ("time", "wind_speed", "rotor_speed", "pitch", *_MOMENTS)
_OPTIONAL = ("power", "tower_fore_aft", "tower_side_side")
_TIME_NAMES = ("timestamp", "datetime", "date_time", "time_s", "t")
_SECONDS = {"": 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0}
_KILONEWTON_METRES = {"nm": 1e-3, "knm": 1.0, "mnm": 1e3}
_UNIX_MILLISECONDS = 1e11  # as seconds, the year 5138


def read_loads(
    path: Path, options: TableOptions = NO_OPTIONS, *, commands: Sequence[bool] | None = None
) -> dict[str, np.ndarray]:
    """A file's load columns, in time order. `commands` stand in for flap commands that the file lacks."""
    if openfast.is_binary(path):
        table = _with_options(openfast.read_binary(path), options)
    else:
        table = read_numeric(path, options)
    channels = openfast.channel_names(table)
    from_openfast = {"flapwise_1", "out_of_plane_1"} & set(channels)
    if (
        commands is None
        and from_openfast
        and not {"flap_angle_1", "flap_command", *_COMMANDS} & {*channels, *table.columns}
    ):
        log.warning("%s has no flap channel, so every flap counts as commanded off; --commands says otherwise", path)
        commands = (False, False, False)
    columns = load_columns(table, commands=commands)
    dated = np.flatnonzero(np.isfinite(columns["time"]))
    if not len(dated):
        raise InputError(f"{path}: no time can be read; give seconds or dates in the column 'time'")
    order = dated[np.argsort(columns["time"][dated], kind="stable")]
    _refuse_repeated_times(table, columns, order)
    return {name: values[order] for name, values in columns.items()}


def load_columns(table: NumericTable, *, commands: Sequence[bool] | None = None) -> dict[str, np.ndarray]:
    """Our columns of `table`, in seconds, m/s, rpm and degrees. The moments need only share one unit."""
    sources = dict([("time", name) for name in _TIME_NAMES if name in table.columns][:1])
    sources |= openfast.channel_names(table)
    if "flap_command" in table.columns:  # one command for all three
        sources |= dict.fromkeys(_COMMANDS, "flap_command")
    plain = {name.replace("_", ""): name for name in table.columns}
    sources |= {name: plain[key] for name in _NEEDED + _COMMANDS + _OPTIONAL if (key := name.replace("_", "")) in plain}
    columns = {name: table.columns[source] * _scale(table, name, source) for name, source in sources.items()}
    _derive_from_openfast(columns)
    if missing := [name for name in _NEEDED if name not in columns]:
        raise InputError(
            f"{table.name}: no column for {', '.join(missing)}; name each with --column {missing[0]}=HEADER "
            f"(`columns` in the settings). It has {', '.join(list(table.columns)[:30])}"
        )
    for blade, name in enumerate(_COMMANDS):
        if name not in columns and commands is None:
            raise InputError(
                f"{table.name}: no column {name}; name it with --column {name}=HEADER (`columns` in the settings), "
                "or give commands that held throughout, such as --commands off,off,off"
            )
        if name not in columns and commands is not None:
            columns[name] = np.full(len(table.lines), float(commands[blade]))
    time = columns["time"]
    columns["time"] = np.where(time > _UNIX_MILLISECONDS, time / 1e3, time)
    return {name: columns[name] for name in _NEEDED + _COMMANDS + _OPTIONAL if name in columns}


def _scale(table: NumericTable, name: str, source: str) -> float:
    unit = table.units.get(source, "")
    spelling = re.sub(r"[\W_]", "", unit.casefold())
    if name == "time":
        # Brackets after a column of dates hold a zone or a format.
        return _SECONDS.get(spelling, 1.0)
    if name not in ("wind_speed", "rotor_speed", "pitch") or not spelling:
        return _KILONEWTON_METRES.get(spelling, 1.0)
    found = find_unit(unit)
    if found is None or not SIGNALS[name].takes(found):
        raise InputError(
            f"{table.name}: {unit!r} is no unit of {name}; state it, as in --unit {name}={SIGNALS[name].unit.symbol}"
        )
    return found.scale


def _derive_from_openfast(columns: dict[str, np.ndarray]) -> None:
    """Turn moments in the rotor's frame with the pitch, and read a commanded flap angle as on or off."""
    for blade in _BLADES:
        if {f"out_of_plane_{blade}", f"in_plane_{blade}", "pitch"} <= set(columns):
            moment = columns[f"out_of_plane_{blade}"] + 1j * columns[f"in_plane_{blade}"]
            moment = moment * np.exp(-1j * np.radians(columns["pitch"]))
            columns.setdefault(f"flapwise_{blade}", moment.real)
            columns.setdefault(f"edgewise_{blade}", moment.imag)
        if f"flap_angle_{blade}" in columns:
            # Packing into 16 bits leaves a zero slightly off.
            angle = np.round(columns[f"flap_angle_{blade}"], 3)
            columns.setdefault(f"flap_command_{blade}", np.abs(np.sign(angle)))


def _with_options(table: NumericTable, options: TableOptions) -> NumericTable:
    columns, units = dict(table.columns), dict(table.units)
    for ours, theirs in options.columns.items():
        if plain_name(theirs) not in table.columns:
            raise InputError(f"{table.name}: no channel is called {theirs!r}; it has {', '.join(table.columns)}")
        columns[ours], units[ours] = table.columns[plain_name(theirs)], table.units[plain_name(theirs)]
    return replace(table, columns=columns, units=units | dict(options.units))


def _refuse_repeated_times(table: NumericTable, columns: dict[str, np.ndarray], order: np.ndarray) -> None:
    """A few repeats are dropped later. Many with other loads mean runs pasted together, or times cut to the second."""
    time, moment = columns["time"][order], columns["flapwise_1"][order]
    clashes = np.flatnonzero((time[1:] == time[:-1]) & (moment[1:] != moment[:-1]) & np.isfinite(moment[1:]))
    if len(clashes) > 0.1 * len(order):
        first, second = table.lines[order[clashes[0] : clashes[0] + 2]]
        raise InputError(
            f"{table.name}: lines {first} and {second} have the same time and different loads, as do {len(clashes):,} "
            "in all; keep each run in its own file, and write times with their fractions of a second"
        )
