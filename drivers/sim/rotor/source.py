"""The simulated rotor as a live source of load samples."""

from collections import deque
from collections.abc import Callable

import numpy as np

from drivers.clock import Clock
from drivers.live.base import MAX_WAIT_S, Row, RowSource, SourceHealth
from drivers.sim.rotor import RATE_HZ, simulate
from drivers.sim.rotor.turbine import draw_gauges, pick, reference_turbines
from drivers.sim.rotor.weather import draw_weather

_RUN_SAMPLES = round(600 * RATE_HZ)
_RUNS_AT_ONCE = 8  # they cost little more than one
_WINDS = (9.0, 14.0)

#: For the number of a ten-minute run, from 0: the three flaps' commands, and their positions.
FlapPlan = Callable[[int], tuple[list[float], list[float]]]


class SimulatedRotor(RowSource):
    """A 5 MW rotor in a fresh wind, as one ten-minute run after another. Its time passes `speed` times as fast."""

    simulated = True

    def __init__(self, clock: Clock, plan: FlapPlan, *, speed: float = 1.0, seed: int = 0) -> None:
        self._clock, self._plan, self._speed = clock, plan, speed
        self._rng = np.random.default_rng(seed)
        gauges = draw_gauges(self._rng, 1, gain_sd=0.003, offset_sd=0.001)
        self._gauges = pick(gauges, np.zeros(_RUNS_AT_ONCE, int))
        self._runs: deque[dict[str, np.ndarray]] = deque()
        self._started, self._epoch = clock.monotonic(), clock.time()
        self._sent = 0

    def read(self) -> list[Row]:
        run, first = divmod(self._sent, _RUN_SAMPLES)
        if not self._runs:
            self._simulate_from(run)
        if self._due() < _RUN_SAMPLES:
            self._clock.sleep(MAX_WAIT_S)
        last = min(first + self._due(), _RUN_SAMPLES)
        table = {name: values[first:last].tolist() for name, values in self._runs[0].items()}
        start = self._epoch + run * _RUN_SAMPLES / RATE_HZ
        times = table.pop("time")
        self._sent += len(times)
        if last == _RUN_SAMPLES:
            self._runs.popleft()
        return [
            Row(start + time, dict(zip(table, values, strict=True)))
            for time, *values in zip(times, *table.values(), strict=True)
        ]

    def health(self) -> SourceHealth:
        return SourceHealth("ok" if self._sent else "starting", figures={"rows": self._sent})

    def _due(self) -> int:
        return int((self._clock.monotonic() - self._started) * self._speed * RATE_HZ) - self._sent

    def _simulate_from(self, first: int) -> None:
        plans = np.array([self._plan(run) for run in range(first, first + _RUNS_AT_ONCE)], np.float32)
        commands, positions = np.repeat(plans[..., None], _RUN_SAMPLES, axis=-1).swapaxes(0, 1)
        weather = draw_weather(self._rng, self._rng.uniform(*_WINDS, _RUNS_AT_ONCE))
        runs = simulate(self._rng, reference_turbines(_RUNS_AT_ONCE), weather, commands, positions)
        self._runs.extend(runs.measure(self._rng, self._gauges))
