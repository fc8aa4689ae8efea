"""The default detector: the anemometer's reading against the wind that power, rotor speed and pitch imply."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from firmware_models.scada.loss_tracker import WINDOW_ROWS, Limits, LossTracker, Track
from firmware_models.scada.memory import Memory
from firmware_models.scada.rotor_state import FEATURES, SENSOR_SETS, RotorState, describe_rotor
from firmware_models.scada.rows import RowState, Verdicts, efficiency_loss, first_reason, spread_over
from firmware_models.scada.sensors import FAULTY_ROWS_TO_RAISE, Readings
from firmware_models.scada.turbine import PITCHING_DEG, Stored, Turbine

#: The graph gives these for each of SENSOR_SETS.
OUTPUTS = ("wind_need", "pitch_part", "log_scatter")
ICED_EXCESS = -0.25
#: A torque shortfall that the knee of the power curve does not explain.
FAR_SHORTFALL = 0.35

_THAWED_EXCESS = -0.12
_COLLAPSE_GROSSNESS = 1.3
_WEIGHT_RANGE = (0.05, 1.6)
_SHEDDING_EXPONENT = 1.5
_SHEDDING_MARGIN = 0.04
_SHEDDING_SETS_IN_DEG = (4.0, 12.0)
_STALLING_ALLOWANCE = 0.15
_NORMAL_SHORTFALL = 0.1
#: More than the 1.28 of a normal distribution, because wakes make the lower tail long.
_NINE_IN_TEN_SPREADS = 2.2
_MOST_OWED_TO_SPEED = 0.02
_SMALL_ALLOWANCE, _MAX_ALLOWANCE = 0.01, 0.2

Predictor = Callable[[np.ndarray], np.ndarray]


class Calibration(Stored):
    """Measured on rows that the fit had not seen."""

    #: Of one row's excess wind, and of the sudden test. Scores are in units of `spread`.
    scatter: float = Field(gt=0)
    spread: float = Field(gt=0)
    limits: Limits

    @property
    def threshold(self) -> float:
        return self.limits.sudden / self.spread

    def visible_loss(self, weight: np.ndarray | float = 1.0, slack: np.ndarray | float = 0.0) -> np.ndarray:
        """The sudden loss that is caught nine times in ten within the window, on rows of this weight and slack."""
        return efficiency_loss((self.limits.sudden + _NINE_IN_TEN_SPREADS * self.spread) / np.sqrt(weight) + slack / 2)


@dataclass(frozen=True)
class Excess:
    """The least excess wind in each row, how much greater it may be, and the scatter of such rows."""

    least: np.ndarray
    slack: np.ndarray
    scatter: np.ndarray

    def weight(self, usual_scatter: float) -> np.ndarray:
        return np.clip(usual_scatter**2 / (self.scatter**2 + (self.slack / 2) ** 2), *_WEIGHT_RANGE)


def excess_wind(rotor: RotorState, predict: Predictor) -> Excess:
    outputs = predict(rotor.features).reshape(-1, len(SENSOR_SETS), len(OUTPUTS))
    wind_need, pitch_part, log_scatter = outputs[np.arange(len(outputs)), rotor.sensor_set].T
    # At part load the torque law ties speed to power, so the fit never saw them apart, and speed is trusted less.
    by_power_alone = outputs[np.arange(len(outputs)), rotor.sensor_set % 2, 0]
    tied = np.clip(wind_need, by_power_alone - _MOST_OWED_TO_SPEED, by_power_alone + _MOST_OWED_TO_SPEED)
    wind_need = np.where(rotor.torque_shortfall > FAR_SHORTFALL, tied, wind_need)
    allowance, slack = _allowance(rotor, np.maximum(pitch_part, 0))
    return Excess(rotor.wind_need - wind_need - allowance, slack, np.exp(log_scatter))


def _allowance(rotor: RotorState, pitch_part: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Extra wind that a sound rotor may need in states which only de-rating brings, and how far that may be too much.

    Pitched blades need much of the wind just to stop dragging, so shedding power by pitch alone saves less wind than
    the cube law says. Past the first few degrees, the needs of pitch and of torque add as about their 1.5th powers.
    """
    pitch, torque = rotor.features[:, FEATURES.index("pitch")], np.nan_to_num(rotor.torque_shortfall)
    shortfall = np.maximum(torque - _NORMAL_SHORTFALL, 0)
    power = _SHEDDING_EXPONENT
    shedding = np.log1p(np.expm1(power * pitch_part) * np.exp(power * shortfall / 3)) / power - pitch_part
    margin = _SHEDDING_MARGIN * shortfall
    # A rotor held slower than its torque asks for is nearer to stall.
    stalling = _STALLING_ALLOWANCE * np.maximum(-torque - _NORMAL_SHORTFALL, 0)
    allowance = np.interp(pitch, _SHEDDING_SETS_IN_DEG, (0, 1)) * (shedding + margin) * (shortfall > 0) + stalling
    return allowance, allowance + margin * (pitch > PITCHING_DEG)


