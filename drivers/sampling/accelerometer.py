"""Polling the accelerometer's FIFO, dating its samples, and bringing the chip back after a fault."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from drivers.chips.mpu9250 import FifoError, I2cBus, Mpu9250, explain_bus_error
from drivers.clock import Clock
from drivers.errors import SensorError
from drivers.sampling.batch import BATCH_S, NOMINAL_PERIOD_S, Batch
from drivers.sampling.dead_runs import DeadRunFilter
from drivers.sampling.rate_fit import RateFit

POLL_S = 0.02  # the FIFO is trusted for 56 ms
_RETRY_S = 0.5
_SILENT_S = 0.1
_PROMPT_READ_S = 0.002
_FAILURES_BEFORE_RESTART = 5
_STUCK_S = 2.0
_STUCK_SAMPLES = 16  # the chip's own noise is some 9 counts, so a live axis never repeats itself this long
_RAIL_G = 15.99
_NO_SAMPLES = np.empty((0, 3), np.float32)
_SLOW_BUS = "the FIFO keeps overflowing; set i2c_arm_baudrate=400000, and check that the processor is not overloaded"


class AccelerometerSampler:
    def __init__(
        self, open_bus: Callable[[], I2cBus], address: int, clock: Clock, axes: tuple[int, ...] = (0, 1, 2)
    ) -> None:
        """`axes` gives the chip's axis for each column of a batch."""
        self._open_bus, self._address, self._clock, self._axes = open_bus, address, clock, list(axes)
        self._chip: Mpu9250 | None = None
        self._running = False
        self._fit = RateFit(NOMINAL_PERIOD_S)
        self._dead_runs = DeadRunFilter(-_RAIL_G, _RAIL_G, _STUCK_SAMPLES)
        self._count = 0
        self._last_data_s = self._last_change_s = self._poll_at = 0.0
        self._failures = 0
        self._loss: str | None = None
        self._problem: str | None = None
        self._faults: Counter[str] = Counter()

    def next_batch(self) -> Batch:
        if not self._running:
            self._start_chip()
        if not self._running or self._chip is None:
            return Batch(self._clock.monotonic(), NOMINAL_PERIOD_S, _NO_SAMPLES, None, self._problem, self._figures())
        loss, self._loss = self._loss, None
        first = self._count - self._dead_runs.held
        fresh, trouble = self._collect(self._chip)
        samples = self._dead_runs.apply(fresh)[:, self._axes]
        start_s, period_s = self._fit.time_of(first), self._fit.period_s
        if trouble:
            self._recover(self._chip, trouble)
        elif len(fresh):
            self._failures, self._problem = 0, None
            loss = self._judge_axes() or loss
        return Batch(start_s, period_s, samples, loss, self._problem, self._figures())

    def _start_chip(self) -> None:
        try:
            self._chip = self._chip or Mpu9250(self._open_bus(), self._address, self._clock)
            self._chip.start()
        except (SensorError, OSError) as error:
            self._problem = explain_bus_error(error) if isinstance(error, OSError) else str(error)
            self._clock.sleep(_RETRY_S)
            return
        self._running, self._failures = True, 0
        self._last_change_s = self._clock.monotonic()
        self._restart_count()

    def _restart_count(self) -> None:
        self._dead_runs.reset()
        self._count = 0
        self._last_data_s = self._poll_at = self._clock.monotonic()
        self._fit.restart(self._last_data_s + NOMINAL_PERIOD_S / 2)

    def _collect(self, chip: Mpu9250) -> tuple[np.ndarray, Exception | None]:
        parts, trouble = [_NO_SAMPLES], None
        try:
            for _ in range(round(BATCH_S / POLL_S)):
                now = self._clock.monotonic()
                self._poll_at = max(self._poll_at + POLL_S, now)
                self._clock.sleep(self._poll_at - now)
                parts.append(self._poll(chip))
            if not chip.next_setting_holds():
                raise FifoError("chip reset")
        except (FifoError, OSError) as error:
            trouble = error
        return np.concatenate(parts), trouble

    def _poll(self, chip: Mpu9250) -> np.ndarray:
        before = self._clock.monotonic()
        waiting = chip.frames_waiting()
        after = self._clock.monotonic()
        if not waiting:
            if after - self._last_data_s > _SILENT_S:
                raise FifoError("chip reset")
            return _NO_SAMPLES
        if after - before < _PROMPT_READ_S:
            # The newest frame is, on average, half a period old.
            self._fit.add(self._count + waiting - 0.5, (before + after) / 2)
        frames = chip.read_frames(waiting)
        self._count += waiting
        self._last_data_s = after
        return frames

    def _recover(self, chip: Mpu9250, trouble: Exception) -> None:
        reason = "bus error" if isinstance(trouble, OSError) else str(trouble)
        self._failures += 1
        try:
            if not chip.settings_hold():
                reason = "chip reset"
            self._running = reason != "chip reset" and self._failures < _FAILURES_BEFORE_RESTART
            chip.reset_fifo()
        except OSError:
            self._running = False
        if self._failures >= _FAILURES_BEFORE_RESTART:
            self._problem = _SLOW_BUS if reason == "overflow" else f"repeated {reason}; check the cable and the supply"
        self._loss = reason
        self._faults[reason] += 1
        self._restart_count()

    def _judge_axes(self) -> str | None:
        """Why samples were blanked, if any were. A chip that is dead on every axis is started afresh."""
        dead = self._dead_runs.dead
        if len(dead) < len(self._axes):
            self._last_change_s = self._clock.monotonic()
        elif self._clock.monotonic() - self._last_change_s > _STUCK_S:
            self._running = False
        if not dead:
            return None
        reason = min(dead.values())
        remedy = "check its mounting and its distance from the hub" if reason == "saturated" else "replace the sensor"
        self._problem = f"{reason} on the chip's {', '.join('xyz'[axis] for axis in dead)}; {remedy}"
        return reason

    def _figures(self) -> dict[str, Any]:
        figures: dict[str, Any] = {"faults": dict(self._faults)}
        if self._running and self._chip:
            figures["part"] = self._chip.part
            figures["rate_hz"] = round(1 / self._fit.period_s, 1)
            figures["temperature_c"] = round(self._chip.temperature_c, 1)
        return figures
