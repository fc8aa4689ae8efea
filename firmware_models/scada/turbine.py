"""What a turbine's history says about it: its limits, its step, and how finely its sensors read."""

import math

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from firmware_models.errors import ModelError
from firmware_models.scada.rows import Rows

#: Readings outside these are a sensor's fault on any turbine.
PLAUSIBLE = {
    "wind_speed": (0.0, 75.0),
    "power": (-2_000.0, 50_000.0),
    "rotor_speed": (-5.0, 3_000.0),
    "pitch": (-30.0, 120.0),
    "temperature": (-60.0, 60.0),
    "pressure": (500.0, 1_100.0),
    "power_limit": (0.0, 100_000.0),
    "rotor_speed_limit": (0.0, 3_000.0),
}
#: A change no larger than this repeats the reading. A stuck anemometer's converter still flickers.
SAME_READING = {"wind_speed": 0.005, "power": 0.0, "rotor_speed": 0.0, "pitch": 0.0}
#: Degrees past fine pitch from which the blades are shedding power.
PITCHING_DEG = 2.0
MIN_PRODUCING_ROWS = 50

_PRODUCING_KW = 100.0
_SMALL_TURBINE_PRODUCING_SHARE = 0.1
_TOP_QUANTILE = 0.995
_MIN_FROZEN_REPEATS = 5
_CHANCE_OF_FALSE_FREEZE = 1e-7
_USABLE_COLUMN_SHARE = 0.2


class Stored(BaseModel):
    """A part of a model's manifest."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Turbine(Stored):
    step_s: float = Field(gt=0)
    #: The median over producing rows of each column that was good enough to learn from.
    usual: dict[str, float]
    top_power_kw: float = Field(gt=0)
    top_rotor_rpm: float = Field(gt=0)
    fine_pitch_deg: float
    #: The most that the blades pitched at full power; near 0 if the history never reached it.
    top_pitch_deg: float
    #: How many repeats of one reading are too many to be chance.
    frozen_repeats: dict[str, int]

    @property
    def producing_kw(self) -> float:
        return _producing_kw(self.top_power_kw)

    @property
    def reached_rated(self) -> bool:
        return self.top_pitch_deg > PITCHING_DEG


def plausible(rows: Rows, name: str) -> np.ndarray:
    """A column with NaN for impossible readings; all NaN if it is absent."""
    if name not in rows:
        return np.full(len(rows["time"]), np.nan)
    low, high = PLAUSIBLE[name]
    return np.where((rows[name] >= low) & (rows[name] <= high), rows[name], np.nan)


def usual_step(time: np.ndarray) -> float:
    """Seconds between rows. The lower quartile is not misled by many gaps."""
    steps = np.diff(time)
    return float(np.quantile(steps[steps > 0], 0.25, method="lower")) if (steps > 0).any() else math.nan


def survey(rows: Rows) -> Turbine:
    """Measure a turbine from its history, which may hold stops, curtailment and bad readings."""
    columns = {name: plausible(rows, name) for name in PLAUSIBLE}
    top_power, producing = _production(columns)
    running = {name: values[producing] for name, values in columns.items() if _is_usable(name, values[producing])}
    if "wind_speed" not in running:
        raise ModelError("the wind speed is missing or never changes while the turbine runs; check that column")
    fine_pitch, top_pitch = _pitch_range(running, top_power)
    return Turbine(
        step_s=usual_step(rows["time"]),
        usual={name: float(np.nanmedian(values)) for name, values in running.items()},
        top_power_kw=top_power,
        top_rotor_rpm=float(np.nanquantile(running.get("rotor_speed", 1.0), _TOP_QUANTILE)),
        fine_pitch_deg=fine_pitch,
        top_pitch_deg=top_pitch,
        frozen_repeats={name: _frozen_repeats(name, running[name]) for name in SAME_READING if name in running},
    )


def _producing_kw(top_power_kw: float) -> float:
    return min(_PRODUCING_KW, _SMALL_TURBINE_PRODUCING_SHARE * top_power_kw)


def _production(columns: Rows) -> tuple[float, np.ndarray]:
    """Top power, and which rows produce. Without a power column, those in which the rotor turns."""
    power = columns["power"]
    if np.isnan(power).all():
        top_power, producing = 1.0, columns["rotor_speed"] > 1
    else:
        top_power = float(np.quantile(power[power > 0], _TOP_QUANTILE)) if (power > 0).any() else 1.0
        producing = power > _producing_kw(top_power)
    if producing.sum() < MIN_PRODUCING_ROWS:
        raise ModelError(
            f"the turbine produces in only {producing.sum()} of {len(power)} rows, and at least {MIN_PRODUCING_ROWS} "
            "are needed; export a longer period, with wind speed and power"
        )
    return top_power, producing


def _is_usable(name: str, values: np.ndarray) -> bool:
    present = values[~np.isnan(values)]
    if len(present) < max(MIN_PRODUCING_ROWS, _USABLE_COLUMN_SHARE * len(values)):
        return False
    if name == "rotor_speed":
        return bool(np.median(present) > 0)
    return name != "wind_speed" or bool(np.ptp(present) > 0)


def _pitch_range(running: Rows, top_power: float) -> tuple[float, float]:
    if "pitch" not in running or "power" not in running:
        return 0.0, 0.0
    fine = float(np.nanquantile(running["pitch"], 0.1))
    at_top = running["pitch"][(running["power"] > 0.9 * top_power) & ~np.isnan(running["pitch"])]
    return fine, float(np.quantile(at_top, 0.99)) - fine if len(at_top) else 0.0


def _frozen_repeats(name: str, values: np.ndarray) -> int:
    if name == "rotor_speed":
        # It is steadiest at the top of its range, where a coarse sensor repeats itself for hours.
        values = values[values >= np.nanquantile(values, 0.9)]
    elif name == "pitch":
        values = values[values > np.nanquantile(values, 0.1) + PITCHING_DEG]
    repeats = np.abs(np.diff(values)) <= SAME_READING[name]
    chance = min(max(repeats.sum(), 1) / max(len(repeats), 100), 0.9)
    return max(_MIN_FROZEN_REPEATS, math.ceil(math.log(_CHANCE_OF_FALSE_FREEZE) / math.log(chance)))
