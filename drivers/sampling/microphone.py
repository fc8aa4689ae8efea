"""Reading the converter on absolute deadlines, and putting its readings on an even grid.

The converter has no clock of its own, so each reading is dated. A deadline that has passed is counted as missed
and never made up in a burst.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from drivers.chips.mcp3x08 import BITS, Mcp3x08, SpiBus
from drivers.clock import Clock
from drivers.errors import SensorError
from drivers.sampling.batch import BATCH_S, NOMINAL_PERIOD_S, Batch
from drivers.sampling.dead_runs import DeadRunFilter

LONGEST_BRIDGE_S = 0.0035
_SLOTS = round(BATCH_S / NOMINAL_PERIOD_S)
_RETRY_S = 0.5
_FLAT_S = 600.0  # a 10-bit converter on a parked rotor can rest on one code for a long time
_SMOOTHING = 0.05


def onto_grid(times: np.ndarray, values: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """Straight lines between readings; NaN outside them and in holes too long to bridge."""
    if len(times) < 2:
        return np.full(len(grid), np.nan)
    after = np.clip(np.searchsorted(times, grid), 1, len(times) - 1)
    nearest = np.minimum(np.abs(times[after] - grid), np.abs(grid - times[after - 1]))
    bridged = (times[after] - times[after - 1] <= LONGEST_BRIDGE_S) & (grid >= times[0]) & (grid <= times[-1])
    return np.where(bridged | (nearest < NOMINAL_PERIOD_S / 4), np.interp(grid, times, values), np.nan)


class MicrophoneSampler:
    def __init__(self, open_bus: Callable[[], SpiBus], chip: str, channel: int, reference_v: float, clock: Clock):
        self._open_bus, self._chip_name, self._channel = open_bus, chip, channel
        self._reference_v, self._clock = reference_v, clock
        self._chip: Mcp3x08 | None = None
        self._dead_runs = DeadRunFilter(0, (1 << BITS[chip]) - 1)
        self._slot: int | None = None
        self._carried: tuple[list[float], list[int]] = ([], [])
        self._lateness_s = self._jitter_s = 0.0
        self._missed = self._clipped = 0
        self._last_change_s = clock.monotonic()

    def next_batch(self) -> Batch:
        try:
            self._chip = self._chip or Mcp3x08(self._open_bus(), self._chip_name, self._channel)
            return self._sample(self._chip)
        except (SensorError, OSError) as error:
            problem = f"SPI error ({error.strerror}); check the cable" if isinstance(error, OSError) else str(error)
        self._slot = None
        self._clock.sleep(_RETRY_S)
        return Batch(self._clock.monotonic(), NOMINAL_PERIOD_S, np.empty((0, 1)), "bus error", problem, self._figures())

    def _sample(self, chip: Mcp3x08) -> Batch:
        now_slot = math.ceil(self._clock.monotonic() / NOMINAL_PERIOD_S)
        if self._slot is None:
            chip.read()  # the first conversion after power-up is not to be trusted
        if self._slot is None or now_slot - self._slot > _SLOTS:
            self._missed += 0 if self._slot is None else now_slot - self._slot
            self._slot, self._carried = now_slot, ([], [])
            self._dead_runs.reset()
        first, self._slot = self._slot, self._slot + _SLOTS
        times, codes = self._read_slots(chip, first, self._slot)
        self._measure_timing(np.array(times))
        # Readings come a steady moment after their deadlines. A grid that lags as much needs the least interpolation.
        grid = np.arange(first, self._slot) * NOMINAL_PERIOD_S + self._lateness_s
        even = onto_grid(np.array(self._carried[0] + times), np.array(self._carried[1] + codes), grid)
        self._carried = (times[-1:], codes[-1:])
        start_s = float(grid[0]) - self._dead_runs.held * NOMINAL_PERIOD_S
        volts = (self._dead_runs.apply(even[:, None]) / chip.codes - 0.5) * self._reference_v
        loss, problem = self._judge(codes, chip.codes - 1)
        if loss == "stuck":
            volts[:] = np.nan
        return Batch(start_s, NOMINAL_PERIOD_S, volts, loss, problem, self._figures())

    def _read_slots(self, chip: Mcp3x08, slot: int, end: int) -> tuple[list[float], list[int]]:
        """The hot loop: a thousand turns a second."""
        monotonic, sleep, read = self._clock.monotonic, self._clock.sleep, chip.read
        times, codes = [], []
        while slot < end:
            wait = slot * NOMINAL_PERIOD_S - monotonic()
            if wait > -NOMINAL_PERIOD_S * 0.7:
                sleep(wait)
                times.append(monotonic())
                codes.append(read())
            slot += 1
        return times, codes

    def _measure_timing(self, times: np.ndarray) -> None:
        self._missed += _SLOTS - len(times)
        if len(times) > _SLOTS // 2:
            lateness = np.sort((times + 1e-6) % NOMINAL_PERIOD_S) - 1e-6
            self._lateness_s += _SMOOTHING * (float(lateness[len(times) // 2]) - self._lateness_s)
            self._jitter_s += _SMOOTHING * (float(lateness.std()) - self._jitter_s)

    def _judge(self, codes: list[int], top: int) -> tuple[str, str | None]:
        """Why any samples of this batch are missing, and what is wrong with the input, if anything."""
        self._clipped += codes.count(0) + codes.count(top)
        if self._dead_runs.dead:
            return "saturated", "the input sits at a rail; check the converter's power, the bias and microphone.channel"
        if codes and min(codes) != max(codes):
            self._last_change_s = self._clock.monotonic()
        elif self._clock.monotonic() - self._last_change_s > _FLAT_S:
            return "stuck", f"the input has not changed for {_FLAT_S / 60:g} minutes; check the disc and its amplifier"
        return "missed deadlines", None

    def _figures(self) -> dict[str, Any]:
        return {"jitter_us": round(self._jitter_s * 1e6), "missed": self._missed, "clipped": self._clipped}
