"""What every kind of vibration recording has in common."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from drivers.errors import InputError

CHANNELS = ("x", "y", "z", "mic")
COUNTS_PER_G = 2048
BLOCK_SAMPLES = 65536


@dataclass(frozen=True)
class Recording:
    """`blocks()` reads it from the start as (n, 4) float32: x, y and z in g and the microphone in volts.

    Absent channels and samples are NaN. `start_time` is in Unix seconds, where the file states it.
    """

    name: str
    rate_hz: float
    blocks: Callable[[], Iterator[np.ndarray]]
    start_time: float | None = None
    notes: list[str] = field(default_factory=list)


def blank_block(count: int) -> np.ndarray:
    """Laid out channel by channel, which is how the detector reads it."""
    return np.full((count, len(CHANNELS)), np.nan, np.float32, order="F")


def numbered_columns(name: str, columns: Mapping[str, str], width: int) -> dict[str, int]:
    """Columns chosen by their number from 1, as indices."""
    for ours, number in columns.items():
        if not (number.isdecimal() and 1 <= int(number) <= width):
            raise InputError(f"{name}: it has no column {number!r} for {ours}; give a number from 1 to {width}")
    return {ours: int(number) - 1 for ours, number in columns.items()}
