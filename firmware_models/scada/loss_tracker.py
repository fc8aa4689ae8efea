"""From each row's excess wind to a raised or cleared alarm.

Excess wind is the log of the measured wind over the wind that the rotor's state implies. Weather moves it by a few
percent for hours, so three tests share the work: a gross loss over 5 rows, a sudden one over 30 rows against the rows
just before them, and a lasting one over about a day of production. All are measured from a baseline that follows the
seasons, but slowly, only so far, and never while a loss is suspected.
"""

import math
from itertools import accumulate

from pydantic import BaseModel, ConfigDict, Field

from firmware_models.scada.turbine import Stored

WINDOW_ROWS = 30
GROSS_ROWS = 5

#: One row counts as no less and no more than these, so that neither a wake nor a partial stop sways a window.
_ROW_FLOOR, _ROW_CEILING = -0.04, 0.18
#: Weather lingers: this share of the excess just before the window is expected within it.
_LINGERING_SHARE = 0.45
_BEFORE_ROWS = 16
_LASTING_ROWS_AT_10_MIN = 144
_BASELINE_SLOWNESS = 10  # times slower than the lasting test, which must see a loss first
_BASELINE_FLOOR, _BASELINE_CEILING = -0.06, 0.035
_QUIET_SHARE = 0.7
#: An alarm clears on this many rows' worth of healthy evidence: few while it is new, more once it has lasted.
_CLEAR_ROWS_NEW, _CLEAR_ROWS_OLD = 14, 48
#: Excess under this share of the sudden limit is evidence of health.
_CLEAR_BAR_NEW, _CLEAR_BAR_OLD = 0.7, 0.4
_OLD_ALARM_ROWS = 200
_MOST_CLEARING = 1.5
_ESTIMATE_ROWS = 60


class Limits(Stored):
    """The excess wind at which each test raises the alarm, on rows of the usual scatter."""

    sudden: float = Field(gt=0)
    lasting: float = Field(gt=0)
    gross: float = Field(gt=0)


class Track(BaseModel):
    """All that the tracker remembers."""

    model_config = ConfigDict(allow_inf_nan=False)

    excess: list[float] = Field([0.0] * WINDOW_ROWS, min_length=WINDOW_ROWS, max_length=WINDOW_ROWS)
    weights: list[float] = Field([1.0] * WINDOW_ROWS, min_length=WINDOW_ROWS, max_length=WINDOW_ROWS)
    baseline: float = 0.0
    before: float = 0.0
    lasting: float = 0.0
    raised: bool = False
    age: int = Field(0, ge=0)
    credit: float = 0.0
    estimate: float = 0.0
    estimate_rows: int = Field(0, ge=0)


