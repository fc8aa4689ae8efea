"""In high wind, gusts blur one window's comparison of the blades, so those just before it are counted too."""

from collections import deque
from dataclasses import replace

import numpy as np

from firmware_models.flap.features import Steady, gap_noise
from firmware_models.flap.turns import Turns

_MOST_EARLIER = 2
_QUIET_ENOUGH = 0.002  # of the load: a tenth of the step between two states
_CHANGE = 3.0  # standard deviations


class Pool:
    def __init__(self) -> None:
        self._earlier: deque[Turns] = deque(maxlen=_MOST_EARLIER)

    def clear(self) -> None:
        self._earlier.clear()

    def add(self, steady: Steady) -> Steady:
        """`steady` with the turns of as many earlier windows as it needs, back to the last change in any flap."""
        turns = steady.turns
        for earlier in reversed(self._earlier):
            if gap_noise(turns) < _QUIET_ENOUGH or not _alike(earlier, steady.turns):
                break
            turns = earlier.followed_by(turns)
        self._earlier.append(steady.turns)
        return replace(steady, turns=turns, statistics=steady.statistics | {"gap_noise": gap_noise(turns)})


def _alike(earlier: Turns, later: Turns) -> bool:
    if earlier.patterns[0] != later.patterns[0]:
        return False
    shares = [turns.flapwise.mean(axis=0) / turns.flapwise.mean() for turns in (earlier, later)]
    return bool(np.abs(shares[0] - shares[1]).max() < _CHANGE * np.hypot(gap_noise(earlier), gap_noise(later)))
