"""Scoring rows as they come. Files, evaluation and the live monitor all go through here."""

import math
from copy import deepcopy
from functools import partial

import numpy as np
from pydantic import BaseModel

from firmware_models.scada.loss_tracker import Track
from firmware_models.scada.memory import Memory
from firmware_models.scada.model import DEFAULT_DETECTOR, ScadaModel
from firmware_models.scada.published import PublishedDetector
from firmware_models.scada.residual import ResidualDetector
from firmware_models.scada.rows import Rows, Verdicts, take
from firmware_models.scada.sensors import check_sensors, sensor_alarms

_BLOCK_ROWS = 4096


class ScorerState(BaseModel):
    """What a scorer needs to carry on. None stands for NaN, which JSON lacks."""

    sensors: dict[str, list[float | None]] = {}
    detector: dict[str, list[float | None]] = {}
    track: Track | None = None


class Scorer:
    def __init__(self, model: ScadaModel, detector: str = DEFAULT_DETECTOR, state: ScorerState | None = None) -> None:
        model.require_detector(detector)
        state = state or ScorerState()
        details, predict = model.details, partial(model.predict, detector)
        self.threshold = model.threshold(detector)
        self._turbine = details.turbine
        self._sensor_memory, self._memory = _recall(state.sensors), _recall(state.detector)
        self._detector: ResidualDetector | PublishedDetector
        if detector == DEFAULT_DETECTOR and details.residual:
            self._detector = ResidualDetector(details.residual, predict, details.turbine, self._memory, state.track)
        else:
            self._detector = PublishedDetector(detector, details.published[detector], predict, self._memory)

    @property
    def raised(self) -> bool:
        return self._detector.raised

    def set_raised(self, raised: bool) -> None:
        """Take over an alarm from before, or start afresh after a repair."""
        self._detector.set_raised(raised)

    def state(self) -> ScorerState:
        track = deepcopy(self._detector.track)
        return ScorerState(sensors=_stored(self._sensor_memory), detector=_stored(self._memory), track=track)

    def push(self, rows: Rows) -> Verdicts:
        """Judge the next rows, of which there must be at least one."""
        starts = range(0, len(rows["time"]), _BLOCK_ROWS)
        blocks = [self._judge(take(rows, slice(start, start + _BLOCK_ROWS))) for start in starts]
        return blocks[0] if len(blocks) == 1 else _joined(blocks)

    def _judge(self, rows: Rows) -> Verdicts:
        readings = check_sensors(rows, self._turbine, self._sensor_memory)
        verdicts = self._detector.judge(readings)
        for name, fault in sensor_alarms(readings, self._sensor_memory).items():
            verdicts.sensor_alarms[name] = np.where(fault > 0, fault, verdicts.sensor_alarms.get(name, 0))
        return verdicts


def _joined(blocks: list[Verdicts]) -> Verdicts:
    arrays = [name for name in vars(blocks[0]) if name != "sensor_alarms"]
    return Verdicts(
        **{name: np.concatenate([getattr(block, name) for block in blocks]) for name in arrays},
        sensor_alarms={
            name: np.concatenate([block.sensor_alarms[name] for block in blocks]) for name in blocks[0].sensor_alarms
        },
    )


def _recall(stored: dict[str, list[float | None]]) -> Memory:
    return Memory({key: [math.nan if value is None else value for value in values] for key, values in stored.items()})


def _stored(memory: Memory) -> dict[str, list[float | None]]:
    return {key: [None if math.isnan(value) else value for value in values] for key, values in memory.values.items()}
