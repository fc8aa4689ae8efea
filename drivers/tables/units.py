"""The SCADA signals: their units, and the values that are no measurement."""

import re
import unicodedata
from dataclasses import dataclass
from math import pi

import numpy as np

from drivers.tables.numbers import Floats


@dataclass(frozen=True)
class Unit:
    """A value in this unit, times `scale` plus `shift`, is in the product's unit for that quantity."""

    symbol: str
    quantity: str
    scale: float = 1.0
    shift: float = 0.0


_SPELLINGS = {
    Unit("m/s", "speed"): "mpers ms ms1 mps mpersec мperс m秒 mper秒 米per秒",
    Unit("km/h", "speed", 1 / 3.6): "kmperh kmh kph kmph kmperhr",
    Unit("knots", "speed", 1852 / 3600): "knots knot kn kt kts",
    Unit("mph", "speed", 0.44704): "mph miperh",
    Unit("ft/s", "speed", 0.3048): "ftpers fps",
    Unit("rpm", "turning"): "rpm 1permin permin min1 upermin umin upm rpermin trpermin revpermin обperмин",
    Unit("rad/s", "turning", 30 / pi): "radpers rads radps rads1 radpersec",
    Unit("deg/s", "turning", 1 / 6): "degpers degpersec",
    Unit("rev/s", "turning", 60): "rps revpers 1pers hz",
    Unit("W", "power", 1e-3): "w watt watts вт",
    Unit("kW", "power"): "kw kilowatt kilowatts квт",
    Unit("MW", "power", 1e3): "mw megawatt megawatts мвт",
    Unit("Wh", "energy", 1e-3): "wh",
    Unit("kWh", "energy"): "kwh",
    Unit("MWh", "energy", 1e3): "mwh",
    Unit("deg", "angle"): "deg degree degrees grad 度 град",
    Unit("rad", "angle", 180 / pi): "rad radian radians",
    Unit("°C", "temperature"): "degc c celsius degreec degreesc degcelsius gradc oc",
    Unit("K", "temperature", 1, -273.15): "k kelvin degk",
    Unit("°F", "temperature", 5 / 9, -160 / 9): "degf f fahrenheit degreef degreesf",
    Unit("hPa", "pressure"): "hpa mbar mb millibar",
    Unit("Pa", "pressure", 0.01): "pa",
    Unit("kPa", "pressure", 10): "kpa",
    Unit("bar", "pressure", 1000): "bar",
    Unit("mmHg", "pressure", 1.33322): "mmhg",
    Unit("inHg", "pressure", 33.8639): "inhg",
    Unit("psi", "pressure", 68.9476): "psi",
    Unit("%", "other"): "pct percent",
    Unit("per unit", "other"): "pu",
    Unit("kvar", "other"): "kvar mvar kvarh",
    Unit("kVA", "other"): "kva mva",
    Unit("N m", "other"): "nm knm",
}
UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}


def spell_out(text: str) -> str:
    """The signs in units as words, so that they survive being split at punctuation."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°"))
    return text.replace("°", " deg ").replace("/", " per ").replace("%", " pct ")


def find_unit(text: str) -> Unit | None:
    return UNITS.get(re.sub(r"[\W_]", "", spell_out(text).casefold()))


@dataclass(frozen=True)
class Signal:
    """`low` and `high` bound what any turbine could measure, in `unit`."""

    unit: Unit
    low: float
    high: float

    def takes(self, unit: Unit) -> bool:
        return unit.quantity == self.unit.quantity


SIGNALS = {
    "wind_speed": Signal(UNITS["mps"], -0.5, 90),
    "rotor_speed": Signal(UNITS["rpm"], -30, 3000),
    "power": Signal(UNITS["kw"], -900, 30_000),
    "pitch": Signal(UNITS["deg"], -95, 360),
    "power_limit": Signal(UNITS["kw"], 0, 30_000),
    "rotor_speed_limit": Signal(UNITS["rpm"], 0, 3000),
    "temperature": Signal(UNITS["degc"], -70, 70),
    "pressure": Signal(UNITS["hpa"], 450, 1100),
    "lightning": Signal(Unit("", "flag"), 0, 1e9),
}

_MARKERS = np.array([-999, -999.9, -999.25, -9999, -9999.9, -99999, -999999, -32768, -32767])
# These are real readings of a large power or a pressure, so they mark gaps only in the other signals.
_SMALL_MARKERS = np.array([999, 999.9, 999.99])
_POWER_MARKERS = np.array([9999, 9999.9, 9999.99, 99999, 999999])


def convert(name: str, values: Floats, unit: Unit | None = None) -> Floats:
    """A signal's values in the product's unit, with NaN for markers such as -999 and for the impossible."""
    signal = SIGNALS[name]
    marked = np.isin(values, _MARKERS)
    if signal.unit.quantity != "pressure":
        large = signal.unit.quantity in ("power", "flag")
        marked |= np.isin(values, _POWER_MARKERS if large else _SMALL_MARKERS)
    with np.errstate(over="ignore"):
        if unit is not None and unit != signal.unit:
            values = values * unit.scale + unit.shift
        elif unit is None:
            values = _by_size(name, values)
    return np.where(marked | (values < signal.low) | (values > signal.high), np.nan, values)


def _by_size(name: str, values: Floats) -> Floats:
    """The air's temperature and pressure vary so little that each value shows its own unit."""
    signal = SIGNALS[name]
    for spelling in {"temperature": ("k",), "pressure": ("pa", "kpa", "bar")}.get(name, ()):
        other = values * UNITS[spelling].scale + UNITS[spelling].shift
        values = np.where((other >= signal.low) & (other <= signal.high), other, values)
    return values
