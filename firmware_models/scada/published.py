"""The three detectors of Matsui and others (2022, 2025, 2026): their features, and their alarm."""

from collections.abc import Callable

import numpy as np

from firmware_models.scada.loss_tracker import Track
from firmware_models.scada.memory import Memory
from firmware_models.scada.rows import RowState, Verdicts, first_reason, spread_over
from firmware_models.scada.sensors import Readings
from firmware_models.scada.turbine import Stored

ROWS_RUNNING = 5

_AVERAGE_ROWS = 5
_EMA_SHARE = 0.1
_AUTOENCODER_ROWS = 6
_STOPPED_KW = 1.0
_PLACES = np.arange(1, _AVERAGE_ROWS + 1)
#: Raw, simple, weighted and sine-weighted, each over the places in the window.
_AVERAGES = np.column_stack(
    [_PLACES == _AVERAGE_ROWS, np.ones(_AVERAGE_ROWS), _PLACES, np.sin(_PLACES * np.pi / (_AVERAGE_ROWS + 1))]
)
_AVERAGES /= _AVERAGES.sum(axis=0)


class PowerCeiling(Stored):
    """The scaled power curve's Pmax: the lowest of the rated power, the limit, and a line in the speed limit."""

    rated_kw: float
    kw_per_rpm: float | None = None
    kw_at_no_rpm: float = 0.0

    def of(self, readings: Readings) -> np.ndarray:
        ceiling = np.fmin(readings.values["power_limit"], self.rated_kw)
        if self.kw_per_rpm is not None:
            ceiling = np.fmin(ceiling, self.kw_at_no_rpm + self.kw_per_rpm * readings.values["rotor_speed_limit"])
        return np.maximum(ceiling, _STOPPED_KW)


class Published(Stored):
    threshold: float
    ceiling: PowerCeiling | None = None
    #: The least loss of which it caught nine in ten when they were injected into its own training rows.
    visible_loss: float | None = None


def published_features(
    name: str, readings: Readings, ceiling: PowerCeiling | None, memory: Memory
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's state and features."""
    if ceiling is not None:
        power, most = readings.values["power"], ceiling.of(readings)
        fault = readings.fault_in("wind_speed", "power")
        state = first_reason((fault > 0, fault), (power < _STOPPED_KW, RowState.STOPPED))
        return state, np.column_stack([power / most, readings.values["wind_speed"] / np.cbrt(most)])
    length = _AVERAGE_ROWS if name == "gmm" else _AUTOENCODER_ROWS
    parts = []
    for column in ("wind_speed", "rotor_speed"):
        window = memory.windows(f"{column}.window", readings.values[column], length)
        if name == "gmm":
            parts += [window @ _AVERAGES, memory.smooth(f"{column}.ema", readings.values[column], _EMA_SHARE)]
        else:
            parts.append(window)
    features = np.column_stack(parts)
    fault = readings.fault_in("wind_speed", "rotor_speed")
    unbroken = memory.run("unbroken", readings.follows) >= length - 1
    state = first_reason(
        (fault > 0, fault),
        (readings.values["rotor_speed"] <= 0, RowState.STOPPED),
        (~unbroken | np.isnan(features).any(axis=1), RowState.STARTING),
    )
    return state, features


class PublishedDetector:
    """Raises after five scored rows running over the threshold, and clears after five under it."""

    track: Track | None = None

    def __init__(
        self, name: str, settings: Published, score: Callable[[np.ndarray], np.ndarray], memory: Memory
    ) -> None:
        self._name, self._settings, self._score, self._memory = name, settings, score, memory

    @property
    def raised(self) -> bool:
        return self._memory.values.get("alarm") == [1.0]

    def set_raised(self, raised: bool) -> None:
        self._memory.values.update(alarm=[float(raised)], over=[0.0], under=[0.0])

    def judge(self, readings: Readings) -> Verdicts:
        state, features = published_features(self._name, readings, self._settings.ceiling, self._memory)
        scored = state == RowState.SCORED
        score = spread_over(self._score(features[scored]).ravel() if scored.any() else [], scored)
        over, under = score > self._settings.threshold, score <= self._settings.threshold
        alarm = self._memory.latch(
            "alarm",
            self._memory.tally("over", over, under) >= ROWS_RUNNING,
            self._memory.tally("under", under, over) >= ROWS_RUNNING,
        )
        visible = np.where(scored, self._settings.visible_loss or np.nan, np.nan)
        return Verdicts(state, score, alarm, np.full(len(state), np.nan), visible)
