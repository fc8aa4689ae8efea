"""Fitting the default detector on history that is not clean, and setting its limits from held-out rows.

The wind that a rotor needs is a sum of piecewise-linear curves, one for each feature. The curves stay flat beyond what
training showed, so in strange weather the detector falls back on the cube law rather than on a guess.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from firmware_models.errors import ModelError
from firmware_models.scada.loss_tracker import WINDOW_ROWS, Limits, LossTracker
from firmware_models.scada.memory import Memory
from firmware_models.scada.residual import (
    FAR_SHORTFALL,
    ICED_EXCESS,
    OUTPUTS,
    Calibration,
    Excess,
    excess_wind,
)
from firmware_models.scada.rotor_state import FEATURES, SENSOR_SETS, RotorState, describe_rotor
from firmware_models.scada.rows import RowState
from firmware_models.scada.sensors import Readings
from firmware_models.scada.turbine import MIN_PRODUCING_ROWS, PITCHING_DEG, Turbine

#: The threshold, in robust standard deviations of held-out scores.
DEFAULT_MARGIN = 3.6

_FOLDS = 5
_SEGMENTS = {"power": 6, "loading": 6}
_PITCH_KNOTS = np.array([0.0, 1, 2, 4, 7, 10, 14, 19, 25, 32, 45])
#: Log wind for each degree of pitch on a typical rotor; the fit departs from it only as far as the data asks.
_USUAL_PITCH_SLOPE = 0.033
_RIDGE = 0.3
_PITCH_RIDGE = 30.0
_SCATTER_RIDGE = 50.0
_REWEIGHTINGS = 8
#: The fit trusts the best-fitting share of the rows; the loss's width is about 3.5 of their standard deviations.
_SOUND_SHARE, _LOSS_WIDTH = 0.3, 9.0
_MAD_TO_SIGMA = 1.4826
_SIGMAS_TO_90TH = 1.28
_MOST_SKEW = 1.25
#: Copies of the stronger rows at these power limits, with this weight, keep the fit true when de-rated by speed.
_SIMILAR_LIMITS, _SIMILAR_WEIGHT, _SIMILAR_FROM = (0.5, 0.7), 0.3, np.log(0.25)
#: A short history cannot show the weather's spread, so a cautious figure counts for half at this many rows.
_PRIOR_SPREAD, _PRIOR_ROWS = 0.026, 800
#: However calm the history, a season without a thermometer and a worn anemometer are still to come.
_LEAST_SPREAD, _LEAST_SCATTER = 0.0155, 0.005
_LASTING_SHARE, _LEAST_LASTING_SPREAD = 0.8, 0.015
#: Under-production inflates the spread that is to find it, so the search starts from no more than this.
_MOST_SPREAD_IN_SEARCH = 0.024
_GROSS_SCATTERS, _LEAST_GROSS = 3.3, 0.13
_NEVER = Limits(sudden=1e9, lasting=1e9, gross=1e9)


@dataclass(frozen=True)
class Curves:
    """Segment `i` spans `low[i]` to `high[i]` of feature `feature[i]`, and has a slope for each output."""

    feature: np.ndarray
    low: np.ndarray
    high: np.ndarray
    slopes: np.ndarray
    offsets: np.ndarray

    def basis(self, features: np.ndarray) -> np.ndarray:
        return np.clip(features[:, self.feature], self.low, self.high) - self.low

    def predict(self, features: np.ndarray) -> np.ndarray:
        return self.basis(features) @ self.slopes + self.offsets

    def of(self, *names: str) -> np.ndarray:
        return np.isin(self.feature, [FEATURES.index(name) for name in names])


@dataclass(frozen=True)
class ResidualFit:
    curves: Curves
    calibration: Calibration
    features: np.ndarray
    #: Which of the history's rows were left out as under-production.
    suspect: np.ndarray


def fit_residual(readings: Readings, turbine: Turbine, *, margin: float = DEFAULT_MARGIN) -> ResidualFit:
    """Fit, run the detector over its own history, and fit again without the stretches where it alarmed."""
    everything = describe_rotor(readings, turbine, Memory())
    curtailed = (everything.features[:, FEATURES.index("pitch")] > PITCHING_DEG) & (
        everything.torque_shortfall > FAR_SHORTFALL
    )
    usable = np.flatnonzero((everything.state == RowState.SCORED) & ~curtailed)
    if len(usable) < MIN_PRODUCING_ROWS:
        raise ModelError(f"only {len(usable)} rows show steady production, and {MIN_PRODUCING_ROWS} are needed")
    excess = _held_out_excess(_subset(everything, usable))
    alarmed = _alarmed(excess, _calibrate(excess, turbine, DEFAULT_MARGIN, _MOST_SPREAD_IN_SEARCH), turbine)
    sound = ~alarmed & (excess.least > ICED_EXCESS)
    if sound.sum() < max(MIN_PRODUCING_ROWS, len(sound) / 2):
        sound[:], alarmed[:] = True, False
    rotor = _subset(everything, usable[sound])
    calibration = _calibrate(_held_out_excess(rotor), turbine, margin)
    suspect = np.isin(np.arange(len(everything.state)), usable[alarmed])
    return ResidualFit(_fit_curves(rotor), calibration, rotor.features, suspect)


def _subset(rotor: RotorState, which: np.ndarray) -> RotorState:
    return RotorState(**{name: values[which] for name, values in vars(rotor).items()})


def _held_out_excess(rotor: RotorState) -> Excess:
    """Each stretch of time is predicted by a fit to the others."""
    fold = np.arange(len(rotor.state)) * _FOLDS // len(rotor.state)
    parts = [
        excess_wind(_subset(rotor, fold == k), _fit_curves(_subset(rotor, fold != k)).predict) for k in range(_FOLDS)
    ]
    return Excess(**{name: np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])})


def _track(excess: Excess, scatter: float, limits: Limits, turbine: Turbine) -> np.ndarray:
    push = LossTracker(limits, turbine.step_s).push
    return np.array(list(map(push, excess.least.tolist(), excess.weight(scatter).tolist(), excess.slack.tolist()))).T


def _calibrate(excess: Excess, turbine: Turbine, margin: float, most_spread: float = np.inf) -> Calibration:
    scatter = float(np.median(excess.scatter))
    _, sudden, _, _ = _track(excess, scatter, _NEVER, turbine)
    share = 1 / (1 + (_PRIOR_ROWS / len(sudden)) ** 2)
    variance = share * _upper_spread(sudden) ** 2 + (1 - share) * _PRIOR_SPREAD**2
    spread = float(np.clip(np.sqrt(variance), _LEAST_SPREAD, most_spread))
    gross = max(_GROSS_SCATTERS * _robust_sigma(excess.least), _LEAST_GROSS) * margin / DEFAULT_MARGIN
    lasting = margin * max(_LASTING_SHARE * spread, _LEAST_LASTING_SPREAD)
    return Calibration(
        scatter=scatter, spread=spread, limits=Limits(sudden=margin * spread, lasting=lasting, gross=gross)
    )


def _alarmed(excess: Excess, calibration: Calibration, turbine: Turbine) -> np.ndarray:
    """The rows under an alarm, and the window that led up to each."""
    _, _, raised, _ = _track(excess, calibration.scatter, calibration.limits, turbine)
    return np.convolve(raised, np.ones(WINDOW_ROWS))[WINDOW_ROWS - 1 :] > 0


def _upper_spread(scores: np.ndarray) -> float:
    """Only the upper side raises alarms, and wakes stretch the lower. Hidden losses may not widen it far."""
    median, upper = np.quantile(scores, (0.5, 0.9))
    return min((upper - median) / _SIGMAS_TO_90TH, _MOST_SKEW * _robust_sigma(scores - median))


def _robust_sigma(errors: np.ndarray) -> float:
    return max(_MAD_TO_SIGMA * float(np.median(np.abs(errors))), _LEAST_SCATTER)


def _fit_curves(rotor: RotorState) -> Curves:
    curves = _flat_curves(rotor)
    slopes, offsets = curves.slopes.copy(), curves.offsets.copy()
    for index in range(len(SENSOR_SETS)):
        # A set of sensors that the history hardly had at once is served by the fullest part of it that it did have.
        subsets = [part for part in range(index, -1, -1) if part & index == part]
        fitted = next((part for part in subsets if _rows_for(rotor, part).sum() >= MIN_PRODUCING_ROWS // 2), None)
        rows = rotor if fitted is None else _subset(rotor, _rows_for(rotor, fitted))
        outputs = slice(index * len(OUTPUTS), (index + 1) * len(OUTPUTS))
        slopes[:, outputs], offsets[outputs] = _fit_outputs(curves, rows, SENSOR_SETS[fitted or 0])
    return replace(curves, slopes=slopes, offsets=offsets)


def _rows_for(rotor: RotorState, sensor_set: int) -> np.ndarray:
    has_sensors = rotor.sensor_set & sensor_set == sensor_set
    if "pitch" in SENSOR_SETS[sensor_set]:
        return has_sensors
    return has_sensors & (rotor.features[:, FEATURES.index("pitch")] < PITCHING_DEG)


def _flat_curves(rotor: RotorState) -> Curves:
    """Segments that hold equal shares of the rows, with no slopes yet."""
    segments = []
    for index, name in enumerate(FEATURES):
        knots = np.unique(np.quantile(rotor.features[:, index], np.linspace(0.002, 0.998, _SEGMENTS.get(name, 1) + 1)))
        knots = _PITCH_KNOTS if name == "pitch" else knots
        segments += [(index, low, high) for low, high in pairwise(knots)]
    feature, low, high = np.array(segments).T
    outputs = len(SENSOR_SETS) * len(OUTPUTS)
    return Curves(feature.astype(int), low, high, np.zeros((len(low), outputs)), np.zeros(outputs))


def _fit_outputs(curves: Curves, rotor: RotorState, sensors: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The slopes and offsets of OUTPUTS for one set of sensors."""
    is_pitch = curves.of("pitch") & ("pitch" in sensors)
    used = is_pitch | curves.of("power", "power_change", "power_unrest", "wind_unrest")
    features, need, weights = rotor.features, rotor.wind_need, np.ones(len(rotor.wind_need))
    if "rotor_speed" in sensors:
        used |= curves.of("loading", "speed_change")
        features, need, weights = _with_similar_rows(features, need)
    basis, prior = curves.basis(features), is_pitch * _USUAL_PITCH_SLOPE
    ridge = np.where(is_pitch, _PITCH_RIDGE, _RIDGE)
    slopes, offset = _robust_fit(basis * used, need - basis @ prior, weights, ridge)
    slopes += prior
    own = slice(len(rotor.wind_need))
    errors = need[own] - basis[own] @ slopes - offset
    scatter_slopes, scatter_offset = _fit_scatter(basis[own] * curves.of("power"), errors)
    return np.column_stack([slopes, slopes * is_pitch, scatter_slopes]), np.array([offset, 0.0, scatter_offset])