class ResidualDetector:
    def __init__(
        self, calibration: Calibration, predict: Predictor, turbine: Turbine, memory: Memory, track: Track | None
    ) -> None:
        self._calibration, self._predict, self._turbine, self._memory = calibration, predict, turbine, memory
        self._tracker = LossTracker(calibration.limits, turbine.step_s, track)

    @property
    def track(self) -> Track | None:
        return self._tracker.track

    @property
    def raised(self) -> bool:
        return self._tracker.track.raised

    def set_raised(self, raised: bool) -> None:
        if raised:
            self._tracker.raise_alarm()
        else:
            self._tracker.start_afresh()

    def judge(self, readings: Readings) -> Verdicts:
        rotor = describe_rotor(readings, self._turbine, self._memory)
        excess = excess_wind(rotor, self._predict)
        state, iced = self._row_states(rotor, excess, readings)
        scored = state <= RowState.SCORED_PARTLY
        weight, slack = excess.weight(self._calibration.scatter)[scored], excess.slack[scored]
        was_raised = self.raised
        steps = map(self._tracker.push, excess.least[scored].tolist(), weight.tolist(), slack.tolist())
        share, _, raised, estimate = np.array(list(steps), float).reshape(-1, 4).T
        return Verdicts(
            state=state,
            score=spread_over(share * self._calibration.threshold, scored),
            alarm=Memory().hold("alarm", spread_over(raised, scored), was_raised) > 0,
            loss=spread_over(efficiency_loss(estimate), scored),
            visible_loss=spread_over(self._visible_loss(weight, slack), scored),
            sensor_alarms={"wind_speed": iced * int(RowState.SENSOR_ICED)},
        )

    def _row_states(self, rotor: RotorState, excess: Excess, readings: Readings) -> tuple[np.ndarray, np.ndarray]:
        """Each row's state, and whether the iced anemometer's alarm is raised."""
        collapsed = rotor.barely_generating & (excess.least > _COLLAPSE_GROSSNESS * self._calibration.limits.gross)
        state = np.where(collapsed, RowState.SCORED, rotor.state)
        most = excess.least + excess.slack
        # Where the fit is stretched, a wind far below it may be the fit's fault, and must not pass for health or ice.
        doubtful = (excess.slack > _MAX_ALLOWANCE) | ((excess.slack > _SMALL_ALLOWANCE) & (most < _THAWED_EXCESS))
        usable = (state == RowState.SCORED) & ~doubtful
        # No damage makes a rotor far better than new: then the anemometer is dragging.
        slow, free = usable & (most < ICED_EXCESS), usable & (most > _THAWED_EXCESS)
        iced = self._memory.latch(
            "iced",
            self._memory.tally("dragging", slow, free) >= FAULTY_ROWS_TO_RAISE,
            self._memory.tally("turning_freely", free, usable & ~free) >= FAULTY_ROWS_TO_RAISE,
        )
        faulty = [readings.faults[name] > 0 for name in SENSOR_SETS[-1] if name in readings.faults]
        return first_reason(
            (state > 0, state),
            (~usable, RowState.UNFAMILIAR),
            (slow | iced, RowState.SENSOR_ICED),
            *((fault, RowState.SCORED_PARTLY) for fault in faulty),
        ), iced

    def _visible_loss(self, weight: np.ndarray, slack: np.ndarray) -> np.ndarray:
        weight = self._memory.smooth("recent_weight", weight, 2 / WINDOW_ROWS)
        slack = self._memory.smooth("recent_slack", slack, 2 / WINDOW_ROWS)
        return self._calibration.visible_loss(weight, slack)
