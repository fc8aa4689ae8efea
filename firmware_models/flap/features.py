"""The hand-chosen features of one blade in one window. None depends on the moments' unit or the turbine's size."""

from dataclasses import dataclass

import numpy as np

from firmware_models.flap.screening import Unusable
from firmware_models.flap.states import wind_range_of
from firmware_models.flap.turns import MIN_TURNS, Turns, blades_of, rotating_vector
from firmware_models.flap.windows import EDGEWISE, FLAPWISE, Window

#: What a deployed flap is taken to add to the mean flapwise moment. A model learns any difference.
NOMINAL_EFFECT = 0.08

_MOMENT_STATISTICS = [
    f"{direction}_{name}{gap}"
    for direction in ("flapwise", "edgewise")
    for name in ("sd", "max", "min", "range", "mean")
    for gap in ("", "_gap")
    # The plain mean ignores the gauge baseline; the gaps say the same and heed it.
    if (direction, name) != ("flapwise", "mean")
]
FEATURES = (
    *("command", "others_commanded"),
    *("gap_to_mean", "gap_to_highest", "gap_to_lowest", "gap_to_anchor", "gap_between_others", "gap_noise"),
    *_MOMENT_STATISTICS,
    *("yaw_moment", "yaw_moment_sd", "tilt_moment", "tilt_moment_sd"),
    *("log_load", "wind", "pitch", "pitch_sd", "rotor_speed_variation", "power_variation"),
    *("tower_fore_aft_sd", "tower_side_side_sd"),
)

_STEADY_SHARE = 0.4
_LEAST_LOAD, _REVERSED_LOAD = 0.02, -0.3  # of the blade's weight moment
_GRAVITY = 9.81
_OTHERS = np.array([[1, 2], [2, 0], [0, 1]])


@dataclass(frozen=True)
class Steady:
    """The turns of a window under its commonest commands, and the features that need no gauge baseline."""

    turns: Turns
    wind_range: str
    #: Each has one value, or one for each blade.
    statistics: dict[str, np.ndarray | float]

    @property
    def commands(self) -> np.ndarray:
        return self.turns.commands[0]

    @property
    def levels(self) -> np.ndarray:
        return self.turns.flapwise.mean(axis=0)


def steady_part(window: Window, turns: Turns) -> Steady:
    steady = turns.where(turns.patterns == np.bincount(turns.patterns, minlength=1).argmax())
    if len(steady) < max(MIN_TURNS, _STEADY_SHARE * turns.made):
        raise Unusable("the flap commands did not hold still, and were not a check of one flap at a time")
    levels = steady.flapwise.mean(axis=0)
    if levels.max() < _REVERSED_LOAD:
        raise Unusable("the mean flapwise moments are negative; they must count downwind", sensor_fault=True)
    if levels.max() < _LEAST_LOAD:
        raise Unusable("the blades carry almost no load")
    statistics = _load_statistics(window, steady) | _operating_point(window)
    return Steady(steady, wind_range_of(float(window["wind_speed"].mean())), statistics)


def blade_features(steady: Steady, levels: np.ndarray, *, effect_ratio: float = 1.0) -> dict[str, np.ndarray]:
    """Features as (trial, blade), for trial values of the blades' mean moments.

    A `gap` is how far a blade's moment is from another's once each has lost what its command should add. The flap of
    the turbine in hand is `effect_ratio` times as strong as the model's.
    """
    commands = steady.commands
    excess = np.log(np.maximum(levels, _LEAST_LOAD / 10)) / effect_ratio - np.log1p(NOMINAL_EFFECT) * commands
    others = excess[:, _OTHERS]
    # A flap that is off can only fail upward and one that is on only downward, so this blade is the likeliest sound.
    anchor = excess.max(axis=1) if commands.all() else excess[:, ~commands].min(axis=1)
    features = {
        "command": commands,
        "others_commanded": commands[_OTHERS].sum(axis=1),
        "gap_to_mean": excess - others.mean(axis=2),
        "gap_to_highest": excess - others.max(axis=2),
        "gap_to_lowest": excess - others.min(axis=2),
        "gap_to_anchor": excess - anchor[:, None],
        "gap_between_others": np.abs(others[..., 0] - others[..., 1]),
        **steady.statistics,
        "gap_noise": steady.statistics["gap_noise"] / effect_ratio,
    }
    return {name: np.full(excess.shape, features[name], float) for name in FEATURES}


def gap_noise(turns: Turns) -> float:
    """What gusts leave in one blade's mean moment over these turns, as a share of the load."""
    return turns.noise() / (max(float(turns.flapwise.mean()), _LEAST_LOAD) * len(turns) ** 0.5)


def _load_statistics(window: Window, steady: Turns) -> dict[str, np.ndarray | float]:
    load = max(float(steady.flapwise.mean()), _LEAST_LOAD)
    statistics = {"log_load": np.log(load), "gap_noise": gap_noise(steady)}
    moments = {"flapwise": blades_of(window, FLAPWISE), "edgewise": blades_of(window, EDGEWISE)}
    for direction, values in moments.items():
        rows = np.ascontiguousarray(values.T) / (load * steady.weight)
        summary = {"sd": rows.std(axis=1), "max": rows.max(axis=1), "min": rows.min(axis=1), "mean": rows.mean(axis=1)}
        summary["range"] = summary["max"] - summary["min"]
        for name, value in summary.items():
            statistics[f"{direction}_{name}"] = value.mean()
            statistics[f"{direction}_{name}_gap"] = value - value[_OTHERS].mean(axis=1)
    # Gravity's phase stands in for an azimuth signal, whose zero and sense differ from make to make.
    gravity = rotating_vector(moments["edgewise"])
    coleman = rotating_vector(moments["flapwise"]) * np.exp(-1j * np.angle(gravity)) / (load * steady.weight)
    statistics |= {"yaw_moment": coleman.real.mean(), "yaw_moment_sd": coleman.real.std()}
    return statistics | {"tilt_moment": np.abs(coleman.imag.mean()), "tilt_moment_sd": coleman.imag.std()}


def _operating_point(window: Window) -> dict[str, np.ndarray | float]:
    """A signal that is not given makes its feature NaN."""
    power = window["power"]
    return {
        "wind": window["wind_speed"].mean(),
        "pitch": window["pitch"].mean(),
        "pitch_sd": window["pitch"].std(),
        "rotor_speed_variation": window["rotor_speed"].std() / window["rotor_speed"].mean(),
        "power_variation": power.std() / (np.abs(power).mean() + 1e-9),
        "tower_fore_aft_sd": window["tower_fore_aft"].std() / _GRAVITY,
        "tower_side_side_sd": window["tower_side_side"].std() / _GRAVITY,
    }