def _with_similar_rows(features: np.ndarray, need: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    is_power = np.array(FEATURES) == "power"
    strong = features[:, FEATURES.index("power")] > _SIMILAR_FROM
    copies = [features[strong] + is_power * np.log(limit) for limit in _SIMILAR_LIMITS]
    weights = np.r_[np.ones(len(need)), np.full(strong.sum() * len(copies), _SIMILAR_WEIGHT)]
    return np.vstack([features, *copies]), np.r_[need, np.tile(need[strong], len(copies))], weights


def _fit_scatter(power_basis: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, float]:
    """Log scatter as one straight line in log power: light winds are the least orderly."""
    power = power_basis.sum(axis=1, keepdims=True)
    log_size = np.log(np.abs(errors) + _robust_sigma(errors) / 4)
    (slope,), _ = _robust_fit(power, log_size, np.ones(len(errors)), np.array([_SCATTER_RIDGE]))
    slopes = slope * power_basis.any(axis=0)
    return slopes, float(
        np.log(_robust_sigma(errors * np.exp(-slope * (power[:, 0] - power.mean()))))
    ) - slope * power.mean()


def _robust_fit(
    basis: np.ndarray, target: np.ndarray, weights: np.ndarray, ridge: np.ndarray
) -> tuple[np.ndarray, float]:
    """Ridge regression under a Geman-McClure loss, which lets go of rows that the rest contradict."""
    design = np.column_stack([basis, np.ones(len(basis))])
    penalty = np.diag(np.r_[ridge, 0.0])
    # Under-production only ever raises the target, so its lower part is the safer start.
    errors = target - np.quantile(target, _SOUND_SHARE)
    for _ in range(_REWEIGHTINGS):
        weighted = design.T * (
            weights
            / (1 + (errors / (_LOSS_WIDTH * np.quantile(np.abs(errors), _SOUND_SHARE) + _LEAST_SCATTER)) ** 2) ** 2
        )
        solution = np.linalg.solve(weighted @ design + penalty, weighted @ target)
        errors = target - design @ solution
    return solution[:-1], float(solution[-1])
