"""A simulated 2 MW variable-speed turbine, giving SCADA rows.

The rotor is integrated every few seconds in turbulent wind, under a torque law below rated power and a rate-limited
pitch loop above it. Its anemometer sees other eddies than the rotor does, and wanders with the weather.
"""

import math
from dataclasses import dataclass

import numpy as np

from drivers.sim.turbine.rotor import BEST_TIP_SPEED_RATIO, power_coefficient
from drivers.sim.turbine.weather import Weather

RATED_KW = 2000.0
RATED_RPM = 16.0
COLUMNS = ("wind_speed", "rotor_speed", "power", "pitch", "power_limit", "rotor_speed_limit", "temperature", "pressure")

_RADIUS_M = 42.0
_INERTIA_KG_M2 = 9e6
_DRIVETRAIN_EFFICIENCY = 0.94
_RAD_S_PER_RPM = math.pi / 30
_LEAST_SPEED = 8.5 * _RAD_S_PER_RPM
_CUT_IN_MS, _CUT_OUT_MS = 3.5, 25.0
_FEATHERED_DEG = 88.0
_PITCH_RATE_DEG_S = 3.0
_SPEED_LOOP_S = 8.0
_IDLE_DRAW_KW = -3.0
_TICK_S = 4.0
_STANDARD_DENSITY = 1.225
_SWEPT_M2 = math.pi * _RADIUS_M**2


@dataclass(frozen=True, kw_only=True)
class Operation:
    """What the turbine is told to do, and the state of its blades."""

    stopped: bool = False
    #: The power limit, as a share of rated power.
    limit: float = 1.0
    #: Whether a limit also lowers the rotor's speed, or is held by pitch alone.
    slows_rotor: bool = True
    #: The share of its efficiency that the rotor has lost.
    loss: float = 0.0


class SimulatedTurbine:
    def __init__(self, *, step_s: float = 60, start: float = 0, weather: Weather | None = None) -> None:
        self._step_s = step_s
        self._ticks = max(round(step_s / _TICK_S), 1)
        self._time = start
        self._weather = weather or Weather()
        self._speed, self._pitch = 0.0, _FEATHERED_DEG
        self._in_wind_range = True
        # The torque law: power over speed cubed at the best tip speed ratio, in standard air.
        best = power_coefficient(BEST_TIP_SPEED_RATIO, 0) * (_RADIUS_M / BEST_TIP_SPEED_RATIO) ** 3
        self._torque_gain = 0.5 * _STANDARD_DENSITY * _SWEPT_M2 * _DRIVETRAIN_EFFICIENCY * best

    def rows(self, count: int, operation: Operation | None = None) -> dict[str, np.ndarray]:
        """The next `count` rows of means, with `time` in Unix seconds."""
        table = np.array([self._row(operation or Operation()) for _ in range(count)])
        return dict(zip(("time", *COLUMNS), table.reshape(count, len(COLUMNS) + 1).T, strict=True))

    def _row(self, operation: Operation) -> tuple[float, ...]:
        air = self._weather.advance(self._time, self._step_s, self._ticks)
        top_speed = RATED_RPM * _RAD_S_PER_RPM * (operation.limit ** (1 / 3) if operation.slows_rotor else 1)
        top_speed = max(top_speed, _LEAST_SPEED)
        self._in_wind_range = _CUT_IN_MS - 0.5 * self._in_wind_range < air.mean_ms < _CUT_OUT_MS
        speed = power = pitch = 0.0
        for wind in air.rotor_ms:
            if operation.stopped or not self._in_wind_range:
                power += self._idle()
            else:
                felt = wind * (1 - operation.loss) ** (1 / 3)
                power += self._run(felt, air.density, top_speed, operation.limit * RATED_KW * 1000)
            speed += self._speed
            pitch += self._pitch
        jitter = 1 + self._weather.random.normal(0, 0.001, 2)
        means = (speed / _RAD_S_PER_RPM * jitter[0] / self._ticks, power * jitter[1] / self._ticks, pitch / self._ticks)
        limits = (operation.limit * RATED_KW, top_speed / _RAD_S_PER_RPM)
        time, self._time = self._time, self._time + self._step_s
        return (time, air.anemometer_ms, *means, *limits, air.temperature_c, air.pressure_hpa)

    def _idle(self) -> float:
        tick_s = self._step_s / self._ticks
        self._pitch = min(self._pitch + _PITCH_RATE_DEG_S * tick_s, _FEATHERED_DEG)
        self._speed = max(self._speed - 0.05 * tick_s, 0.0)
        return _IDLE_DRAW_KW

    def _run(self, wind: float, density: float, top_speed: float, limit_w: float) -> float:
        """One tick in production; returns the electrical power in kW."""
        tick_s = self._step_s / self._ticks
        most_pitch = _PITCH_RATE_DEG_S * tick_s
        if self._speed < 0.8 * _LEAST_SPEED:
            # Starting is a plain ramp, as rows from it are not scored anyway.
            self._speed += 0.015 * tick_s
            self._pitch = max(self._pitch - most_pitch, 0.0)
            return _IDLE_DRAW_KW
        in_wind = 0.5 * density * _SWEPT_M2 * wind**3 * _DRIVETRAIN_EFFICIENCY
        ratio = self._speed * _RADIUS_M / wind
        stiffness = _INERTIA_KG_M2 * self._speed / _SPEED_LOOP_S
        wanted = limit_w + stiffness * (top_speed - self._speed)
        self._pitch = _shedding_pitch(ratio, self._pitch, most_pitch, wanted / in_wind)
        captured = in_wind * power_coefficient(ratio, self._pitch)
        optimal = self._torque_gain * self._speed**3
        holding_top = captured + stiffness * (self._speed - top_speed)
        holding_least = captured + stiffness * (self._speed - _LEAST_SPEED)
        drawn = min(max(min(max(optimal, holding_top), holding_least), 0.0), limit_w)
        self._speed += (captured - drawn) * tick_s / (_INERTIA_KG_M2 * self._speed)
        return drawn / 1000


def _shedding_pitch(ratio: float, pitch: float, most_change: float, wanted: float) -> float:
    """One Newton step towards the pitch at which the power coefficient is `wanted`."""
    now = power_coefficient(ratio, pitch)
    if pitch == 0 and now <= wanted:
        return 0.0
    slope = min((power_coefficient(ratio, pitch + 0.5) - now) / 0.5, -1e-3)
    return max(pitch + min(max((wanted - now) / slope, -most_change), most_change), 0.0)
