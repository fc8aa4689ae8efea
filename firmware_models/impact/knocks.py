"""A knock that returns every turn: the same waveform, at the same angle of the rotor.

Repeats that are not proven to follow the rotor stay impacts, and are only labelled with their interval.
"""

from collections import deque
from dataclasses import replace

import numpy as np

from firmware_models.impact.findings import Finding, Impact, Knock
from firmware_models.impact.measures import Hit
from firmware_models.impact.rotor import Rotor, Turns

_TO_PROVE = 3  # earlier knocks
_ANGLE = 0.03  # turns
_MOST_TURNS_SKIPPED = 3
_FORGOTTEN_S = 3600.0
_REPORT_S = 3600.0
_ALIKE = 0.8
_SLIP = 8  # samples by which two onsets may be judged differently
_STRENGTH_RATIO = 3.0
_ESTABLISHED = 20
_SPEED_CHANGE = 0.2
_CLOCKWORK = 0.006
_ROTOR_VARIES = 0.005
_EVEN = 0.05


class Knocks:
    def __init__(self, rotor: Rotor, rate_hz: float) -> None:
        self._rotor = rotor
        self._rate_hz = rate_hz
        self._recent: deque[Hit] = deque(maxlen=12)
        self._proven: Hit | None = None
        self._angle = 0.0
        self._interval = 1
        self._count = 0
        self._reported_s = -np.inf

    def sort(self, hit: Hit) -> list[Finding] | None:
        """What to report for a knock; None for a hit that is not one."""
        earlier = [other for other in self._recent if _alike(hit, other)][-_TO_PROVE:]
        self._recent.append(hit)
        time_s = hit.impact.offset_s
        if self._proven and time_s - self._proven.impact.offset_s > _FORGOTTEN_S:
            self._proven, self._count = None, 0
        known = self._proven is not None and _alike(hit, self._proven)
        turns = self._rotor.turns(hit.position) if known or len(earlier) == _TO_PROVE else None
        if known and self._is_due(hit, turns):
            self._count += 1
        elif turns and _locked([other.position for other in (*earlier, hit)], turns):
            self._count = self._count + 1 if known else _TO_PROVE + 1
        else:
            self._proven = None if known and self._count < _ESTABLISHED else self._proven
            return None
        self._interval = hit.position - (self._proven if known and self._proven else earlier[-1]).position
        self._proven = hit
        if turns is None:
            return []
        self._angle = turns.angle(hit.position)
        if time_s - self._reported_s < _REPORT_S:
            return []
        self._reported_s = time_s
        return [Knock(time_s, float(turns.lengths[-1]) / self._rate_hz, self._count)]

    def _is_due(self, hit: Hit, turns: Turns | None) -> bool:
        """Whether the next of a proven knock belongs here. One long proven is followed even where gravity misleads."""
        if turns and abs((turns.angle(hit.position) - self._angle + 0.5) % 1 - 0.5) < 2 * _ANGLE:
            return True
        if self._proven is None or self._count < _ESTABLISHED:
            return False
        intervals = (hit.position - self._proven.position) / self._interval
        return turns is None or abs(intervals - 1) < _SPEED_CHANGE

    def labelled(self, hit: Hit) -> Impact:
        """The impact of the hit last sorted, with its interval if it is the latest of an even run of like ones."""
        run = list(self._recent)[-_TO_PROVE - 1 :]
        intervals = np.diff([other.impact.offset_s for other in run])
        if len(run) <= _TO_PROVE or np.ptp(intervals) > _EVEN * intervals.mean():
            return hit.impact
        if not all(_alike(hit, other) for other in run[:-1]):
            return hit.impact
        return replace(hit.impact, repeats_every_s=float(intervals.mean()))


def _alike(one: Hit, other: Hit) -> bool:
    """Whether two waveforms match as well as their noise allows."""
    strengths = sorted([one.impact.strength, other.impact.strength])
    if strengths[1] > _STRENGTH_RATIO * strengths[0]:
        return False
    signals = [max(float(hit.shape @ hit.shape) - len(hit.shape), 1.0) for hit in (one, other)]
    middle = len(one.shape) - 1
    overlap = np.correlate(one.shape, other.shape, "full")[middle - _SLIP : middle + _SLIP + 1].max()
    return bool(overlap > _ALIKE * np.sqrt(signals[0] * signals[1]) - 2 * np.sqrt(len(one.shape)))


def _locked(positions: list[int], turns: Turns) -> bool:
    if len(positions) <= _TO_PROVE or positions[0] < turns.starts[0] - turns.lengths[0]:
        return False
    steps = np.diff([turns.angle(position) for position in positions])
    whole = np.round(steps)
    in_step = np.abs(steps - whole).max() < _ANGLE and whole.min() == 1 and whole.max() <= _MOST_TURNS_SKIPPED
    return bool(in_step) and not _is_clockwork(np.diff(positions) / whole, turns.lengths)


def _is_clockwork(intervals: np.ndarray, turn_lengths: np.ndarray) -> bool:
    """Hits that keep exact time while the rotor does not have only fallen into step with it by chance."""
    if np.ptp(intervals) > _CLOCKWORK * intervals.mean():
        return False
    return bool(np.abs(turn_lengths / intervals.mean() - 1).max() > _ROTOR_VARIES)
