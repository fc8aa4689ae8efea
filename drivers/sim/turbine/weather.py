"""The air around the simulated turbine: weather over hours, turbulence over seconds, and the seasons."""

import math
from dataclasses import dataclass

import numpy as np

_HOUR_S, _DAY_S, _YEAR_S = 3600.0, 86400.0, 365.25 * 86400
_GAS_CONSTANT = 287.05
#: How long each slow process remembers: the wind's two components, the anemometer's bias, temperature and pressure.
_MEMORY_S = np.array([14, 14, 1, 48, 72]) * _HOUR_S
_TURBULENCE = 0.09  # as the whole rotor feels it
_EDDY_S = 40.0
_ANEMOMETER_BIAS = 0.012
_ANEMOMETER_EDDIES_AT_1_MIN = 0.03
_MEAN_OF_RAYLEIGH = math.sqrt(math.pi / 2)


@dataclass(frozen=True)
class Air:
    """One row's weather. `rotor_ms` is the wind on the rotor at each tick."""

    mean_ms: float
    rotor_ms: list[float]
    anemometer_ms: float
    temperature_c: float
    pressure_hpa: float

    @property
    def density(self) -> float:
        return self.pressure_hpa * 100 / (_GAS_CONSTANT * (self.temperature_c + 273.15))


class Weather:
    """Wind with a Rayleigh distribution about `mean_wind_ms`; or, if `steady`, within about a tenth of it."""

    def __init__(self, *, seed: int = 0, mean_wind_ms: float = 8.0, steady: bool = False) -> None:
        self.random = np.random.default_rng(seed)
        self._mean_wind_ms, self._steady = mean_wind_ms, steady
        self._slow = self.random.normal(size=len(_MEMORY_S))
        self._eddy = 0.0

    def advance(self, time: float, step_s: float, ticks: int) -> Air:
        kept = np.exp(-step_s / _MEMORY_S)
        self._slow = kept * self._slow + np.sqrt(1 - kept**2) * self.random.normal(size=len(kept))
        east, north, bias, warmth, pressure = self._slow.tolist()
        share = 1 + 0.1 * math.tanh(east) if self._steady else math.hypot(east, north) / _MEAN_OF_RAYLEIGH
        mean = max(self._mean_wind_ms * share, 0.3)
        rotor = [mean * max(1 + _TURBULENCE * eddy, 0.3) for eddy in self._eddies(step_s / ticks, ticks)]
        own_eddies = _ANEMOMETER_EDDIES_AT_1_MIN * (60 / step_s) ** 0.25 * self.random.normal()
        season, day = (math.cos(2 * math.pi * time / period) for period in (_YEAR_S, _DAY_S))
        return Air(
            mean_ms=mean,
            rotor_ms=rotor,
            anemometer_ms=sum(rotor) / ticks * math.exp(_ANEMOMETER_BIAS * bias + own_eddies),
            temperature_c=10 - 11 * season - 3 * day + 3 * warmth,
            pressure_hpa=1005 + 9 * pressure,
        )

    def _eddies(self, tick_s: float, ticks: int) -> list[float]:
        kept = math.exp(-tick_s / _EDDY_S)
        eddies = []
        for kick in self.random.normal(0, math.sqrt(1 - kept**2), ticks).tolist():
            self._eddy = kept * self._eddy + kick
            eddies.append(self._eddy)
        return eddies
