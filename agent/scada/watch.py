"""One turbine under watch: rows and commands in, alarms out, with a state that survives a power cut.

The state is saved before an alarm is published, and the alarm is published again at start-up, where the link drops a
repeat. Between alarms it is saved seldom: rows read again after a crash then change nothing that was published.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel

from agent.monitors.base import UnitLink
from agent.scada.restart import Observation, Restart, RestartState
from agent.scada.simulation import Storm
from agent.scada.wording import damage_message, sensor_message
from agent.settings.scada import ScadaSettings
from agent.wire.commands import CommandError
from agent.wire.events import Event, format_time
from drivers.live import Row
from firmware_models.scada.model import NEEDS, ScadaModel
from firmware_models.scada.rows import RowState, Verdicts
from firmware_models.scada.scorer import Scorer, ScorerState
from firmware_models.scada.sensors import FAULTY_ROWS_TO_RAISE, SENSORS

_STATE_NAME = "scada"
_SAVE_EVERY_S = 900
_DERATED_SHARE = 0.95
_FRESH_S = 300
#: Rows dated further than this before a strike are on another clock, as when an old file is fed to the unit.
_LONGEST_LAG_S = 86400


class WatchState(BaseModel):
    format_version: Literal[1] = 1
    #: What the scorer's memory and the position belong to.
    scored_by: str = ""
    source: str = ""
    position: float | None = None
    scorer: ScorerState = ScorerState()
    rows_scored_by_it: int = 0
    #: The data of the damage alarm while it is raised.
    damage: dict[str, Any] | None = None
    sensor_faults: dict[str, RowState] = {}
    restart: RestartState = RestartState()
    lightning: float | None = None
    last_pulse: float | None = None
    last_strike: float = 0.0
    #: When the latest strike or damage alarm came, by the unit's clock. An older inspection says nothing of it.
    concern: float = 0.0
    storm: Storm = Storm()


class Watch:
    def __init__(self, settings: ScadaSettings, link: UnitLink, model: ScadaModel) -> None:
        self._settings, self._link = settings, link
        self.state = link.load_state(_STATE_NAME, WatchState.model_validate) or WatchState()
        self.simulated = settings.source == "sim" or (settings.source == "csv" and settings.replay_speed is not None)
        self.last_row: dict[str, Any] = {}
        self._saved_at = link.clock.monotonic()
        if self.state.source != (source := f"{settings.source} {settings.file or ''}"):
            self.state.source, self.state.position, self.state.lightning = source, None, None
        self._adopt(model)
        self._recover()
        self._publish(link.clock.time())

    def use_model(self, model: ScadaModel) -> None:
        self.state.scorer, self.state.restart = self.scorer.state(), self.restart.state
        self._adopt(model)

    def take(self, rows: Sequence[Row], pulses: Sequence[float]) -> None:
        """Rows, and the times of strikes seen while they were averaged. No row before a strike may count after it."""
        waiting = deque(sorted(pulses))
        for row in rows:
            while waiting and waiting[0] < row.time + self.model.details.turbine.step_s:
                self._take_pulse(waiting.popleft())
            self._take_row(row)
        for time in waiting:
            self._take_pulse(time)

    def _take_row(self, row: Row) -> None:
        # A sped-up simulation runs ahead of the clock, and is dated by the clock so that it looks live.
        time = self._link.clock.time() if self._settings.source == "sim" else row.time
        before = self._essentials()
        values = dict.fromkeys(NEEDS[self._settings.detector], math.nan) | row.values | {"time": row.time}
        verdicts = self.scorer.push({name: np.array([value], float) for name, value in values.items()})
        self.state.position = row.time
        self.state.rows_scored_by_it += 1
        self.last_row = {
            "state": RowState(verdicts.state[0]).label,
            "score": float(verdicts.score[0]),
            "threshold": self.scorer.threshold,
            "loss": float(verdicts.loss[0]),
            "alarm": self.scorer.raised,
        }
        self._note_alarms(verdicts)
        struck = self._shows_new_strike(row)
        if struck:
            # A row of means dates the strike only to within its step.
            vague = {} if self._settings.source == "sim" else {"step_s": self.model.details.turbine.step_s}
            self._note_strike(time, "scada", self._link.clock.time(), **vague)
        else:
            self.restart.observe(self._observation(values, verdicts))
        if struck or self._essentials() != before:
            self._save_and_publish(time)
        elif self._link.clock.monotonic() - self._saved_at > _SAVE_EVERY_S:
            self.save()
        self._link.telemetry("scada", {"time": format_time(time), "simulated": self.simulated, **self.last_row})

    def _take_pulse(self, time: float) -> None:
        if time == self.state.last_pulse:  # read again after a restart
            return
        self.state.last_pulse = time
        self._note_strike(time, "scada", self._link.clock.time())
        self._save_and_publish(time)

    def lightning_seen(self, issued: float | None, note: str | None) -> None:
        now = self._link.clock.time()
        time = now if issued is None else min(issued, now)
        self._note_strike(time, "command", time, **({"note": note} if note else {}))
        self._save_and_publish(time)

    def inspection_done(self, issued: float | None) -> None:
        now = self._link.clock.time()
        if not (self.restart.active or self.state.damage):
            raise CommandError("there is no restart advice or damage alarm to clear")
        # A clock that was far ahead at the strike must not make every later inspection look stale.
        clock_was_ahead = self.state.concern > now + _FRESH_S and abs((issued or now) - now) < _FRESH_S
        if issued is not None and issued < self.state.concern and not clock_was_ahead:
            raise CommandError(
                f"it was issued at {format_time(issued)}, before the latest strike or alarm at "
                f"{format_time(self.state.concern)}; inspect again, then send it anew"
            )
        self.restart.inspection_done()
        self.scorer.set_raised(False)
        self.state.damage, self.state.concern, self.state.storm.damaged = None, 0.0, False
        self.last_row["alarm"] = False
        self._save_and_publish(now, "An operator reported the inspection done.")

    def save(self) -> None:
        self.state.scorer, self.state.restart = self.scorer.state(), self.restart.state
        self._link.save_state(_STATE_NAME, self.state.model_dump(mode="json"))
        self._saved_at = self._link.clock.monotonic()

    def _adopt(self, model: ScadaModel) -> None:
        state, detector = self.state, self._settings.detector
        if state.scored_by != (scored_by := f"{model.version} {detector}"):
            state.scored_by, state.rows_scored_by_it = scored_by, 0
            state.scorer = ScorerState(sensors=state.scorer.sensors)
        self.model = model
        self.scorer = Scorer(model, detector, state.scorer)
        self.restart = Restart(self._settings.restart, model.details.turbine.step_s, state.restart)
        if state.damage and not self.scorer.raised:
            self.scorer.set_raised(True)

    def _recover(self) -> None:
        """Where the outbox knows of an alarm and the state does not, the state was lost: keep to the safe side."""
        state, is_raised = self.state, self._link.is_raised
        if is_raised("restart") and not self.restart.active:
            self.restart.advise_inspection("The record of the restart after lightning was lost")
            state.concern = self._link.clock.time()
        if is_raised("scada") and not state.damage:
            self.scorer.set_raised(True)
            state.damage, state.concern = self._damage_data(), self._link.clock.time()
        for name in SENSORS:
            if is_raised(f"sensor/{name}"):
                state.sensor_faults.setdefault(name, RowState.SENSOR_MISSING)

    def _note_alarms(self, verdicts: Verdicts) -> None:
        state = self.state
        if not self.scorer.raised:
            state.damage = None
        elif state.damage is None:
            state.damage, state.concern = self._damage_data(), self._link.clock.time()
        faults = {name: RowState(fault[0]) for name, fault in verdicts.sensor_alarms.items() if fault[0]}
        # A scorer with no memory has not yet had the rows to see a fault that is still there.
        knows = state.rows_scored_by_it > 2 * FAULTY_ROWS_TO_RAISE
        state.sensor_faults = faults if knows else state.sensor_faults | faults

    def _damage_data(self) -> dict[str, Any]:
        detector, loss = self._settings.detector, self.last_row.get("loss", math.nan)
        return {
            "message": damage_message(self.scorer.raised, detector, loss),
            "detector": detector,
            "score": self.last_row.get("score"),
            "threshold": self.scorer.threshold,
            "loss": loss,
        }

    def _shows_new_strike(self, row: Row) -> bool:
        """The tag may be a flag, a counter or a peak current; a counter's first reading is no strike."""
        value, state = row.values.get("lightning", math.nan), self.state
        if math.isnan(value):
            if state.lightning == 1:  # some loggers write only the strikes, and leave the cell empty between them
                state.lightning = 0.0
            return False
        previous, state.lightning = state.lightning, value
        step_s = self.model.details.turbine.step_s
        if state.last_pulse is not None and row.time <= state.last_pulse < row.time + step_s:
            return False
        return value == 1 if previous is None else value not in (0, previous)

    def _note_strike(self, time: float, origin: str, concern: float, **details: object) -> None:
        message = "The SCADA system reports lightning." if origin == "scada" else "An operator reports lightning."
        data = {"message": message, "origin": origin, **details}
        self._link.emit(Event("lightning", time, data, self.simulated))
        self.state.concern = max(self.state.concern, concern)
        self.state.last_strike = time
        self.restart.strike()

    def _observation(self, values: dict[str, float], verdicts: Verdicts) -> Observation:
        turbine, state = self.model.details.turbine, verdicts.state[0]
        full_limit = turbine.usual.get("power_limit", turbine.top_power_kw)
        # A file that is written in batches still delivers rows from before a strike that an operator has reported.
        earlier = not self.simulated and 0 < self.state.last_strike - values["time"] < _LONGEST_LAG_S
        producing = values.get("power", math.inf) > turbine.producing_kw
        return Observation(
            alive=state < RowState.SENSOR_MISSING and not earlier,
            scored=state == RowState.SCORED and producing and not earlier,
            over_threshold=verdicts.score[0] > self.scorer.threshold,
            derated=values.get("power_limit", math.nan) < _DERATED_SHARE * min(full_limit, turbine.top_power_kw),
            alarm=self.scorer.raised,
            visible_loss=float(verdicts.visible_loss[0]),
        )

    def _essentials(self) -> tuple[object, ...]:
        """What may not wait for the next routine save."""
        return bool(self.state.damage), set(self.state.sensor_faults), self.restart.state.phase, self.state.lightning

    def _save_and_publish(self, time: float, why_cleared: str | None = None) -> None:
        self.save()
        self._publish(time, why_cleared)

    def _publish(self, time: float, why_cleared: str | None = None) -> None:
        def set_alarm(kind: str, data: dict[str, Any], raised: bool) -> None:
            self._link.set_alarm(Event(kind, time, data, self.simulated), raised)

        cleared = self._damage_data() | ({"message": why_cleared} if why_cleared else {})
        set_alarm("scada", self.state.damage or cleared, self.state.damage is not None)
        for name in SENSORS:
            fault = self.state.sensor_faults.get(name, 0)
            message = sensor_message(name, fault, name in NEEDS[self._settings.detector])
            set_alarm(f"sensor/{name}", {"message": message}, bool(fault))
        if self.restart.state.phase:
            set_alarm("restart", self.restart.alarm_data(), self.restart.active)
