"""Rows in, scores out: the types that every SCADA detector shares."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

#: Equally long float arrays in time order: `time` in Unix seconds, the rest in the product's units, NaN where missing.
Rows = Mapping[str, np.ndarray]


class RowState(IntEnum):
    """Why a row was or was not scored."""

    SCORED = 0
    SCORED_PARTLY = 1
    STOPPED = 2
    LOW_POWER = 3
    STARTING = 4
    LIMITED = 5
    UNFAMILIAR = 6
    REPEATED = 7
    SENSOR_MISSING = 8
    SENSOR_IMPLAUSIBLE = 9
    SENSOR_FROZEN = 10
    SENSOR_ICED = 11

    @property
    def label(self) -> str:
        return self.name.lower()


@dataclass
class Verdicts:
    """A detector's answer for each row. `score` and `loss` are NaN where it has none."""

    state: np.ndarray
    score: np.ndarray
    alarm: np.ndarray
    #: Estimated share of the rotor's efficiency that is lost.
    loss: np.ndarray
    #: The share whose loss would be caught nine times in ten on rows like these.
    visible_loss: np.ndarray
    #: For each column, the `RowState` of the fault while its sensor alarm is raised, else 0.
    sensor_alarms: dict[str, np.ndarray] = field(default_factory=dict)


def take(rows: Rows, which: slice | np.ndarray) -> dict[str, np.ndarray]:
    return {name: values[which] for name, values in rows.items()}


def spread_over(values: np.ndarray | list[float], where: np.ndarray) -> np.ndarray:
    """`values` at the true places of `where`, and NaN at the others."""
    result = np.full(len(where), np.nan)
    result[where] = values
    return result


def first_reason(*reasons: tuple[np.ndarray, np.ndarray | RowState]) -> np.ndarray:
    """For each row, the state of the first reason that applies to it; SCORED if none does."""
    state = np.zeros(len(reasons[0][0]), int)
    for applies, reason in reversed(reasons):
        state = np.where(applies, reason, state)
    return state


def wind_excess(loss: float) -> float:
    """The log of the extra wind that a rotor needs after losing this share of its efficiency."""
    return float(-np.log1p(-loss) / 3)


def efficiency_loss(excess: np.ndarray) -> np.ndarray:
    """The inverse of `wind_excess`; a rotor that does better than expected has lost nothing."""
    return -np.expm1(-3 * np.maximum(excess, 0))
