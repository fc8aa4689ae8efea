"""The recent part of an endless series, addressed by position from its start."""

import numpy as np


class History:
    """Holds the last block and `keep` values before it. Anything else reads as `blank`."""

    def __init__(self, keep: int, *, blank: float = np.nan) -> None:
        self._keep = keep
        self._blank = blank
        self._values = np.empty(0, np.float32)
        self.end = 0

    def append(self, block: np.ndarray) -> None:
        self._values = np.concatenate([self._values[-self._keep :], block], dtype=np.float32)
        self.end += len(block)

    def read(self, start: int, stop: int) -> np.ndarray:
        """Values `start` to `stop`, which the caller must not change."""
        held = self.end - len(self._values)
        if held <= start and stop <= self.end:
            return self._values[start - held : stop - held]
        values = np.full(stop - start, self._blank, np.float32)
        first, last = max(start, held), min(stop, self.end)
        if first < last:
            values[first - start : last - start] = self._values[first - held : last - held]
        return values
