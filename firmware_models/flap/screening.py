"""Keeping the samples of a window that can be trusted, or saying why too few can."""

import numpy as np

from firmware_models.flap.windows import COMMANDS, EDGEWISE, FLAPWISE, MIN_COVERAGE, REQUIRED, WINDOW_S, Window

_LONGEST_STEP_S = 1.05
_FROZEN_S = 10.0  # gravity alone moves a turning blade's moments far sooner
_SPIKE_SPREADS = 10.0  # of the range between the 10th and 90th percentiles; gusts stay within 3
_PLAUSIBLE = {"wind_speed": (0, 75), "rotor_speed": (-5, 100), "pitch": (-20, 120)} | dict.fromkeys(COMMANDS, (0, 1))


class Unusable(Exception):
    """A window cannot be judged. `sensor_fault` tells bad data from a turbine that is merely outside the model."""

    def __init__(self, reason: str, *, sensor_fault: bool = False) -> None:
        super().__init__(reason)
        self.sensor_fault = sensor_fault


def screen(window: Window) -> dict[str, np.ndarray]:
    """The rows in which every required signal is present, plausible and alive."""
    time = window["time"]
    if len(time) < 2:
        raise Unusable("no load samples came", sensor_fault=True)
    good = np.append(True, time[1:] > np.maximum.accumulate(time)[:-1])
    step = float(np.median(np.diff(time[good]))) if good.sum() > 1 else 0.0
    if step > _LONGEST_STEP_S:
        raise Unusable(f"the samples are {step:.3g} s apart, and at least one a second is needed", sensor_fault=True)
    problems = {name: _problem(name, np.asarray(window[name], float), time) for name in REQUIRED}
    sampled_s = _covered_s(time[good], step)
    for _, bad in problems.values():
        good &= ~bad
    needed_s = MIN_COVERAGE * WINDOW_S
    if sampled_s < needed_s:
        raise Unusable(f"only {sampled_s:.0f} s of samples, and {needed_s:.0f} s are needed", sensor_fault=True)
    if _covered_s(time[good], step) < needed_s:
        name, (fault, bad) = max(problems.items(), key=lambda item: item[1][1].sum())
        raise Unusable(f"{name} is {fault} in {bad.mean():.0%} of the window", sensor_fault=True)
    return {name: np.asarray(values, float)[good] for name, values in window.items()}


def _covered_s(time: np.ndarray, step: float) -> float:
    """Uneven sampling loses nothing, but a hole counts as one step."""
    steps = np.diff(time)
    return float(np.where(steps > max(_LONGEST_STEP_S, 1.5 * step), step, steps).sum() + step)


def _problem(name: str, values: np.ndarray, time: np.ndarray) -> tuple[str, np.ndarray]:
    """What is most often wrong with a signal, and the samples at which anything is."""
    faults = {"missing": ~np.isfinite(values)}
    if name in _PLAUSIBLE:
        low, high = _PLAUSIBLE[name]
        faults[f"outside {low} to {high}"] = (values < low) | (values > high)
    elif name in FLAPWISE + EDGEWISE and not faults["missing"].all():
        present = np.sort(values[~faults["missing"]])
        bottom, top = present[len(present) // 10], present[len(present) * 9 // 10]
        faults["frozen"] = _frozen(values, time)
        margin = _SPIKE_SPREADS * (top - bottom)
        faults["spiking"] = (values < bottom - margin) | (values > top + margin)
    return max(faults, key=lambda fault: faults[fault].sum()), np.any(list(faults.values()), axis=0)


def _frozen(values: np.ndarray, time: np.ndarray) -> np.ndarray:
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    ends = np.append(starts[1:], len(values))
    return np.repeat(time[ends - 1] - time[starts] >= _FROZEN_S, ends - starts)
