"""The cheap first stage: it nominates places where the whitened signal holds more energy than noise would."""

import math
from collections import deque
from collections.abc import Mapping

import numpy as np

from firmware_models.impact.channel import FRAME

CELL = 8
_CELLS_PER_FRAME = FRAME // CELL
_SPANS = (1, 2, 4, 8)  # in cells; each doubles the one before
_OVERLAP = _SPANS[-1] - 1
_LEVEL_FRAMES = 5
_WITHOUT_LOUDEST = 1.1  # makes up for leaving the loudest frame out
_SIGMAS = 4.0
_FADING_CELLS = 6  # what fades e-fold this fast or faster is the tail of the last peak, and no new one
_APART = 16  # cells; of two nominees closer than this only the stronger stands
_ONES = np.ones(_CELLS_PER_FRAME, np.float32)
# A cosine transform of each cell, as gusts swell some bands and leave others alone.
_TO_BANDS = np.cos(np.pi / CELL * np.outer(np.arange(CELL) + 0.5, np.arange(CELL))).astype(np.float32)
_TO_BANDS /= np.linalg.norm(_TO_BANDS, axis=0)


def _energy_limit(samples: np.ndarray | int) -> np.ndarray:
    """The chi-squared quantile that is as rare as _SIGMAS of a normal variable, by Wilson and Hilferty's rule."""
    count = np.asarray(samples, np.float32)
    spread = 2 / (9 * count)
    return count * (1 - spread + _SIGMAS * np.sqrt(spread)) ** 3


def _usual_levels(levels: np.ndarray) -> np.ndarray:
    """For each frame, the mean of its level and those just before it, without the loudest, perhaps a strike."""
    count = len(levels) - _LEVEL_FRAMES + 1
    recent = np.array([levels[first : first + count] for first in range(_LEVEL_FRAMES)])
    recent = np.minimum(recent, 4 * recent.min(axis=0))
    return (recent.sum(axis=0) - recent.max(axis=0)) * (_WITHOUT_LOUDEST / (_LEVEL_FRAMES - 1)) + 1e-6


class _Energy:
    """One channel's energy in each cell, in units of the noise around it."""

    def __init__(self) -> None:
        self._levels = np.ones((_LEVEL_FRAMES - 1, CELL), np.float32)
        self._cells = np.zeros(_OVERLAP, np.float32)

    def push(self, white: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cells, after the last _OVERLAP of the block before, and which frames held any signal."""
        bands = np.square(white.reshape(-1, CELL) @ _TO_BANDS).reshape(-1, _CELLS_PER_FRAME, CELL)
        missing = np.isnan(bands[:, :, 0])
        bands[missing] = 0
        heard = _CELLS_PER_FRAME - missing.sum(axis=1)
        levels = np.where(heard[:, None] > CELL, _ONES @ bands / np.maximum(heard, 1)[:, None], 1)
        levels = np.concatenate([self._levels, levels], dtype=np.float32)
        self._levels = levels[1 - _LEVEL_FRAMES :]
        cells = (bands @ (1 / _usual_levels(levels))[:, :, None])[:, :, 0]
        joined = np.concatenate([self._cells, cells.ravel()])
        self._cells = joined[-_OVERLAP:]
        return joined, heard > 0


class Trigger:
    """Nominates for each channel alone and for all together."""

    def __init__(self) -> None:
        self._energies: dict[int, _Energy] = {}
        self._end = 0
        self._leader: tuple[int, float] | None = None
        self._peak = (-_OVERLAP, 0.0)
        self.nominees: deque[int] = deque()

    def push(self, white: Mapping[int, np.ndarray], count: int) -> None:
        """Take `count` whitened samples of each channel, and add the positions that stand out to `nominees`."""
        first = self._end // CELL - _OVERLAP
        for index in white.keys() - self._energies.keys():
            self._energies[index] = _Energy()
        self._end += count
        if white:
            scores = self._scores([self._energies[index].push(samples) for index, samples in white.items()])
            hot = np.flatnonzero(scores > 1)
            for cell, score in zip((hot + first).tolist(), scores[hot].tolist(), strict=True):
                self._settle(cell)
                last, height = self._peak
                if score > height * math.exp((last - cell) / _FADING_CELLS):
                    self._peak = cell, score
                    if self._leader is None or score > self._leader[1]:
                        self._leader = self._peak
        self._settle(self._end // CELL - _OVERLAP)

    def _scores(self, channels: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
        scores = np.maximum.reduce([self._score(cells, 1) for cells, _ in channels])
        if len(channels) > 1:
            live = np.maximum(np.sum([heard for _, heard in channels], axis=0), 1)
            together = self._score(np.sum([cells for cells, _ in channels], axis=0), live[:, None])
            scores = np.maximum(scores, together)
        return scores.ravel()

    def _score(self, cells: np.ndarray, channels: np.ndarray | int) -> np.ndarray:
        """For each cell, the greatest energy of a span that starts there, as a share of its limit."""
        count = len(cells) - _OVERLAP
        scores = np.zeros((count // _CELLS_PER_FRAME, _CELLS_PER_FRAME), np.float32)
        for span in _SPANS:
            if span > 1:
                cells = cells[: -span // 2] + cells[span // 2 :]
            limit = _energy_limit(span * CELL * channels)
            np.maximum(scores, cells[:count].reshape(scores.shape) / limit, out=scores)
        return scores

    def _settle(self, cell: int) -> None:
        if self._leader is not None and cell - self._leader[0] > _APART:
            self.nominees.append(self._leader[0] * CELL)
            self._leader = None
