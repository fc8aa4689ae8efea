"""Days of the simulated turbine's life, as its SCADA system would have logged them."""

import numpy as np

from drivers.sim.turbine import Operation, SimulatedTurbine
from drivers.sim.turbine.weather import Weather

_START = 1_735_689_600.0  # 2025-01-01, UTC
_STOP_S = 3600


def simulate_history(
    days: int, *, step_s: float = 60, seed: int = 0, first_day: int = 0, operation: Operation | None = None
) -> dict[str, np.ndarray]:
    """Rows under one mode of operation, with a stop for the last hour of every day."""
    turbine = SimulatedTurbine(step_s=step_s, start=_START + first_day * 86400, weather=Weather(seed=seed))
    day = [(86400 - _STOP_S, operation), (_STOP_S, Operation(stopped=True))]
    parts = [turbine.rows(round(seconds / step_s), doing) for seconds, doing in day * days]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
