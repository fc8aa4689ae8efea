"""What the default detector knows of the rotor in each row, and which rows can tell anything about its efficiency.

A rotor's efficiency depends only on its pitch and on tip speed over wind speed. So power over speed cubed (`loading`)
and pitch describe its aerodynamic state at any power limit, and de-rating by speed needs no training of its own.
"""

from dataclasses import dataclass

import numpy as np

from firmware_models.scada.memory import Memory
from firmware_models.scada.rows import Rows, RowState, first_reason
from firmware_models.scada.sensors import Readings
from firmware_models.scada.turbine import PITCHING_DEG, Turbine

#: The graph's inputs, in order.
FEATURES = ("power", "loading", "pitch", "power_change", "speed_change", "power_unrest", "wind_unrest")
#: One fit for each set of sensors that may be alive; a row's place here is has_pitch + 2 * has_rotor_speed.
SENSOR_SETS = ((), ("pitch",), ("rotor_speed",), ("pitch", "rotor_speed"))

_KELVIN = 273.15
_GENERATING_SHARE = 0.2  # of the least producing power
_UNREST_SHARE = 0.1
_MAX_POWER_CHANGE, _MAX_SPEED_CHANGE, _MAX_WIND_CHANGE = 0.7, 0.2, 0.2
_FLAT_POWER_AT_10_MIN, _CLIPPED_POWER = 0.01, 0.0005
_CEILING_REMEMBERED_ROWS = 72
_NEAR_CEILING, _AT_CEILING = 0.85, 0.98
_UNFAMILIAR_POWER = 1.25
_UNFAMILIAR_PITCH_DEG = 4.0


@dataclass(frozen=True)
class RotorState:
    state: np.ndarray
    #: One column for each of FEATURES; 0 where unknown.
    features: np.ndarray
    sensor_set: np.ndarray
    #: Log wind speed less a third of log power: what a loss of efficiency raises.
    wind_need: np.ndarray
    #: Log of rated torque over this row's torque, both scaled to one speed.
    torque_shortfall: np.ndarray
    #: Rows at low power and fine pitch, in which a high wind still shows a gross loss.
    barely_generating: np.ndarray


def describe_rotor(readings: Readings, turbine: Turbine, memory: Memory) -> RotorState:
    values = readings.values
    power, pitch = values["power"], values["pitch"] - turbine.fine_pitch_deg
    generating = np.where(power > _GENERATING_SHARE * turbine.producing_kw, power, np.nan)
    log_power = np.log(np.maximum(generating, turbine.producing_kw) / turbine.top_power_kw)
    log_speed = np.log(np.maximum(values["rotor_speed"] / turbine.top_rotor_rpm, 0.01))
    log_wind = np.log(np.maximum(values["wind_speed"], 0.1))
    air_power = log_power - _log_air_density(values, turbine, memory)
    shortfall = 3 * np.nan_to_num(log_speed) - log_power

    def change(key: str, logs: np.ndarray, most: float) -> np.ndarray:
        return np.where(readings.follows, np.clip(logs - memory.previous(key, logs), -most, most), np.nan)

    power_change = change("log_power", np.log(generating), _MAX_POWER_CHANGE)
    wind_change = np.where(generating > 0, change("log_wind", log_wind, _MAX_WIND_CHANGE), np.nan)
    features = [
        air_power,
        air_power - 3 * log_speed,
        pitch,
        power_change,
        change("log_speed", log_speed, _MAX_SPEED_CHANGE),
        memory.smooth("power_unrest", np.abs(power_change), _UNREST_SHARE),
        memory.smooth("wind_unrest", np.abs(wind_change), _UNREST_SHARE),
    ]
    fault = readings.fault_in("wind_speed", "power")
    starting = memory.previous("power", power) <= _GENERATING_SHARE * turbine.producing_kw
    state = first_reason(
        (fault > 0, fault),
        (np.isnan(generating), RowState.STOPPED),
        (starting, RowState.STARTING),
        (power <= turbine.producing_kw, RowState.LOW_POWER),
        (_at_ceiling(values, pitch, shortfall, power_change, turbine, memory), RowState.LIMITED),
        (power > _UNFAMILIAR_POWER * turbine.top_power_kw, RowState.UNFAMILIAR),
        (
            pitch > turbine.top_pitch_deg + (_UNFAMILIAR_PITCH_DEG if turbine.reached_rated else PITCHING_DEG),
            RowState.UNFAMILIAR,
        ),
    )
    return RotorState(
        state=state,
        features=np.nan_to_num(np.column_stack(features)),
        sensor_set=~np.isnan(pitch) + 2 * ~np.isnan(log_speed),
        wind_need=log_wind - air_power / 3,
        torque_shortfall=shortfall,
        barely_generating=(state == RowState.LOW_POWER) & (pitch < PITCHING_DEG),
    )


def _log_air_density(values: Rows, turbine: Turbine, memory: Memory) -> np.ndarray:
    """Against the usual density in training. Air changes slowly, so the last good reading stands in for a bad one."""
    density = np.zeros(len(values["power"]))
    for name, offset, sign in (("pressure", 0.0, 1), ("temperature", _KELVIN, -1)):
        if name in turbine.usual:
            usual = turbine.usual[name]
            density += sign * np.log((memory.hold(f"{name}.air", values[name], usual) + offset) / (usual + offset))
    return density


def _at_ceiling(
    values: Rows, pitch: np.ndarray, shortfall: np.ndarray, power_change: np.ndarray, turbine: Turbine, memory: Memory
) -> np.ndarray:
    """Rows in which the controller caps the power and the pitch does not show by how much: any wind fits them."""
    power = values["power"]
    # A limit that the data does not state shows as power that stays flat.
    flat = memory.run("flat_power", np.abs(power_change) < _FLAT_POWER_AT_10_MIN * np.sqrt(turbine.step_s / 600)) >= 2
    plateau = memory.hold("plateau", np.where(flat, power, np.nan))
    recent = memory.run("since_plateau", ~flat) < _CEILING_REMEMBERED_ROWS
    near_plateau = recent & (power > _NEAR_CEILING * plateau) & (power * _AT_CEILING < plateau)
    of_limit = np.fmax(np.exp(-shortfall), power / np.maximum(values["power_limit"], 1e-3))
    blind = np.isnan(pitch) & ((of_limit > _NEAR_CEILING) | near_plateau)
    capped = (power > _AT_CEILING * values["power_limit"]) | (np.abs(power_change) < _CLIPPED_POWER)
    return blind | (capped & (pitch < PITCHING_DEG / 4))
