"""The nacelle unit's watch over SCADA rows."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from agent.errors import UsageError
from agent.monitors.base import Monitor, MonitorStatus, SensorHealth, UnitLink
from agent.monitors.sources import missing_tags, open_source, sensor_health
from agent.scada.simulation import SimulatedSource
from agent.scada.watch import Watch
from agent.scada.wording import sensor_message
from agent.settings import Settings
from agent.settings.scada import ScadaSettings
from agent.wire.commands import Command
from agent.wire.events import Event
from drivers.errors import InputError
from drivers.live import RowSource
from drivers.tables import read_scada
from firmware_models.errors import ModelError
from firmware_models.model_folder import reading_manifest
from firmware_models.scada.model import NEEDS, SIMULATOR_MODEL, ScadaModel, load_scada_model
from firmware_models.scada.rows import RowState
from firmware_models.scada.scorer import Scorer
from firmware_models.scada.turbine import PLAUSIBLE

_COLUMNS = (*PLAUSIBLE, "lightning")
_TRIAL_ROWS = np.arange(12)
_LARGEST_FILE_TRIED = 8 * 2**20


class ScadaMonitor(Monitor):
    name = "scada"

    def __init__(self, settings: Settings, link: UnitLink, model: ScadaModel) -> None:
        self._settings, self._link = _section(settings), link
        self._watch = Watch(self._settings, link, model)
        self._source = self._open_source()

    @staticmethod
    def default_model(settings: Settings) -> Path:
        section = _section(settings)
        if section.model is None and section.source != "sim":
            raise ModelError("[scada] needs `model` for a real source: the folder that `bladewatch scada train` wrote")
        return section.model or SIMULATOR_MODEL

    @staticmethod
    def load_model(settings: Settings, folder: Path) -> ScadaModel:
        section, model = _section(settings), load_scada_model(folder)
        if model.details.simulated and section.source != "sim":
            raise ModelError(
                f"{folder}: this is the simulated turbine's model, and says nothing of a real one; "
                "run `bladewatch scada train` on this turbine's history"
            )
        _require_fit(section, model)
        turbine = model.details.turbine
        trial = {name: usual * (1 + _TRIAL_ROWS / 100) for name, usual in turbine.usual.items()}
        with reading_manifest(folder):
            verdicts = Scorer(model, section.detector).push(trial | {"time": _TRIAL_ROWS * turbine.step_s})
        if not np.isfinite(verdicts.score[verdicts.state == RowState.SCORED]).all():
            raise ModelError(f"{folder}: gives no finite score for an ordinary row; train it again")
        return model

    def use_model(self, model: ScadaModel) -> None:
        new_step = model.details.turbine.step_s != self._watch.model.details.turbine.step_s
        self._watch.use_model(model)
        if new_step:
            self._source.close()
            self._source = self._open_source()

    def step(self) -> None:
        if isinstance(self._source, SimulatedSource):
            self._source.advice = self._watch.restart.state.phase
        rows = self._source.read()
        self._watch.take(rows, [pulse.time for pulse in self._source.take_pulses() if pulse.name == "lightning"])
        health = self._source.health()
        if health.stale or rows:
            message = f"No SCADA data, so damage cannot be seen: {health.detail}"
            data = {"message": message if health.stale else "SCADA data arrives again."}
            self._link.set_alarm(
                Event("sensor/scada", self._link.clock.time(), data, self._watch.simulated), health.stale
            )

    def status(self) -> MonitorStatus:
        watch, detector = self._watch, self._settings.detector
        sensors = {"scada": sensor_health(self._source.health())}
        for name, fault in watch.state.sensor_faults.items():
            sensors[name] = SensorHealth("failed", sensor_message(name, fault, name in NEEDS[detector]))
        figures = {
            "detector": detector,
            "row_state": watch.last_row.get("state"),
            "score": watch.last_row.get("score"),
            "threshold": watch.scorer.threshold,
            "loss": watch.last_row.get("loss"),
            "restart": watch.restart.state.phase,
            "restart_rows": watch.restart.state.rows,
            "restart_rows_needed": watch.restart.rows_needed,
        }
        return MonitorStatus(sensors, watch.model.version, watch.simulated, figures)

    def handle(self, command: Command) -> bool:
        issued = command.time.timestamp() if command.time else None
        if command.command == "lightning_seen":
            self._watch.lightning_seen(issued, command.note)
        elif command.command == "inspection_done":
            self._watch.inspection_done(issued)
        else:
            return False
        return True

    def close(self) -> None:
        try:
            self._watch.save()
        finally:
            self._source.close()

    def _open_source(self) -> RowSource:
        settings, state, clock = self._settings, self._watch.state, self._link.clock
        step_s = self._watch.model.details.turbine.step_s
        if settings.source == "sim":
            return SimulatedSource(settings.simulation, step_s, clock, state.storm)
        source = open_source(settings, names=_COLUMNS, step_s=step_s, clock=clock)
        if settings.source == "csv" and state.position is not None:
            source.resume_after(state.position)
        return source


def _section(settings: Settings) -> ScadaSettings:
    if settings.scada is None:
        raise UsageError("the settings have no [scada] section")
    return settings.scada


def _tagged_columns(settings: ScadaSettings) -> list[str]:
    untagged = missing_tags(settings, _COLUMNS)
    return [name for name in _COLUMNS if name not in untagged]


def _require_fit(settings: ScadaSettings, model: ScadaModel) -> None:
    model.require_fit(settings.detector, f"[scada.{settings.source}]", _tagged_columns(settings), None)
    if settings.source == "csv" and settings.file:
        # A file that is absent or unreadable for now is the source's health to report, not the model's fault.
        with suppress(InputError, OSError):
            if settings.file.stat().st_size <= _LARGEST_FILE_TRIED:
                table = read_scada([settings.file], settings.table_options)
                step_s = max(table.step_s, model.details.turbine.step_s)  # faster rows are averaged
                model.require_fit(settings.detector, str(settings.file), table.columns, step_s)
