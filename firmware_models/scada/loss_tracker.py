"""From each row's excess wind to a raised or cleared alarm.

Excess wind is the log of the measured wind over the wind that the rotor's state implies. Weather moves it by a few
percent for hours, so three tests share the work: a gross loss over 5 rows, a sudden one over 32 rows against the rows
just before them, and a lasting one over about a day of production. All are measured from a baseline that follows the
seasons, but slowly, only so far, and never while a loss is suspected.
"""

import math
import statistics
from copy import deepcopy
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Annotated

from pydantic import Field, FiniteFloat, NonNegativeInt, PositiveFloat

from firmware_models.scada.turbine import Stored

WINDOW_ROWS = 32
GROSS_ROWS = 5

#: One row counts as no less and no more than these, so that neither a wake nor a partial stop sways a window.
_ROW_FLOOR, _ROW_CEILING = -0.04, 0.18
#: Weather lingers: this share of the excess just before the window is expected within it.
_LINGERING_SHARE = 0.5
_BEFORE_ROWS = 24
_LASTING_ROWS_AT_10_MIN = 144
_BASELINE_SLOWNESS = 10  # times slower than the lasting test, which must see a loss first
_BASELINE_FLOOR, _BASELINE_CEILING = -0.06, 0.035
_TELLING_SLACK, _MOST_NEEDLESS_SLACK = 0.01, 0.7
_QUIET_SHARE = 0.7
#: An alarm clears on this many rows' worth of healthy evidence: few while it is new, more once it has lasted.
_CLEAR_ROWS_NEW, _CLEAR_ROWS_OLD = 14, 48
#: Excess under this share of the sudden limit is evidence of health.
_CLEAR_BAR_NEW, _CLEAR_BAR_OLD = 0.7, 0.4
#: So is excess under this share of what the alarm has typically seen.
_CLEAR_BAR_OF_TYPICAL, _TYPICAL_ROWS = 0.42, 600
_OLD_ALARM_ROWS = 150
_MOST_CLEARING = 1.5
_ESTIMATE_ROWS = 60
_MOST_WEATHER_SHARE = 1 / 3
_ONE_WINDOW = Field(min_length=WINDOW_ROWS, max_length=WINDOW_ROWS)


class Limits(Stored):
    """The excess wind at which each test raises the alarm, on rows of the usual scatter."""

    sudden: float = Field(gt=0)
    lasting: float = Field(gt=0)
    gross: float = Field(gt=0)


@dataclass
class Track:
    """All that the tracker remembers."""

    excess: Annotated[list[FiniteFloat], _ONE_WINDOW] = field(default_factory=lambda: [0.0] * WINDOW_ROWS)
    weights: Annotated[list[PositiveFloat], _ONE_WINDOW] = field(default_factory=lambda: [1.0] * WINDOW_ROWS)
    baseline: FiniteFloat = 0.0
    needless_slack: FiniteFloat = 0.0
    #: The excess just before the window, and over about a day.
    before: FiniteFloat = 0.0
    lasting: FiniteFloat = 0.0
    raised: bool = False
    credit: FiniteFloat = 0.0
    #: The rows that have borne the alarm out, and their mean excess.
    age: NonNegativeInt = 0
    typical: FiniteFloat = 0.0
    #: The recent excess while raised, and the rows behind it.
    estimate: FiniteFloat = 0.0
    estimate_rows: NonNegativeInt = 0


