"""Finding missing, impossible and frozen readings before a detector can take them for damage or for health."""

from dataclasses import dataclass

import numpy as np

from firmware_models.scada.memory import Memory
from firmware_models.scada.rows import Rows, RowState, first_reason
from firmware_models.scada.turbine import PITCHING_DEG, PLAUSIBLE, SAME_READING, Turbine, plausible

#: The columns that come from a sensor, and so can raise a sensor alarm. Power is first: it vouches for the others.
SENSORS = ("power", "wind_speed", "rotor_speed", "pitch", "temperature", "pressure")
FAULTY_ROWS_TO_RAISE = 6
SOUND_ROWS_TO_CLEAR = 3

_GAP_STEPS = 1.5
_CALM_MS = 1.5
_AT_LIMIT = 0.97
_IMPOSSIBLE_OVERLOAD = 1.8
_IDLING_SPEED_SHARE, _GENERATING_SPEED_SHARE = 0.2, 0.7


@dataclass(frozen=True)
class Readings:
    """Rows after the sensor checks."""

    #: Every column; NaN where it is absent or not to be trusted.
    values: dict[str, np.ndarray]
    #: For each column that the rows have, the `RowState` of its fault, or 0.
    faults: dict[str, np.ndarray]
    #: Whether a row comes one step after the one before.
    follows: np.ndarray

    def fault_in(self, *names: str) -> np.ndarray:
        """The first fault among these columns, or 0."""
        absent = np.full(len(self.follows), RowState.SENSOR_MISSING)
        faults = [self.faults.get(name, absent) for name in names]
        return first_reason(*((fault > 0, fault) for fault in faults))


def check_sensors(rows: Rows, turbine: Turbine, memory: Memory) -> Readings:
    values = {name: plausible(rows, name) for name in PLAUSIBLE}
    values |= {name: np.full(len(rows["time"]), np.nan) for name in SENSORS if name not in turbine.usual}
    faults = {}
    for name in (name for name in SENSORS if name in rows and name in turbine.usual):
        reasons = [
            (np.isnan(rows[name]), RowState.SENSOR_MISSING),
            (np.isnan(values[name]) | _contradicts_power(name, values, turbine, memory), RowState.SENSOR_IMPLAUSIBLE),
        ]
        if name in turbine.frozen_repeats:
            should_move = _should_move(name, values, turbine)
            reasons += _repetition(name, values[name], should_move, turbine.frozen_repeats[name], memory)
        faults[name] = first_reason(*reasons)
        values[name] = np.where(faults[name] > 0, np.nan, values[name])
    follows = rows["time"] - memory.previous("time", rows["time"]) <= _GAP_STEPS * turbine.step_s
    return Readings(values, faults, follows)


def sensor_alarms(readings: Readings, memory: Memory) -> dict[str, np.ndarray]:
    """For each column, the fault while its alarm is raised, else 0."""
    alarms = {}
    for name, fault in readings.faults.items():
        faulty, sound = fault > RowState.REPEATED, fault == 0
        lasting = memory.tally(f"{name}.faulty", faulty, sound) >= FAULTY_ROWS_TO_RAISE
        mended = memory.tally(f"{name}.sound", sound, faulty) >= SOUND_ROWS_TO_CLEAR
        change = np.where((lasting & faulty) | (fault == RowState.SENSOR_FROZEN), fault, np.where(mended, 0, np.nan))
        alarms[name] = memory.hold(f"{name}.alarm", change, 0.0).astype(int)
    return alarms


def _contradicts_power(name: str, values: Rows, turbine: Turbine, memory: Memory) -> np.ndarray | bool:
    """No turbine produces in a calm, or with far more torque than its generator has ever given."""
    producing = values["power"] > turbine.producing_kw
    if name == "wind_speed":
        alive = values[name] >= _CALM_MS
        wrong = producing & ~alive
    elif name == "rotor_speed":
        speed = values[name] / turbine.top_rotor_rpm
        alive = speed > _IDLING_SPEED_SHARE
        overloaded = np.minimum(values["power"] / turbine.top_power_kw, 1) > _IMPOSSIBLE_OVERLOAD * speed
        wrong = (producing & overloaded) | (speed > _IMPOSSIBLE_OVERLOAD)
    else:
        return False
    wrong &= ~np.isnan(values[name])
    # A dead sensor's zero is not made true by the turbine stopping.
    return wrong | (memory.tally(f"{name}.wrong", wrong, alive & ~wrong) >= FAULTY_ROWS_TO_RAISE)


def _should_move(name: str, values: Rows, turbine: Turbine) -> np.ndarray:
    """Where a steady reading is suspect: not in a calm, at rest, at fine pitch, or where the controller holds it."""
    if name == "wind_speed":
        return values[name] >= _CALM_MS
    power, speed, pitch = values["power"], values["rotor_speed"], values["pitch"] - turbine.fine_pitch_deg
    producing, pitching = power > turbine.producing_kw, pitch > PITCHING_DEG
    at_top = power > _AT_LIMIT * turbine.top_power_kw
    if name == "pitch":
        return producing & (pitching | (at_top & turbine.reached_rated))
    held = pitching | (power > _AT_LIMIT * values["power_limit"]) | (at_top & np.isnan(pitch))
    if name == "power":
        return (producing | (speed > _GENERATING_SPEED_SHARE * turbine.top_rotor_rpm)) & ~held
    return producing & ~held & ~(speed > _AT_LIMIT * values["rotor_speed_limit"])


def _repetition(
    name: str, values: np.ndarray, should_move: np.ndarray, too_many: int, memory: Memory
) -> list[tuple[np.ndarray, RowState]]:
    """A repeated reading is set aside well before it is called frozen, so that it cannot raise a damage alarm first."""
    change = np.abs(values - memory.previous(f"{name}.last", memory.hold(f"{name}.held", values)))
    same = change <= SAME_READING[name]
    repeats = memory.tally(f"{name}.repeats", same & should_move, change > SAME_READING[name])
    return [(repeats >= too_many, RowState.SENSOR_FROZEN), (repeats >= max(2, too_many // 3), RowState.REPEATED)]
