"""A file's raw values as signals in the product's units."""

import dataclasses
import math

import numpy as np

from drivers.errors import InputError
from drivers.tables.layout import Column
from drivers.tables.numbers import Floats
from drivers.tables.units import SIGNALS, UNITS, Unit, convert
from drivers.tables.zones import HOUR_S

_ENOUGH_ROWS = 10
_ROWS_PER_RESET = 30
_PRODUCING_WIND = 6.0
# A rotor this slow is tens of metres across, so it cannot be making only a few kilowatts.
_LARGE_ROTOR_RPM = (4.0, 30.0)
_MOST_MEGAWATTS = 20.0
_LARGE_TURBINE_KW = 300.0
_FASTEST_LARGE_ROTOR_RPM = 100.0


def settle_units(columns: dict[str, Column], raw: dict[str, Floats], notes: list[str]) -> dict[str, Unit | None]:
    """Each signal's unit. Where none is stated for power, its size may show that it is not in kW."""
    units = {name: column.unit for name, column in columns.items()}
    if "power" in units and units["power"] is None:
        units["power"] = _power_unit(raw)
        label = columns["power"].label
        if unit := units["power"]:
            notes.append(
                f"{label!r} states no unit and was taken as {unit.symbol} by its size; --unit power=UNIT sets it"
            )
        elif (
            0
            < np.nanmax(convert("power", raw["power"])[raw["wind_speed"] > _PRODUCING_WIND], initial=0)
            <= _MOST_MEGAWATTS
        ):
            notes.append(
                f"{label!r} was taken as kW but stays under {_MOST_MEGAWATTS:g}; if in MW, give --unit power=MW"
            )
    if "power_limit" in units and units["power_limit"] is None:
        highest = np.nanmax(convert("power_limit", raw["power_limit"], UNITS["w"]) * 1000, initial=0)
        fits = {UNITS["w"]: highest > SIGNALS["power"].high, UNITS["mw"]: highest <= _MOST_MEGAWATTS}
        units["power_limit"] = next((unit for unit, fit in fits.items() if fit and unit == units.get("power")), None)
    return units


def _power_unit(raw: dict[str, Floats]) -> Unit | None:
    watts = convert("power", raw["power"], UNITS["w"]) * 1000
    # The distinct values, since a marker for missing data repeats.
    positive = np.unique(watts[watts > 0])
    if len(positive) > 1 and np.quantile(positive, 0.75, method="lower") > SIGNALS["power"].high:
        return UNITS["w"]
    if "rotor_speed" in raw and len(positive) and positive[-1] <= _MOST_MEGAWATTS:
        turning = (raw["rotor_speed"] > _LARGE_ROTOR_RPM[0]) & (raw["rotor_speed"] < _LARGE_ROTOR_RPM[1])
        if np.count_nonzero(turning & (raw["wind_speed"] > _PRODUCING_WIND) & (watts > 0)) >= _ENOUGH_ROWS:
            return UNITS["mw"]
    return None


def to_signal(place: str, name: str, values: Floats, unit: Unit | None, step_s: float) -> Floats:
    """`values` are in time order."""
    if unit and unit.quantity == "energy":
        if _only_grows(values):
            raise InputError(
                f"{place}: the energy column is a running total; name a power column with --column power=NAME"
            )
        per_hour = HOUR_S / step_s if step_s > 0 else math.nan
        return convert(name, values, dataclasses.replace(unit, scale=unit.scale * per_hour))
    values = convert(name, values, unit)
    return _strikes(values) if name == "lightning" else values


def _only_grows(values: Floats) -> bool:
    changes = np.diff(values[values > 0])
    return bool(np.count_nonzero(changes > 0) >= _ROWS_PER_RESET * (1 + np.count_nonzero(changes < 0)))


def _strikes(values: Floats) -> Floats:
    """A counter of strikes, which stays up once it has risen, becomes the strikes in each row."""
    known = np.flatnonzero(np.isfinite(values))
    counts = values[known]
    rises = np.diff(counts, prepend=counts[:1])
    raised, falls = int(np.count_nonzero(counts)), int(np.count_nonzero(rises < 0))
    if counts.max(initial=0) > 1:
        is_counter = (counts[0] > 1 or raised >= _ENOUGH_ROWS) and falls * _ROWS_PER_RESET <= raised
    else:
        is_counter = raised >= _ENOUGH_ROWS and not falls and counts[0] == 0
    if not is_counter:
        return values
    strikes = values.copy()
    strikes[known] = np.maximum(rises, 0)
    return strikes


def note_doubts(signals: dict[str, Floats], columns: dict[str, Column], notes: list[str]) -> None:
    """Tell of columns whose values do not fit what their names say."""
    if "power_limit" in signals and "power" in signals:
        limit = signals["power_limit"]
        if 4 * np.count_nonzero(signals["power"] > 2 * limit) > np.count_nonzero(limit > 0) > 0:
            notes.append(
                f"power is often far above {columns['power_limit'].label!r}; "
                "give --unit power_limit=UNIT, or leave it out with --column power_limit="
            )
    if "rotor_speed" in signals and "power" in signals:
        speeds = signals["rotor_speed"][signals["power"] > _LARGE_TURBINE_KW]
        if 2 * np.count_nonzero(speeds > _FASTEST_LARGE_ROTOR_RPM) > len(speeds):
            notes.append(
                f"{columns['rotor_speed'].label!r} is too fast for a rotor and is probably the generator's speed; "
                "--column rotor_speed=NAME chooses another"
            )
