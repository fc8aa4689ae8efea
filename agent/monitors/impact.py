"""The blade unit's monitor: sensors in, impact events and clips out."""

from collections import deque
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from agent.impact.events import to_event
from agent.monitors.base import Monitor, MonitorStatus, UnitLink
from agent.monitors.blade_sensors import SensorReporter, sampler_plans, wall_time
from agent.settings import Settings
from drivers.recording import encode_wav
from drivers.sampling.batch import NOMINAL_PERIOD_S, Batch
from drivers.sampling.rig import Rig
from firmware_models.impact import Finding, ImpactDetector, ImpactModel
from firmware_models.model_folder import SHIPPED

STEP_S = 0.2
CLIP_S = 5.0
TELEMETRY_EVERY_S = 60.0
_RATE_HZ = 1 / NOMINAL_PERIOD_S


class ImpactMonitor(Monitor):
    name = "impact"

    def __init__(self, settings: Settings, link: UnitLink, model: ImpactModel) -> None:
        self._link, self._clock, self._model = link, link.clock, model
        self._detector = ImpactDetector(
            model, rate_hz=_RATE_HZ, false_alarms_per_day=settings.impact.false_alarms_per_day
        )
        plans = sampler_plans(settings, self._clock.monotonic())
        self._simulated = any(plan.simulation for plan in plans)
        self._rig = Rig(plans, self._clock)
        self._sensors = SensorReporter(self._rig, link, self._simulated)
        #: The latest blocks, each with the number of rows fed before it.
        self._recent: deque[tuple[int, Batch]] = deque()
        self._fed = 0
        self._step_at = self._clock.monotonic()
        self._telemetry_at = self._step_at + CLIP_S

    @staticmethod
    def default_model(settings: Settings) -> Path:
        return settings.impact.model or SHIPPED / "impact"

    @staticmethod
    def load_model(settings: Settings, folder: Path) -> ImpactModel:
        return ImpactModel.load(folder)

    def use_model(self, model: ImpactModel) -> None:
        self._detector.use_model(model)
        self._model = model

    def step(self) -> None:
        self._clock.sleep(self._step_at - self._clock.monotonic())
        self._step_at = self._clock.monotonic() + STEP_S
        blocks, gaps = self._rig.read()
        for sensor, gap in gaps:
            self._sensors.add_gap(sensor, gap)
        if blocks:
            self._detect(blocks)
        self._sensors.report()
        if self._clock.monotonic() >= self._telemetry_at:
            self._telemetry_at = self._clock.monotonic() + TELEMETRY_EVERY_S
            self._link.telemetry(self.name, {"simulated": self._simulated, **self._detector.figures()})

    def _detect(self, blocks: list[Batch]) -> None:
        while self._recent and self._recent[0][0] < self._fed - CLIP_S * _RATE_HZ:
            self._recent.popleft()
        for block in blocks:
            self._recent.append((self._fed, block))
            self._fed += len(block.samples)
        for finding in self._detector.feed(np.concatenate([block.samples for block in blocks])):
            self._report(finding)

    def _report(self, finding: Finding) -> None:
        row = finding.offset_s * _RATE_HZ
        first, block = next((entry for entry in reversed(self._recent) if entry[0] <= row), self._recent[0])
        time = wall_time(self._clock, block.start_s + (row - first) * block.period_s)
        extra = self._save_clip(time, row) if finding.kind == "impact" else None
        self._link.emit(to_event(finding, time, simulated=self._simulated, extra=extra))

    def _save_clip(self, time: float, row: float) -> dict[str, str | float | None]:
        name = f"{datetime.fromtimestamp(time, UTC):%Y%m%dT%H%M%S.%f}"[:-3] + "Z.wav"
        around = [entry for entry in self._recent if abs(entry[0] - row) <= CLIP_S * _RATE_HZ] or [self._recent[0]]
        samples = np.concatenate([block.samples for _, block in around])
        if not self._link.save_clip(name, encode_wav(samples, _RATE_HZ)):
            return {"clip": None}
        return {"clip": name, "clip_offset_s": round((row - around[0][0]) / _RATE_HZ, 3)}

    def status(self) -> MonitorStatus:
        return MonitorStatus(self._sensors.health(), self._model.version, self._simulated, self._detector.figures())

    def close(self) -> None:
        self._rig.close()
        for finding in self._detector.flush():
            self._report(finding)
        self._sensors.report(final=True)
