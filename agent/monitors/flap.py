"""Flap health on the nacelle unit: load samples in; each blade's state every ten minutes, and alarms, out."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from agent.flap.events import EARLIEST_DATE, alarm_event, flap_event
from agent.flap.source import open_loads
from agent.monitors.base import Monitor, MonitorStatus, SensorHealth, UnitLink
from agent.monitors.sources import sensor_health
from agent.settings import Settings
from agent.wire.events import Event
from drivers.live import Row
from firmware_models.flap.alarms import BladeAlarm
from firmware_models.flap.classifier import FlapClassifier, Verdict
from firmware_models.flap.memory import Memory
from firmware_models.flap.model import SHIPPED_MODEL, FlapModel, load_flap_model
from firmware_models.flap.states import HEALTHY, UNKNOWN
from firmware_models.flap.windows import BLADES, COLUMNS, WINDOW_S, Window, WindowCutter

SENSOR = "loads"


@dataclass(frozen=True)
class _Saved:
    memory: Memory
    alarms: list[BladeAlarm]
    #: The time of the last sample that was judged.
    until: float | None

    @classmethod
    def parse(cls, saved: Any) -> "_Saved":
        alarms = [BladeAlarm.from_json(saved["alarms"][index]) for index in range(len(BLADES))]
        return cls(Memory.from_json(saved["memory"]), alarms, None if saved["until"] is None else float(saved["until"]))


class FlapMonitor(Monitor):
    name = "flap"

    def __init__(self, settings: Settings, link: UnitLink, model: FlapModel) -> None:
        assert settings.flap is not None
        flap, self._link = settings.flap, link
        self._source = open_loads(flap, link.clock)
        # Gauges that were simulated or replayed must teach nothing to the real ones, should the settings change.
        self._state_name = f"flap-simulated-{flap.source}" if self._source.simulated else "flap"
        saved = link.load_state(self._state_name, _Saved.parse)
        saved = saved or _Saved(Memory(), [BladeAlarm() for _ in BLADES], None)
        if saved.until is not None:
            self._source.resume_after(saved.until)
        self._classifier = FlapClassifier(model, memory=saved.memory, detail=flap.detail, flap_effect=flap.flap_effect)
        self._alarms, self._until = saved.alarms, saved.until
        self._cutter = WindowCutter()
        self._verdicts: list[Verdict] = []
        self._silence_reported_at: float | None = None

    @staticmethod
    def default_model(settings: Settings) -> Path:
        return settings.flap.model if settings.flap and settings.flap.model else SHIPPED_MODEL

    @staticmethod
    def load_model(settings: Settings, folder: Path) -> FlapModel:
        return load_flap_model(folder)

    def use_model(self, model: FlapModel) -> None:
        self._classifier.model = model

    def step(self) -> None:
        if rows := self._source.read():
            for window in self._cutter.add(_columns(rows)):
                self._judge(window)
        health, now = self._source.health(), self._link.clock.monotonic()
        if not health.stale:
            self._silence_reported_at = None
        elif self._silence_reported_at is None or now - self._silence_reported_at >= WINDOW_S:
            self._silence_reported_at = now
            self._judge(self._cutter.flush(), silence=health.detail or "the source is silent")

    def status(self) -> MonitorStatus:
        health = sensor_health(self._source.health())
        if health.state == "ok" and (fault := _sensor_fault(self._verdicts)):
            health = SensorHealth("failed", fault, health.figures)
        memory = self._classifier.memory
        figures = {
            "states": [verdict.state for verdict in self._verdicts] or [UNKNOWN] * len(BLADES),
            "baseline_windows": memory.baseline.windows,
            "last_check_age_s": None if memory.best_travel is None else round(memory.check_age_s),
        }
        return MonitorStatus({SENSOR: health}, self._classifier.model.version, self._source.simulated, figures)

    def close(self) -> None:
        self._source.close()

    def _judge(self, window: Window, silence: str = "") -> None:
        self._verdicts = self._classifier.classify(window)
        simulated, time = self._source.simulated, self._link.clock.time()
        if len(window["time"]):
            self._until = float(window["time"][-1])
            if not simulated and self._until >= EARLIEST_DATE:
                time = min(time, self._until)
        for verdict, alarm in zip(self._verdicts, self._alarms, strict=True):
            self._link.emit(flap_event(verdict, time, simulated=simulated))
            if verdict.state != UNKNOWN:
                self._follow_alarm(alarm, verdict, alarm_event(verdict, time, simulated=simulated))
        fault = silence or _sensor_fault(self._verdicts)
        message = f"The flaps are not being watched: {fault}." if fault else "The blade loads are good again."
        self._link.set_alarm(Event(f"sensor/{SENSOR}", time, {"message": message}, simulated), raised=bool(fault))
        alarms = [asdict(alarm) for alarm in self._alarms]
        state = {"memory": self._classifier.memory.to_json(), "alarms": alarms, "until": self._until}
        self._link.save_state(self._state_name, state)

    def _follow_alarm(self, alarm: BladeAlarm, verdict: Verdict, event: Event) -> None:
        if self._link.is_raised(event.kind) and not alarm.raised:
            alarm.adopt(verdict)  # the saved state was lost; that is no reason to clear it
        alarm.update(verdict)
        # The event must describe the change, so a sound verdict never raises and a faulty one never clears.
        if alarm.raised != (verdict.state in HEALTHY):
            self._link.set_alarm(event, alarm.raised)


def _columns(rows: list[Row]) -> Window:
    columns = {name: np.array([row.values.get(name, np.nan) for row in rows]) for name in COLUMNS}
    return columns | {"time": np.array([row.time for row in rows])}


def _sensor_fault(verdicts: list[Verdict]) -> str:
    return next((verdict.reason for verdict in verdicts if verdict.sensor_fault), "")
