"""Root moments of a generic blade, from a small blade-element-momentum table."""

from functools import cache

import numpy as np

DESIGN_TIP_SPEED_RATIO = 7.5

_STATIONS = np.linspace(0.2, 0.92, 9)  # shares of the radius; the last 3 % is written off as tip loss
_DESIGN_INDUCTION = 0.29
_DESIGN_LIFT = 1.0
_LIFT_SLOPE = 6.3
_STALL_LIFT = 1.45
_INFLOWS = np.linspace(0.0, np.pi / 2, 120)  # atan(wind / tip speed), which stays finite at a standstill
_PITCHES = np.radians(np.linspace(-3.0, 45.0, 49))


def root_moments(wind: np.ndarray, tip_speed: np.ndarray, pitch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Out-of-plane and in-plane moment of one blade, divided by air density and radius cubed. Pitch is in radians."""
    row = _position(np.arctan2(wind, tip_speed), _INFLOWS)
    column = _position(pitch, _PITCHES)
    top, left = np.floor(row), np.floor(column)
    down, across = row - top, column - left
    corner = (top * len(_PITCHES) + left).astype(np.intp)
    table, below = _table(), corner + len(_PITCHES)
    upper = table[corner] * (1 - across) + table[corner + 1] * across
    lower = table[below] * (1 - across) + table[below + 1] * across
    moments = (upper + (lower - upper) * down) * (wind**2 + tip_speed**2)
    return moments.real, moments.imag


def _position(values: np.ndarray, grid: np.ndarray) -> np.ndarray:
    return np.minimum(np.maximum((values - float(grid[0])) / float(grid[1] - grid[0]), 0.0), len(grid) - 1.001)


@cache
def _table() -> np.ndarray:
    """Both moments as one complex number, so that a look-up gathers once."""
    wind, pitch = np.sin(_INFLOWS)[:, None, None], _PITCHES[None, :, None]
    sweep = np.cos(_INFLOWS)[:, None, None] * _STATIONS
    low = np.full((len(_INFLOWS), len(_PITCHES), len(_STATIONS)), -1.0)
    high = low + 2.5
    for _ in range(14):  # bisect for the induction at which the blade's thrust equals the wake's
        induction = (low + high) / 2
        normal, driving = _section_forces(wind * (1 - induction), sweep, pitch)
        too_low = normal > _wake_thrust(induction) * wind**2
        low, high = np.where(too_low, induction, low), np.where(too_low, high, induction)
    lever = np.pi / 3 * _STATIONS**2 * (_STATIONS[1] - _STATIONS[0])
    return ((normal + 1j * driving) @ lever).astype(np.complex64).ravel()


def _wake_thrust(induction: np.ndarray | float) -> np.ndarray:
    """Momentum theory, continued along its tangent where a heavily loaded wake turns turbulent."""
    knee = np.minimum(induction, 0.3)
    return 4 * knee * (1 - knee) + 4 * (1 - 2 * knee) * (induction - knee)


def _section_forces(axial: np.ndarray, sweep: np.ndarray, pitch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Normal and driving force on each annulus, for a blade whose twist and chord are ideal at the design point."""
    design_axial, design_sweep = 1 - _DESIGN_INDUCTION, DESIGN_TIP_SPEED_RATIO * _STATIONS
    solidity = _wake_thrust(_DESIGN_INDUCTION) / (_DESIGN_LIFT * design_sweep * np.hypot(design_axial, design_sweep))
    inflow = np.arctan2(axial, sweep)
    attached = _DESIGN_LIFT + _LIFT_SLOPE * (inflow - np.arctan2(design_axial, design_sweep) - pitch)
    lift = np.clip(attached, -1.0, _STALL_LIFT)
    drag = 0.007 + 0.004 * lift**2 + np.minimum(0.08 * np.abs(attached - lift), 1.3)
    pressure = solidity * (axial**2 + sweep**2)
    cosine, sine = np.cos(inflow), np.sin(inflow)
    return pressure * (lift * cosine + drag * sine), pressure * (lift * sine - drag * cosine)
