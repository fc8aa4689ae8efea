"""Array operations that carry on from one block of rows to the next.

Each keeps what it needs under a key, and must be called once for every block. So a result never depends on how the
rows were cut into blocks, and saving `values` is enough to resume after a reboot.
"""

import math

import numpy as np


class Memory:
    def __init__(self, values: dict[str, list[float]] | None = None) -> None:
        self.values = {} if values is None else values

    def windows(self, key: str, values: np.ndarray, length: int) -> np.ndarray:
        """For each value, the last `length` up to it, oldest first; NaN before the first ever."""
        joined = np.concatenate([self.values.get(key, [math.nan] * (length - 1)), values])
        self.values[key] = joined[len(values) :].tolist()
        return joined[np.arange(len(values))[:, None] + np.arange(length)]

    def previous(self, key: str, values: np.ndarray) -> np.ndarray:
        joined = self._after_last(key, values, math.nan)
        self.values[key] = [float(joined[-1])]
        return joined[:-1]

    def hold(self, key: str, values: np.ndarray, initial: float = math.nan) -> np.ndarray:
        """Each NaN replaced by the last number before it."""
        joined = self._after_last(key, values, initial)
        held = joined[np.maximum.accumulate(np.arange(len(joined)) * ~np.isnan(joined))]
        self.values[key] = [float(held[-1])]
        return held[1:]

    def tally(self, key: str, count: np.ndarray, reset: np.ndarray) -> np.ndarray:
        """How many rows have counted since the last that reset."""
        total = np.cumsum(self._after_last(key, count, 0.0))
        total[1:] -= np.maximum.accumulate(total[1:] * reset)
        self.values[key] = [float(total[-1])]
        return total[1:]

    def run(self, key: str, condition: np.ndarray) -> np.ndarray:
        """For how many rows running the condition has held."""
        return self.tally(key, condition, ~condition)

    def latch(self, key: str, on: np.ndarray, off: np.ndarray) -> np.ndarray:
        return self.hold(key, np.where(on, 1.0, np.where(off, 0.0, np.nan)), 0.0) > 0

    def smooth(self, key: str, values: np.ndarray, share: float) -> np.ndarray:
        """An exponential moving average that starts at the first number and passes over NaN."""
        (level,) = self.values.get(key, [math.nan])
        levels = []
        for value in values.tolist():
            if not math.isnan(value):
                level = value if math.isnan(level) else level + share * (value - level)
            levels.append(level)
        self.values[key] = [level]
        return np.array(levels)

    def _after_last(self, key: str, values: np.ndarray, initial: float) -> np.ndarray:
        (last,) = self.values.get(key, [initial])
        return np.concatenate([[last], values])
