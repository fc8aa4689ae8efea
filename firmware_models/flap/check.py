"""Diagnosis from a check, in which the controller moves one flap at a time.

How far a blade's moment steps from the others' when its own command changes is the flap's travel. A regression finds
the three travels together with each gauge's errors, so those cancel, and so does a fault common to all three flaps.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from firmware_models.flap.baseline import INSTALLED_SD, terms
from firmware_models.flap.states import TRAVEL
from firmware_models.flap.turns import Turns

#: The longest check that is judged as one, in windows.
MAX_WINDOWS = 6

_WORST_SD = 0.25  # of the full travel: beyond it the commands did not single the blade out for long enough
_TRAVEL_PRIOR_SD = 3.0
_GAUGE_PRIOR_SD = 8 * INSTALLED_SD  # wide enough to take in a flap that is stuck out
_APART = np.eye(3) - 1 / 3


@dataclass(frozen=True)
class CheckWindow:
    """`effect` is the share of the load that a sound flap adds in this wind, give or take the share `effect_error`."""

    turns: Turns
    effect: float
    effect_error: float


@dataclass(frozen=True)
class Travel:
    """A flap's measured effect as a share of a sound one's."""

    share: float
    sd: float
    #: The relative error of a sound flap's effect, which no length of check averages out.
    scale_error: float

    def chances(self) -> dict[str, float]:
        """The probability of each state that the flap takes when commanded on."""
        levels = np.array(list(TRAVEL.values()))
        sd = np.hypot(self.sd, self.scale_error * levels)
        scores = -0.5 * ((self.share - levels) / sd) ** 2 - np.log(sd)
        weights = np.exp(scores - scores.max())
        return dict(zip(TRAVEL, (weights / weights.sum()).tolist(), strict=True))

    @property
    def state(self) -> str:
        return min(TRAVEL, key=lambda state: abs(TRAVEL[state] - self.share))


@dataclass(frozen=True)
class CheckResult:
    """`travels` has None for a blade that was not singled out; `resting` is each flap's position when off."""

    travels: list[Travel | None]
    resting: np.ndarray


def singles_out_a_flap(turns: Turns) -> bool:
    return bool(np.any(turns.commands.any(axis=1) & ~turns.commands.all(axis=1)))


def measure_travel(windows: Sequence[CheckWindow]) -> CheckResult:
    prior = np.concatenate([np.full(3, _TRAVEL_PRIOR_SD), np.tile(_GAUGE_PRIOR_SD, 3)])
    information, evidence = np.diag(prior**-2.0), np.zeros(len(prior))
    for window in windows:
        design, apart = _regression(window, windows[0].turns.weight)
        precision = window.turns.noise() ** -2
        information += precision * design.T @ design
        evidence += precision * design.T @ apart
    covariance = np.linalg.inv(information)
    solution, sds = covariance @ evidence, np.sqrt(np.diag(covariance))
    commands = np.vstack([window.turns.commands for window in windows])
    moved = [column.any() and not column.all() for column in commands.T]
    scale_error = float(np.mean([window.effect_error for window in windows]))
    travels = [
        Travel(float(solution[blade]), float(sds[blade]), scale_error)
        if moved[blade] and sds[blade] < _WORST_SD
        else None
        for blade in range(3)
    ]
    point = terms(windows[-1].turns).mean(axis=0)
    resting = solution[3:].reshape(3, 3) @ point / (windows[-1].effect * point[1])
    return CheckResult(travels, resting - resting.min())


def best_travel(travels: Sequence[Travel]) -> Travel:
    """The travel of the flap that moves furthest, pooled with those that cannot be told from it."""
    best = max(travels, key=lambda travel: travel.share)
    alike = [travel for travel in travels if best.share - travel.share < 2.5 * np.hypot(best.sd, travel.sd) + 0.05]
    # The three estimates share their reference, so pooling gains less than independent ones would.
    sd = np.mean([travel.sd for travel in alike]) / len(alike) ** 0.25
    return Travel(float(np.mean([travel.share for travel in alike])), float(sd), best.scale_error)


def _regression(window: CheckWindow, weight: float) -> tuple[np.ndarray, np.ndarray]:
    """One row for each turn and blade; the columns are three travels, then each blade's gauge terms."""
    turns = window.turns
    load = turns.flapwise.mean(axis=1) / (1 + window.effect * turns.commands.mean(axis=1))
    # A flap's lift follows the mean load over a step of the check, not each gust.
    step = np.append(0, np.cumsum(np.diff(turns.patterns) != 0))
    push = window.effect * (np.bincount(step, load) / np.bincount(step))[step]
    flaps = _APART * (turns.commands * push[:, None])[:, None, :]
    gauges = (_APART[:, :, None] * terms(turns, weight)[:, None, None, :]).reshape(len(turns), 3, 9)
    return np.concatenate([flaps, gauges], axis=2).reshape(-1, 12), (turns.flapwise @ _APART).ravel()
