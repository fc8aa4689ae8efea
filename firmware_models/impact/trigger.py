"""The cheap first stage: it nominates places where the whitened signal holds more energy than noise would.

Energy is taken in a few bands, each against its own recent level, because gusts swell some bands and not others.
"""

import math
from collections import deque
from collections.abc import Mapping

import numpy as np

from firmware_models.impact.channel import FRAME
from firmware_models.impact.history import History

CELL = 8
_CELLS_PER_FRAME = FRAME // CELL
_SPANS = (1, 2, 4, 8)  # in cells; each doubles the one before
_OVERLAP = _SPANS[-1] - 1
_SIGMAS = 4.0
_LEVEL_FRAMES = 5
_WITHOUT_LOUDEST = 1.1  # makes up for leaving the loudest frame out of a level
_FADING_CELLS = 6  # what fades e-fold this fast or faster is the tail of the last peak, and no new one
_APART = 16  # cells; of two nominees closer than this only the stronger stands
_AROUND = 64  # cells on each side of a nominee that confirm it
_OWN = slice(_AROUND - 2, _AROUND + 10)
_LOUDEST_CELL = 4.0  # times the median

_COSINES = np.cos(np.pi / CELL * np.outer(np.arange(CELL) + 0.5, np.arange(CELL)))
_TO_BANDS = (_COSINES / np.linalg.norm(_COSINES, axis=0)).astype(np.float32)
_ONES = np.ones(_CELLS_PER_FRAME, np.float32)
# By Wilson and Hilferty's rule, the energy that is as rare as _SIGMAS, for each span and number of channels.
_SAMPLES = np.outer(_SPANS, [1, 1, 2, 3, 4]) * CELL
_LIMITS = (_SAMPLES * (1 - 2 / (9 * _SAMPLES) + _SIGMAS * np.sqrt(2 / (9 * _SAMPLES))) ** 3).astype(np.float32)


class _Energy:
    """One channel's energy in each cell, in units of the noise."""

    def __init__(self, start: int) -> None:
        self._bands = History(4 * _AROUND * CELL)
        self._bands.end = start
        self._levels = np.ones((_LEVEL_FRAMES - 1, CELL), np.float32)
        self._cells = np.zeros(_OVERLAP, np.float32)

    def push(self, white: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cells, after the last _OVERLAP of the block before, and which frames held any signal."""
        bands = np.square(white.reshape(-1, CELL) @ _TO_BANDS).reshape(-1, _CELLS_PER_FRAME, CELL)
        self._bands.append(bands.ravel())
        missing = np.isnan(bands[:, :, 0])
        bands[missing] = 0
        heard = _CELLS_PER_FRAME - missing.sum(axis=1)
        levels = np.where(heard[:, None] > CELL, _ONES @ bands / np.maximum(heard, 1)[:, None], 1)
        levels = np.concatenate([self._levels, levels], dtype=np.float32)
        self._levels = levels[1 - _LEVEL_FRAMES :]
        cells = np.concatenate([self._cells, (bands @ (1 / _usual_levels(levels))[:, :, None]).ravel()])
        self._cells = cells[-_OVERLAP:]
        return cells, heard > 0

    def own_cells(self, position: int) -> np.ndarray | None:
        """The cells of a nominee, against the noise on both sides of it. None where too little is known."""
        bands = self._bands.read(position - _AROUND * CELL, position + _AROUND * CELL).reshape(-1, CELL)
        totals = bands @ _ONES[:CELL]
        totals[_OWN] = np.nan
        known = np.sort(totals[totals > 0])
        if len(known) < _AROUND // 4:
            return None
        quiet = bands[totals <= _LOUDEST_CELL * known[len(known) // 2]]
        return np.fmax(bands[_OWN] @ (len(quiet) / (quiet.sum(axis=0) + 1e-6)), 0)


class Trigger:
    """Nominates for each channel alone and for all together."""

    def __init__(self) -> None:
        self.nominees: deque[int] = deque()
        self._energies: dict[int, _Energy] = {}
        self._end = 0
        self._peak = (-_OVERLAP, 0.0)
        self._leader: tuple[int, float] | None = None

    def push(self, white: Mapping[int, np.ndarray], count: int) -> None:
        """Take `count` whitened samples of each channel, and add the positions that stand out to `nominees`."""
        first = self._end // CELL - _OVERLAP
        for index in white.keys() - self._energies.keys():
            self._energies[index] = _Energy(self._end)
        self._end += count
        if white:
            cells, heard = zip(*(self._energies[index].push(samples) for index, samples in white.items()), strict=True)
            live = np.sum(heard, axis=0).repeat(_CELLS_PER_FRAME) if len(white) > 1 else 1
            scores = _scores(np.array(cells), live)
            hot = np.flatnonzero(scores > 1)
            for cell, score in zip((hot + first).tolist(), scores[hot].tolist(), strict=True):
                self._consider(cell, score)
        self._settle(self._end // CELL - _OVERLAP)

    def confirms(self, position: int) -> bool:
        """Whether a nominee still stands out now that the noise after it is known. Most of a gust's do not."""
        cells = [own for energy in self._energies.values() if (own := energy.own_cells(position)) is not None]
        return bool(cells) and bool(_scores(np.array(cells), len(cells)).max() > 1)

    def _consider(self, cell: int, score: float) -> None:
        self._settle(cell)
        last, height = self._peak
        if score > height * math.exp((last - cell) / _FADING_CELLS):
            self._peak = cell, score
            if self._leader is None or score > self._leader[1]:
                self._leader = self._peak

    def _settle(self, cell: int) -> None:
        if self._leader is not None and cell - self._leader[0] > _APART:
            self.nominees.append(self._leader[0] * CELL)
            self._leader = None


def _usual_levels(levels: np.ndarray) -> np.ndarray:
    """For each frame, the mean of its level and those just before it, without the loudest, perhaps a strike."""
    count = len(levels) - _LEVEL_FRAMES + 1
    recent = np.array([levels[first : first + count] for first in range(_LEVEL_FRAMES)])
    recent = np.minimum(recent, _LOUDEST_CELL * recent.min(axis=0))
    return (recent.sum(axis=0) - recent.max(axis=0)) * (_WITHOUT_LOUDEST / (_LEVEL_FRAMES - 1)) + 1e-6


def _scores(cells: np.ndarray, live: np.ndarray | int) -> np.ndarray:
    """For each cell of (channel, cell), the greatest energy of a span that starts there, as a share of its limit."""
    count = cells.shape[1] - _OVERLAP
    scores = np.zeros(count, np.float32)
    for span, limits in zip(_SPANS, _LIMITS, strict=True):
        if span > 1:
            cells = cells[:, : -span // 2] + cells[:, span // 2 :]
        np.maximum(scores, cells[:, :count].max(axis=0) / limits[1], out=scores)
        if len(cells) > 1:
            np.maximum(scores, cells[:, :count].sum(axis=0) / limits[live], out=scores)
    return scores
