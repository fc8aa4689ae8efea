"""The simulated turbine as a live source, with an operator who does as advised and a storm that can be scheduled."""

from pydantic import BaseModel, Field

from agent.scada.restart import Phase
from agent.settings.scada import TurbineSimulationSettings
from drivers.clock import Clock
from drivers.live import Row, RowSource, SourceHealth
from drivers.sim.turbine import Operation, SimulatedTurbine
from drivers.sim.turbine.weather import Weather

_TRIAL_LIMIT = 0.6
_LONGEST_WAIT_S = 0.3
_SPIN_UP_S = 600


class Storm(BaseModel):
    """Every second strike damages a blade."""

    strikes: int = Field(0, ge=0)
    rows_since_restart: int = Field(0, ge=0)
    damaged: bool = False


class SimulatedSource(RowSource):
    simulated = True

    def __init__(self, settings: TurbineSimulationSettings, step_s: float, clock: Clock, storm: Storm) -> None:
        self._settings, self._step_s, self._clock = settings, step_s, clock
        self._storm = storm
        self.advice: Phase | None = None
        weather = Weather(seed=settings.seed, mean_wind_ms=settings.wind_ms, steady=True)
        self._turbine = SimulatedTurbine(step_s=step_s, start=clock.time() - _SPIN_UP_S, weather=weather)
        self._turbine.rows(round(_SPIN_UP_S / step_s))
        self._due = clock.monotonic()

    def read(self) -> list[Row]:
        """One row at a time, so that each follows the advice that the one before gave."""
        self._clock.sleep(min(self._due - self._clock.monotonic(), _LONGEST_WAIT_S))
        now = self._clock.monotonic()
        if now < self._due:
            return []
        self._due = max(self._due + self._step_s / self._settings.speed, now - 1)
        struck = self._strikes_now()
        operation = Operation(
            stopped=struck or self.advice in ("stop_advised", "inspection_advised"),
            limit=_TRIAL_LIMIT if self.advice == "derated_trial" else 1.0,
            loss=self._settings.loss * self._storm.damaged,
        )
        values = {name: float(column[0]) for name, column in self._turbine.rows(1, operation).items()}
        return [Row(values.pop("time"), values | {"lightning": float(struck)})]

    def health(self) -> SourceHealth:
        return SourceHealth("ok", "simulated turbine")

    def _strikes_now(self) -> bool:
        settings, storm = self._settings, self._storm
        if settings.lightning_after_minutes is None or self.advice not in (None, "released"):
            return False
        storm.rows_since_restart += 1
        over = settings.strikes is not None and storm.strikes >= settings.strikes
        if over or storm.rows_since_restart * self._step_s < settings.lightning_after_minutes * 60:
            return False
        storm.strikes, storm.rows_since_restart = storm.strikes + 1, 0
        storm.damaged |= storm.strikes % 2 == 0
        return True
