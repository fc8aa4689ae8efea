"""The simulated turbine's power coefficient, from blade-element momentum theory on a blade of optimal shape.

The usual closed-form fits stall in high winds, where a real rotor keeps pitching, and so misrepresent de-rating.
"""

from functools import cache

import numpy as np

BEST_TIP_SPEED_RATIO = 7.0

_RATIO_STEP = 0.2
_RATIOS = np.arange(1, 101) * _RATIO_STEP
_PITCHES_DEG = np.arange(46.0)
_ELEMENT_WIDTH = 0.1
_RADII = np.arange(0.2, 1.0, _ELEMENT_WIDTH) + _ELEMENT_WIDTH / 2
_LIFT_SLOPE = 6.0
#: Angles of attack count from zero lift.
_DESIGN_ATTACK, _STALL_ATTACK = np.radians(10), np.radians(16)
_LEAST_DRAG = 0.01
_TIP_AND_ROOT_EFFICIENCY = 0.92
_ITERATIONS = 30


def power_coefficient(tip_speed_ratio: float, pitch_deg: float) -> float:
    """The share of the wind's power that the rotor takes; negative where it acts as a fan."""
    row, down = divmod(min(max(tip_speed_ratio / _RATIO_STEP - 1, 0), len(_RATIOS) - 1.001), 1)
    column, across = divmod(min(pitch_deg, len(_PITCHES_DEG) - 1.001), 1)
    table, i, j = _table(), int(row), int(column)
    near, far = table[i], table[i + 1]
    at_pitch = near[j] + down * (far[j] - near[j])
    return at_pitch + across * (near[j + 1] + down * (far[j + 1] - near[j + 1]) - at_pitch)


@cache
def _table() -> list[list[float]]:
    design_speed = BEST_TIP_SPEED_RATIO * _RADII
    design_inflow = np.arctan2(2 / 3, design_speed)
    # The solidity at which each element slows the wind by a third at the design point.
    solidity = (8 / 9) / (np.hypot(2 / 3, design_speed) * design_speed * _LIFT_SLOPE * _DESIGN_ATTACK)
    speed = _RATIOS[:, None, None] * _RADII
    blade_angle = design_inflow - _DESIGN_ATTACK + np.radians(_PITCHES_DEG)[:, None]
    induction = np.zeros((len(_RATIOS), len(_PITCHES_DEG), len(_RADII)))
    for _ in range(_ITERATIONS):
        through = 1 - induction
        attack = np.arctan2(through, speed) - blade_angle
        lift = _LIFT_SLOPE * np.clip(attack, -_STALL_ATTACK, _STALL_ATTACK)
        drag = _LEAST_DRAG + 0.2 * (attack - _DESIGN_ATTACK / 2) ** 2 + 2 * np.maximum(attack - _STALL_ATTACK, 0) ** 2
        loading = solidity * np.hypot(through, speed)
        induction += 0.2 * (_induction(loading * (lift * speed + drag * through)) - induction)
    power = loading * (lift * through - drag * speed) * speed
    return (_TIP_AND_ROOT_EFFICIENCY * (power * 2 * _RADII * _ELEMENT_WIDTH).sum(axis=-1)).tolist()


def _induction(thrust: np.ndarray) -> np.ndarray:
    """Momentum theory, continued along its tangent where a heavily loaded wake turns turbulent."""
    light = np.minimum(thrust, 8 / 9)
    return np.minimum((1 - np.sqrt(1 - light)) / 2 + 0.75 * (thrust - light), 0.95)
