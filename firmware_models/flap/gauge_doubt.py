"""Could gauge error and gusts alone have set a sound blade this far from the others?

The forest is trained on corrected gauges, so it cannot ask this. Until a baseline is learned, most differences of a
few percent are the gauges', and must not reach an operator as faults.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, ndtri

from firmware_models.flap.features import NOMINAL_EFFECT
from firmware_models.flap.model import Forest
from firmware_models.flap.screening import Unusable

#: A row of zeros, then evenly spread normal deviates for each blade: trial values of the gauges' errors.
TRIALS = np.vstack([np.zeros(3), ndtri(((np.arange(127)[:, None] * [1, 24, 35]) % 127 + 0.5) / 127)])

_ODDS_OF_HEALTH = 100
_ORDINARY = 2.5  # standard deviations
# Gauge errors, as shares of the load, from which they are worth a word; hide a failed gauge; and hide a whole flap.
_NOTABLE, _LARGE, _SWAMPING = 0.005, 0.03, 0.05


@dataclass(frozen=True)
class Evidence:
    fault_chance: float
    #: The gauges are poorly known, and the difference is an ordinary one for them.
    within_gauge_error: bool


def weigh(features: Mapping[str, np.ndarray], doubt: float) -> list[Evidence]:
    """For each blade, from the features of the first trial. `doubt` is the gauges' error as a share of the load."""
    toward_fault = 1 - 2 * features["command"][0]  # a flap that is off fails upward, and one that is on downward
    to_mean, to_anchor = (np.maximum(features[name][0] * toward_fault, 0) for name in ("gap_to_mean", "gap_to_anchor"))
    spread = np.hypot(doubt, features["gap_noise"][0])
    scores = np.maximum(to_mean / np.sqrt(1.5), to_anchor / np.sqrt(2)) / spread
    whole_flap = (to_anchor > 0.75 * NOMINAL_EFFECT) & (doubt < _SWAMPING)
    ordinary = (doubt > _NOTABLE) & (scores < _ORDINARY) & ~whole_flap
    chances = expit(scores**2 / 2 - np.log(_ODDS_OF_HEALTH))
    return [Evidence(float(chance), bool(within)) for chance, within in zip(chances, ordinary, strict=True)]


def admit_gaps(forest: Forest, gaps: np.ndarray, doubt: float) -> None:
    """No flap sets the blades very far apart. A failed gauge does, and at a light load so does an ordinary offset."""
    if forest.outside("gap_to_mean", gaps).any() and doubt < _LARGE:
        reason = "the blades' flapwise moments differ by more than a flap explains; check the gauges and the flaps"
        raise Unusable(reason, sensor_fault=True)
    forest.admit(gap_to_mean=gaps)