class LossTracker:
    def __init__(self, limits: Limits, step_s: float, track: Track | None = None) -> None:
        self._limits = limits
        self._lasting_share = math.sqrt(min(step_s, 600) / 600) / _LASTING_ROWS_AT_10_MIN
        self._baseline_share = self._lasting_share / _BASELINE_SLOWNESS
        self._load(track or Track())

    @property
    def track(self) -> Track:
        return Track(**{name: getattr(self, name) for name in Track.model_fields})

    def push(self, excess: float, weight: float, slack: float) -> tuple[float, float, bool, float]:
        """One row. `weight` is 1 at the usual scatter, and the true excess may be greater by up to `slack`.

        Returns the score as a share of the threshold, the sudden test's excess, the alarm, and the estimated excess.
        """
        excess -= self.baseline
        self._slide(excess, weight)
        mean = self._weighted_sum / self._weight_sum
        sudden = (mean - _LINGERING_SHARE * max(self.before, 0.0)) * math.sqrt(self._weight_sum / WINDOW_ROWS)
        self.lasting += self._lasting_share * min(weight, 1.0) * (_bounded(excess) - self.lasting)
        score = max(sudden / self._limits.sudden, self.lasting / self._limits.lasting, self._gross_score())
        if self.raised:
            self._weigh_clearing(excess, weight, slack)
        elif score > 1:
            self.raise_alarm()
        elif score < _QUIET_SHARE and slack == 0:
            moved = self.baseline + self._baseline_share * min(max(excess, _ROW_FLOOR), -_ROW_FLOOR)
            self.baseline = min(max(moved, _BASELINE_FLOOR), _BASELINE_CEILING)
        return score, sudden, self.raised, self.estimate if self.raised else mean

    def raise_alarm(self) -> None:
        """Raise, estimating the loss from the rows since its likeliest onset."""
        totals = enumerate(accumulate(reversed(self.excess)), 1)
        rows, total = max(totals, key=lambda since: since[1] / math.sqrt(since[0]))
        self.raised, self.age, self.credit = True, 0, _CLEAR_ROWS_NEW
        self.estimate, self.estimate_rows = max(total / rows, self.lasting), rows
        # What was there before the onset is weather, which a mended rotor will show again.
        self.before = max(min(self.before, self.estimate / 3), 0.0)

    def start_afresh(self) -> None:
        """Clear the alarm and forget the rows that raised it; the season is kept."""
        self._load(Track(baseline=self.baseline, lasting=min(self.lasting, self._limits.sudden * _CLEAR_BAR_OLD)))

    def _load(self, track: Track) -> None:
        self.excess, self.weights = list(track.excess), list(track.weights)
        self.baseline, self.before, self.lasting = track.baseline, track.before, track.lasting
        self.raised, self.age, self.credit = track.raised, track.age, track.credit
        self.estimate, self.estimate_rows = track.estimate, track.estimate_rows
        self._weight_sum = math.fsum(self.weights)
        self._weighted_sum = math.fsum(w * _bounded(x) for w, x in zip(self.weights, self.excess, strict=True))

    def _slide(self, excess: float, weight: float) -> None:
        oldest, oldest_weight = _bounded(self.excess.pop(0)), self.weights.pop(0)
        self.excess.append(excess)
        self.weights.append(weight)
        self._weighted_sum += weight * _bounded(excess) - oldest_weight * oldest
        self._weight_sum += weight - oldest_weight
        if not self.raised:
            self.before += (oldest - self.before) / _BEFORE_ROWS

    def _gross_score(self) -> float:
        """All but one of the last rows must be far out. It says nothing until it is near its limit."""
        if self.excess[-1] < self._limits.gross / 2:
            return -math.inf
        recent = zip(self.excess[-GROSS_ROWS:], self.weights[-GROSS_ROWS:], strict=True)
        score = sorted(excess * math.sqrt(weight) for excess, weight in recent)[1] / self._limits.gross
        return score if score > _QUIET_SHARE else -math.inf

    def _weigh_clearing(self, excess: float, weight: float, slack: float) -> None:
        self.age += 1
        self.estimate_rows = min(self.estimate_rows + 1, _ESTIMATE_ROWS)
        self.estimate += (excess - self.estimate) / self.estimate_rows
        oldness = min(self.age / _OLD_ALARM_ROWS, 1.0)
        bar = self._limits.sudden * (_CLEAR_BAR_NEW + oldness * (_CLEAR_BAR_OLD - _CLEAR_BAR_NEW))
        bar += self.before * (1 - oldness / 2)
        most = _CLEAR_ROWS_NEW + oldness * (_CLEAR_ROWS_OLD - _CLEAR_ROWS_NEW)
        evidence = max((excess + slack - bar) / (self._limits.sudden / 2), -_MOST_CLEARING) * min(weight, 1.0)
        self.credit = min(self.credit + evidence, most)
        if self.credit < 0:
            self.start_afresh()


def _bounded(excess: float) -> float:
    return _ROW_FLOOR if excess < _ROW_FLOOR else _ROW_CEILING if excess > _ROW_CEILING else excess
