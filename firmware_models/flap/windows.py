"""Cutting a stream of load samples into ten-minute windows."""

import logging
from collections.abc import Iterator, Mapping

import numpy as np

log = logging.getLogger(__name__)

WINDOW_S = 600.0
#: The share of a window that must hold good samples.
MIN_COVERAGE = 0.7
MAX_RATE_HZ = 500
BLADES = (1, 2, 3)

FLAPWISE = tuple(f"flapwise_{blade}" for blade in BLADES)
EDGEWISE = tuple(f"edgewise_{blade}" for blade in BLADES)
COMMANDS = tuple(f"flap_command_{blade}" for blade in BLADES)
REQUIRED = ("wind_speed", "rotor_speed", "pitch", *FLAPWISE, *EDGEWISE, *COMMANDS)
OPTIONAL = ("power", "tower_fore_aft", "tower_side_side")
COLUMNS = ("time", *REQUIRED, *OPTIONAL)

#: Columns by name, of one length; NaN is missing.
Window = Mapping[str, np.ndarray]

_MAX_SAMPLES = int(WINDOW_S * MAX_RATE_HZ)
_ROUNDING_S = 1e-4
_BLOCK = 20_000


class WindowCutter:
    """A window starts with the first sample that falls outside the last, so a clock step starts a new one."""

    def __init__(self) -> None:
        self._blocks: list[np.ndarray] = []
        self._count = 0

    def add(self, columns: Window) -> list[Window]:
        """The windows that these samples complete. A column that is absent is missing."""
        missing = np.full(len(columns["time"]), np.nan)
        rows = np.column_stack([columns.get(name, missing) for name in COLUMNS]).astype(float, copy=False)
        rows = rows[np.isfinite(rows[:, 0])]
        windows = []
        while len(rows):
            start = (self._blocks[0] if self._blocks else rows)[0, 0]
            age = rows[: _MAX_SAMPLES - self._count, 0] - start
            outside = np.flatnonzero((age < 0) | (age >= WINDOW_S - _ROUNDING_S))
            taken = outside[0] if len(outside) else len(age)
            if taken:
                self._blocks.append(rows[:taken])
                self._count += taken
            rows = rows[taken:]
            if len(rows):
                windows.append(self.flush())
        return windows

    def flush(self) -> Window:
        """End the window early; it may be empty."""
        rows = np.concatenate(self._blocks or [np.empty((0, len(COLUMNS)))])
        self._blocks, self._count = [], 0
        return dict(zip(COLUMNS, rows.T, strict=True))


def windows_of(recording: Window) -> Iterator[Window]:
    """A whole recording's windows. A remainder too short to judge is left out, unless it is all there is."""
    cutter, count = WindowCutter(), 0
    for first in range(0, len(recording["time"]), _BLOCK):
        for window in cutter.add({name: values[first : first + _BLOCK] for name, values in recording.items()}):
            count += 1
            yield window
    rest = cutter.flush()
    span = np.ptp(rest["time"]) if len(rest["time"]) else 0.0
    if not count or span >= MIN_COVERAGE * WINDOW_S:
        yield rest
    elif span >= 1:
        log.warning("the last %.0f s are too short for a window, and were left out", span)
