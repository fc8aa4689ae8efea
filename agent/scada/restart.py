"""Advice on restarting after lightning: stop, run de-rated under watch, run rated under watch, release."""

import math
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from agent.settings.scada import RestartSettings

Phase = Literal["stop_advised", "derated_trial", "rated_trial", "inspection_advised", "released"]


class RestartState(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    #: None until the first strike.
    phase: Phase | None = None
    message: str = ""
    #: Rows that have counted in this phase.
    rows: int = Field(0, ge=0)
    #: What the trials could have seen, once released by them.
    visible_loss: float | None = None


@dataclass(frozen=True, kw_only=True)
class Observation:
    """What one row tells the restart. `visible_loss` is NaN where the detector cannot say."""

    #: Its sensors were sound, so that it shows time passing and a strike would have been seen.
    alive: bool
    #: It was scored with every sensor, while producing.
    scored: bool
    over_threshold: bool
    derated: bool
    alarm: bool
    visible_loss: float


class Restart:
    def __init__(self, settings: RestartSettings, step_s: float, state: RestartState | None = None) -> None:
        self._settings = settings
        self._wait_rows = math.ceil(settings.wait_minutes * 60 / step_s)
        self.state = state or RestartState()

    @property
    def active(self) -> bool:
        return self.state.phase not in (None, "released")

    @property
    def rows_needed(self) -> int | None:
        trial = self._settings.trial_rows
        needed = {"stop_advised": self._wait_rows, "derated_trial": trial, "rated_trial": trial}
        return needed.get(self.state.phase or "")

    def alarm_data(self) -> dict[str, Any]:
        return self.state.model_dump(exclude={"rows"})

    def strike(self) -> None:
        """Start over, unless the blades are already suspect."""
        if self.state.phase != "inspection_advised":
            wait = f"{self._settings.wait_minutes:g} minutes"
            self._enter("stop_advised", f"Lightning: stop the turbine until {wait} have passed without a strike.")

    def advise_inspection(self, why: str) -> None:
        self._enter("inspection_advised", f"{why}: stop the turbine, inspect the blades, then send inspection_done.")

    def inspection_done(self) -> None:
        if self.active:
            self._enter("released", "Released: an operator reported the inspection done.")

    def observe(self, row: Observation) -> None:
        needed = self.rows_needed
        if needed is None:
            return
        if row.alarm:
            self.advise_inspection("Signs of blade damage after lightning")
        elif self._counts(row):
            self.state.rows += 1
            # A score over the threshold may be an alarm in the making.
            if self.state.rows >= needed and (self.state.phase == "stop_advised" or not row.over_threshold):
                self._advance(row.visible_loss)

    def _counts(self, row: Observation) -> bool:
        if self.state.phase == "stop_advised":
            return row.alive
        return row.scored and not (self.state.phase == "rated_trial" and row.derated)

    def _advance(self, visible_loss: float) -> None:
        rows = self._settings.trial_rows
        if self.state.phase == "stop_advised":
            self._enter("derated_trial", f"Restart de-rated. The next {rows} producing rows are watched for damage.")
        elif self.state.phase == "derated_trial":
            self._enter("rated_trial", f"No damage seen de-rated. Lift the limit; {rows} more rows are watched.")
        elif math.isnan(visible_loss):
            self._enter("released", "Released: no alarm in either trial, but this detector misses even gross losses.")
        else:
            seen = f"A loss of {visible_loss:.0%} of efficiency would have shown nine times in ten; less may not have."
            self._enter("released", f"Released: no damage seen in either trial. {seen}")
            self.state.visible_loss = round(visible_loss, 3)

    def _enter(self, phase: Phase, message: str) -> None:
        self.state = RestartState(phase=phase, message=message)
