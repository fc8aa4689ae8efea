"""One sensor channel on its way from raw samples to white noise, through gaps and dead spells."""

from collections import deque

import numpy as np

from firmware_models.impact.filters import HighPass, convolve_chunks
from firmware_models.impact.history import History
from firmware_models.impact.whitening import HOP, ORDER, Whitener

FRAME = HOP
LONGEST_HOLE = 3  # up to this many missing samples are bridged; more are a gap
_EPOCH = 16 * FRAME  # the whitening filter is refitted this often, and each frame while it is new
_KEEP = _EPOCH + 2 * FRAME
_STUCK = 128  # this many equal samples come from a dead or saturated sensor
_HOLE_ECHO = 8  # most of a bridged hole's error has left the whitening filter after this many samples
_LARGEST = 1e7
_LONG_AGO = 2**30


class Channel:
    """Keeps the recent `raw` and `high_passed` samples, each NaN where it is unknown."""

    def __init__(self, rate_hz: float, start: int) -> None:
        self.high_pass = HighPass(rate_hz)
        self.whitener = Whitener()
        self.raw = History(_KEEP)
        self.high_passed = History(_KEEP)
        self._white = History(_EPOCH + HOP)
        self.raw.end = self.high_passed.end = self._white.end = self._learned = start
        self.watched = 0
        self._last = np.float32(np.nan)
        self._missing_for = _LONG_AGO
        self._last_missing = start
        self._filters: deque[tuple[int, np.ndarray, bool]] = deque()

    @property
    def live(self) -> bool:
        return self.whitener.taps is not None and self._missing_for < 4 * FRAME

    def taps_at(self, position: int) -> np.ndarray | None:
        """The whitening filter that was in use at a recent position."""
        return next((taps for start, taps, _ in reversed(self._filters) if start <= position), None)

    def calm_at(self, position: int) -> bool:
        return next((calm for start, _, calm in reversed(self._filters) if start <= position), False)

    def push(self, samples: np.ndarray) -> np.ndarray:
        """Whitened samples, NaN where there are none, for a whole number of frames."""
        start = self.raw.end
        while len(self._filters) > 1 and self._filters[1][0] < start - _KEEP:
            self._filters.popleft()
        missing = _unusable(samples)
        if self._missing_for or missing.any():
            samples = np.where(missing, np.float32(np.nan), samples)
            self.high_passed.append(self._bridge(samples, missing))
            self._last_missing = start + len(samples)
        else:
            self.high_passed.append(self.high_pass.push(np.diff(samples, prepend=self._last)))
            self._last = samples[-1]
        self.raw.append(samples)
        white = self._whiten(start, self.raw.end)
        if self._last_missing >= start - ORDER:
            white[_any_within(self.raw, _HOLE_ECHO, start) | _any_within(self.high_passed, ORDER, start)] = np.nan
        self.watched += len(white) - int(np.count_nonzero(np.isnan(white)))
        return white

    def response(self, samples: np.ndarray) -> np.ndarray:
        """What the high-pass and the present whitening filter make of these samples; zeros while still learning."""
        if self.whitener.taps is None:
            return np.zeros(len(samples))
        high_passed = np.convolve(np.diff(samples, prepend=0), self.high_pass.step_response(len(samples)))
        return np.convolve(high_passed[: len(samples)], self.whitener.taps)[: len(samples)]

    def _bridge(self, samples: np.ndarray, missing: np.ndarray) -> np.ndarray:
        """High-pass with the last value held through what is missing, and the jump across a gap left out."""
        places = np.arange(len(samples) + 1)
        newest = np.maximum.accumulate(np.where(np.append(True, missing), -self._missing_for, places))
        held = np.append(self._last, samples)[np.maximum(newest, 0)]
        in_gap = places - newest > LONGEST_HOLE
        differences = np.diff(held)
        differences[in_gap[:-1]] = 0
        self._last, self._missing_for = held[-1], min(int(places[-1] - newest[-1]), _LONG_AGO)
        return np.where(in_gap[1:], np.float32(np.nan), self.high_pass.push(differences))

    def _whiten(self, start: int, end: int) -> np.ndarray:
        if self.whitener.taps is None and self._missing_for >= end - start:
            self._white.append(unknown := np.full(end - start, np.nan, np.float32))
            self._learned = end
            return unknown
        pieces = []
        while start < end:
            due = self._learned + (_EPOCH if self.whitener.settled else FRAME)
            stop = min(end, due)
            pieces.append(self._filter(start, stop))
            self._white.append(pieces[-1])
            if stop == due:
                self.whitener.learn(*(kept.read(self._learned - HOP, due) for kept in (self.high_passed, self._white)))
                self._learned = due
                if self.whitener.taps is not None:
                    self._filters.append((due, self.whitener.taps, self.whitener.calm))
            start = stop
        return np.concatenate(pieces)

    def _filter(self, start: int, stop: int) -> np.ndarray:
        if self.whitener.taps is None:
            return np.full(stop - start, np.nan, np.float32)
        samples = self.high_passed.read(start - ORDER, stop)
        if self._last_missing >= start - ORDER:
            samples = np.where(np.isnan(samples), np.float32(0), samples)
        return convolve_chunks(samples, self.whitener.matrix)


def _any_within(history: History, reach: int, start: int) -> np.ndarray:
    """For each sample from `start` on, whether it or one of the `reach` before it is missing."""
    counts = np.cumsum(np.isnan(history.read(start - reach - 1, history.end)))
    return counts[reach + 1 :] > counts[: -reach - 1]


def _unusable(samples: np.ndarray) -> np.ndarray:
    missing = ~(np.abs(samples) < _LARGEST)
    cells = samples.reshape(-1, _STUCK)
    missing.reshape(-1, _STUCK)[(cells == cells[:, :1]).all(axis=1)] = True
    return missing
