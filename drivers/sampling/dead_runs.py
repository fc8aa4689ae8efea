"""Blanking stretches in which a channel does not change, edges included, so that their jump is no impact."""

import numpy as np

#: A hard hit clips too, but it rings, and so leaves a rail sooner than this.
RAIL_SAMPLES = 60
_EDGE = 2
#: Samples are held back until it is known whether a dead stretch has begun in them.
DELAY = RAIL_SAMPLES + _EDGE


class DeadRunFilter:
    def __init__(self, low: float, high: float, stuck_samples: float = np.inf) -> None:
        """`stuck_samples`, at most RAIL_SAMPLES or else infinite, is the longest repeat of a live channel."""
        self._low, self._high, self._stuck_samples = low, high, stuck_samples
        self.reset()

    def reset(self) -> None:
        """After a gap. What was held is dropped: it is too near the fault to trust."""
        self._kept: np.ndarray | None = None
        #: Samples taken in and not yet given out.
        self.held = 0
        #: For the channels that were dead in or just before the latest samples: "saturated" or "stuck".
        self.dead: dict[int, str] = {}

    def apply(self, samples: np.ndarray) -> np.ndarray:
        """The samples that are now settled, from the first one held."""
        if not len(samples):
            return samples
        if self._kept is None:  # a channel that starts on a rail has been there for who knows how long
            self._kept = np.tile(np.where(self._at_rail(samples[0]), samples[0], np.nan), (DELAY, 1))
        window = np.concatenate([self._kept, samples])
        first = len(window) - len(samples) - self.held
        end = max(len(window) - DELAY, first)
        self._kept, self.held = window[-2 * DELAY :], len(window) - end
        self.dead = {}
        repeats = window[1:] == window[:-1]
        suspects = np.flatnonzero(repeats.sum(axis=0) >= min(self._stuck_samples, RAIL_SAMPLES) - 1)
        blanked = window.copy() if len(suspects) else window
        for channel in suspects.tolist():
            self._blank(blanked[:, channel], repeats[:, channel], channel)
        return blanked[first:end]

    def _at_rail(self, values: np.ndarray) -> np.ndarray:
        return (values <= self._low) | (values >= self._high)

    def _blank(self, values: np.ndarray, repeats: np.ndarray, channel: int) -> None:
        edges = np.concatenate([[0], np.flatnonzero(~repeats) + 1, [len(values)]])
        starts, ends = edges[:-1], edges[1:]
        at_rail = self._at_rail(values[starts])
        for run in np.flatnonzero(ends - starts >= np.where(at_rail, RAIL_SAMPLES, self._stuck_samples)):
            values[max(starts[run] - _EDGE, 0) : ends[run] + _EDGE] = np.nan
            self.dead[channel] = "saturated" if at_rail[run] else "stuck"