class LossTracker:
    def __init__(self, limits: Limits, step_s: float, track: Track | None = None) -> None:
        self._limits = limits
        self._lasting_share = math.sqrt(min(step_s, 600) / 600) / _LASTING_ROWS_AT_10_MIN
        self._load(deepcopy(track) or Track())

    def _load(self, track: Track) -> None:
        self.track = track
        self._weight_sum = math.fsum(track.weights)
        self._weighted_sum = math.fsum(w * _bounded(x) for w, x in zip(track.weights, track.excess, strict=True))

    def push(self, excess: float, weight: float, slack: float) -> tuple[float, float, bool, float]:
        """One row. `weight` is 1 at the usual scatter, and the true excess may be greater by up to `slack`.

        Returns the score as a share of the threshold, the sudden test's excess, the alarm, and the estimated excess.
        """
        track, limits = self.track, self._limits
        excess += track.needless_slack * slack - track.baseline
        self._slide(excess, weight)
        mean = self._weighted_sum / self._weight_sum
        sudden = (mean - _LINGERING_SHARE * max(track.before, 0.0)) * math.sqrt(self._weight_sum / WINDOW_ROWS)
        track.lasting += self._lasting_share * min(weight, 1.0) * (_bounded(excess) - track.lasting)
        score = max(sudden / limits.sudden, track.lasting / limits.lasting, self._gross_score())
        if track.raised:
            self._weigh_clearing(excess, weight, (1 - track.needless_slack) * slack)
        elif score > 1:
            self.raise_alarm()
        elif score < _QUIET_SHARE:
            self._follow(min(max(excess, _ROW_FLOOR), -_ROW_FLOOR), slack)
        raised = self.track.raised
        return score, sudden, raised, track.estimate if raised else mean

    def raise_alarm(self) -> None:
        """Raise, estimating the loss from the rows since its likeliest onset against those before it."""
        track = self.track
        totals = enumerate(accumulate(reversed(track.excess)), 1)
        rows, total = max(totals, key=lambda since: since[1] / math.sqrt(since[0]))
        track.raised, track.credit = True, _CLEAR_ROWS_NEW
        weather = statistics.median([track.before, *track.excess[:-rows]])
        track.estimate, track.estimate_rows = max(total / rows - _LINGERING_SHARE * weather, track.lasting), rows
        # What was there before the onset is weather, which a mended rotor will show again.
        track.before = max(min(track.before, track.estimate * _MOST_WEATHER_SHARE), 0.0)

    def start_afresh(self, weather: float = 0.0) -> None:
        """Clear the alarm and forget the rows that raised it, as if each had shown only this excess."""
        old, track = self.track, Track(excess=[weather] * WINDOW_ROWS, before=weather)
        track.baseline, track.needless_slack = old.baseline, old.needless_slack
        track.lasting = min(old.lasting, self._limits.sudden * _CLEAR_BAR_OLD)
        self._load(track)

    def _slide(self, excess: float, weight: float) -> None:
        track = self.track
        oldest, oldest_weight = _bounded(track.excess.pop(0)), track.weights.pop(0)
        track.excess.append(excess)
        track.weights.append(weight)
        self._weighted_sum += weight * _bounded(excess) - oldest_weight * oldest
        self._weight_sum += weight - oldest_weight
        if not track.raised:
            track.before += (oldest - track.before) / _BEFORE_ROWS

    def _follow(self, excess: float, slack: float) -> None:
        """Ordinary rows move the baseline. De-rated ones show how much of their allowance this rotor does not need."""
        track = self.track
        if slack < _TELLING_SLACK:
            moved = track.baseline + self._lasting_share / _BASELINE_SLOWNESS * excess
            track.baseline = min(max(moved, _BASELINE_FLOOR), _BASELINE_CEILING)
        else:
            moved = track.needless_slack - self._lasting_share * excess / max(slack, -_ROW_FLOOR)
            track.needless_slack = min(max(moved, 0.0), _MOST_NEEDLESS_SLACK)

    def _gross_score(self) -> float:
        """All but one of the last rows must be far out. It says nothing until it is near its limit."""
        track = self.track
        if track.excess[-1] < self._limits.gross / 2:
            return -math.inf
        recent = zip(track.excess[-GROSS_ROWS:], track.weights[-GROSS_ROWS:], strict=True)
        score = sorted(excess * math.sqrt(weight) for excess, weight in recent)[1] / self._limits.gross
        return score if score > _QUIET_SHARE else -math.inf

    def _weigh_clearing(self, excess: float, weight: float, slack: float) -> None:
        """Rows that show the loss earn the alarm credit, up to a cap; healthy rows spend it."""
        track, limit = self.track, self._limits.sudden
        track.estimate_rows = min(track.estimate_rows + 1, _ESTIMATE_ROWS)
        track.estimate += (excess - track.estimate) / track.estimate_rows
        oldness = min(track.age / _OLD_ALARM_ROWS, 1.0)
        bar = limit * (_CLEAR_BAR_NEW + oldness * (_CLEAR_BAR_OLD - _CLEAR_BAR_NEW))
        bar = max(bar + track.before * (1 - oldness / 2), _CLEAR_BAR_OF_TYPICAL * track.typical)
        most = _CLEAR_ROWS_NEW + oldness * (_CLEAR_ROWS_OLD - _CLEAR_ROWS_NEW)
        evidence = max((excess + slack - bar) / (limit / 2), -_MOST_CLEARING) * min(weight, 1.0)
        track.credit = min(track.credit + evidence, most)
        if track.credit == most:
            track.age += 1
            track.typical += (_bounded(excess) - track.typical) / min(track.age, _TYPICAL_ROWS)
        elif track.credit < 0:
            recent = statistics.fmean(track.excess[-_CLEAR_ROWS_NEW:])
            self.start_afresh(min(max(recent, 0.0), limit / 2))


def _bounded(excess: float) -> float:
    return _ROW_FLOOR if excess < _ROW_FLOOR else _ROW_CEILING if excess > _ROW_CEILING else excess
