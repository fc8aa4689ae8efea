"""What the three flapwise gauges disagree by while no flap is out, learned as the turbine runs.

Each blade's error is an offset, a share of the load (gain) and a share of the pitch (a blade mounted a little off
shows most in high wind). A Kalman filter follows the three terms, and knows how well it knows them.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from firmware_models.flap.turns import MIN_TURNS, Turns

#: Standard deviations of the three terms on a newly calibrated rotor; see `terms` for their units.
INSTALLED_SD = np.array([0.013, 0.011, 0.016])
_DRIFT_SD_PER_DAY = np.array([0.0013, 0.001, 0.0005])
_MISFIT = 0.002  # of the load: what three terms cannot describe
_SURPRISE = 4.0  # standard deviations
_FIRST_DOUBT, _MOST_OF_A_FLAP = 0.018, 0.057  # of the load
_PITCH_SCALE = 15.0
_DAY_S = 86400.0


def terms(turns: Turns, weight: float = 0.0) -> np.ndarray:
    """(turn, term): one weight moment, the mean flapwise moment, and one weight moment for each 15 degrees of pitch.

    Each window's own measure of the weight moment is a few percent off, so one `weight` serves for all, unless it is so
    far off that the moments' unit must have changed.
    """
    unit = weight / turns.weight if 0.5 < weight / turns.weight < 2 else 1.0
    return np.column_stack([np.full(len(turns), unit), turns.flapwise.mean(axis=1), unit * turns.pitch / _PITCH_SCALE])


@dataclass(frozen=True)
class Baseline:
    """`errors` is (term, blade). The blades see the same conditions, so they share one covariance."""

    errors: np.ndarray = field(default_factory=lambda: np.zeros((3, 3)))
    covariance: np.ndarray = field(default_factory=lambda: np.diag(INSTALLED_SD**2))
    windows: int = 0
    #: The weight moment in the first window that was learned from.
    weight: float = 0.0

    @classmethod
    def exact(cls) -> "Baseline":
        """For gauges known to have no error, such as an aeroelastic code's."""
        return cls(covariance=np.zeros((3, 3)))

    def corrected(self, turns: Turns) -> Turns:
        return replace(turns, flapwise=turns.flapwise - terms(turns, self.weight) @ self.errors)

    def doubt(self, turns: Turns) -> float:
        """The standard deviation of what gauge error is left in a blade's mean moment over these turns."""
        point = terms(turns, self.weight).mean(axis=0)
        return float(np.sqrt(max(point @ self.covariance @ point, 0)))

    def aged(self, seconds: float) -> "Baseline":
        """Gauges drift, but are never taken to be worse than when they were installed."""
        room = np.maximum(INSTALLED_SD**2 - np.diag(self.covariance), 0)
        drift = np.minimum(_DRIFT_SD_PER_DAY**2 * seconds / _DAY_S, room)
        return replace(self, covariance=self.covariance + np.diag(drift))

    def learned(self, turns: Turns, *, flaps_seen_moving: bool) -> "Baseline":
        """Learn from the turns with every flap commanded off. `turns` are not yet corrected.

        A surprise may be a flap stuck out, which must not become the new normal. It is believed only when a check has
        just shown that no flap is stuck.
        """
        off = turns.where(turns.patterns == 0)
        if len(off) < MIN_TURNS:
            return self
        # At a light load a stuck flap passes for an offset, and could be learned bit by bit as the wind rose.
        if not (self.windows or flaps_seen_moving or self.doubt(off) < _FIRST_DOUBT * off.flapwise.mean()):
            return self
        point, levels = terms(off, self.weight).mean(axis=0), self.corrected(off).flapwise.mean(axis=0)
        surprise = levels - levels.mean()
        noise = off.noise() ** 2 / len(off) + (_MISFIT * point[1]) ** 2
        covariance = self.covariance
        expected = np.sqrt(point @ covariance @ point + noise)
        like_a_flap = 1.5 * surprise.max() > max(_MOST_OF_A_FLAP * point[1], 3 * expected)  # against the other two
        if like_a_flap or np.abs(surprise).max() > _SURPRISE * expected * np.sqrt(2 / 3):
            if not flaps_seen_moving:
                return self
            covariance = covariance + np.diag(INSTALLED_SD**2)
        gain = covariance @ point / (point @ covariance @ point + noise)
        covariance = covariance - np.outer(gain, point @ covariance)
        errors = self.errors + np.outer(gain, surprise)
        return Baseline(errors, (covariance + covariance.T) / 2, self.windows + 1, self.weight or turns.weight)
