"""An I2C bus with one simulated MPU-9250 on it, behind smbus2's calls."""

import ctypes
import errno
import math
import os

import numpy as np
from smbus2 import i2c_msg

from drivers.chips import mpu9250 as chip
from drivers.clock import Clock
from drivers.sim.faults import FaultSchedule
from drivers.sim.feed import Feed

_I2C_READ = 0x0001
_SLEEP = 0x40
_REFUSE_WHEN_FULL = 0x40
_RAW_TEMPERATURE = 3000  # 30 degrees C
_SLOW_BUS_S_PER_BYTE = 9 / 40_000
_RENDER_FRAMES = 250


class SimulatedMpu9250:
    def __init__(
        self,
        feed: Feed,
        clock: Clock,
        faults: FaultSchedule | None = None,
        *,
        address: int = 0x68,
        chip_id: int = 0x71,
        rate_error: float = 0.0,
        axes: tuple[int, ...] = (0, 1, 2),
    ) -> None:
        """`axes` gives, for the chip's x, y and z, the feed's column that it feels."""
        self._feed, self._clock, self._faults = feed, clock, faults or FaultSchedule()
        self._address, self._chip_id, self._axes = address, chip_id, list(axes)
        self._rate_hz = chip.RATE_HZ * (1 + rate_error)
        self._capacity = 1024 if chip_id == chip.MPU_6050 else 512
        self._last_byte = 0
        self._power_on()

    def _power_on(self) -> None:
        self._registers = bytearray(128)
        self._registers[chip.WHO_AM_I] = self._chip_id
        self._registers[chip.PWR_MGMT_1] = _SLEEP if self._chip_id == chip.MPU_6050 else 0x01
        self._registers[chip.TEMP_OUT : chip.TEMP_OUT + 2] = _RAW_TEMPERATURE.to_bytes(2)
        self._fifo = bytearray()
        self._last_tick: int | None = None
        self._rendered = np.empty((0, 4), ">i2")
        self._rendered_from = 0

    def write_byte_data(self, i2c_addr: int, register: int, value: int) -> None:
        self._begin_transfer(i2c_addr, 2)
        if register == chip.PWR_MGMT_1 and value & chip.DEVICE_RESET:
            self._power_on()
        elif register == chip.USER_CTRL and value & chip.FIFO_RESET:
            self._fifo.clear()
            self._registers[register] = value & ~chip.FIFO_RESET
        elif register == chip.CONFIG and self._chip_id == chip.MPU_6050:
            self._registers[register] = value & ~_REFUSE_WHEN_FULL
        elif register != chip.WHO_AM_I and (register, self._chip_id) != (chip.ACCEL_CONFIG2, chip.MPU_6050):
            self._registers[register] = value
            self._last_tick = None
            self._rendered = self._rendered[:0]
            self._sample(set())

    def i2c_rdwr(self, *i2c_msgs: i2c_msg) -> None:
        request, reply = i2c_msgs
        if request.flags & _I2C_READ or not reply.flags & _I2C_READ:
            raise _bus_error(errno.EOPNOTSUPP)  # the Pi allows one read, and it must be last
        register = request.buf[0][0]
        faults = self._begin_transfer(request.addr, reply.len)
        if register == chip.FIFO_R_W and "bus_error" in faults:
            self._pop(reply.len // 2 + 1)
            raise _bus_error(errno.EIO)
        ctypes.memmove(reply.buf, self._read(register, reply.len), reply.len)

    def _read(self, register: int, length: int) -> bytes:
        if register == chip.FIFO_R_W:
            return self._pop(length)
        self._registers[chip.FIFO_COUNT : chip.FIFO_COUNT + 2] = len(self._fifo).to_bytes(2)
        data = bytes(self._registers[register : register + length]).ljust(length, b"\0")
        if register <= chip.INT_STATUS < register + length:
            self._registers[chip.INT_STATUS] = 0
        return data

    def _pop(self, length: int) -> bytes:
        data = bytes(self._fifo[:length])
        del self._fifo[:length]
        self._last_byte = data[-1] if data else self._last_byte
        return data.ljust(length, bytes([self._last_byte]))  # an empty FIFO repeats itself without an error

    def _begin_transfer(self, address: int, length: int) -> set[str]:
        faults = self._faults.active(self._clock.monotonic())
        if "reset" in faults or "unplugged" in faults:
            self._power_on()
        if "dead_bus" in faults:
            self._clock.sleep(1.0)
            raise _bus_error(errno.ETIMEDOUT)
        if address != self._address or "unplugged" in faults:
            raise _bus_error(chip.NO_ACKNOWLEDGE)
        if "slow_bus" in faults:
            self._clock.sleep((length + 3) * _SLOW_BUS_S_PER_BYTE)
        self._sample(faults)
        if "misaligned" in faults:
            self._fifo[:0] = b"\x7f\x00\x7f"
        return faults

    def _sample(self, faults: set[str]) -> None:
        """Push the frames that have fallen due since the last transfer."""
        registers = self._registers
        running = registers[chip.USER_CTRL] & chip.FIFO_ON and registers[chip.FIFO_EN] == chip.ACCEL_AND_TEMPERATURE
        if not running or registers[chip.PWR_MGMT_1] & _SLEEP:
            self._last_tick = None
            return
        filtered = 1 <= registers[chip.CONFIG] & 7 <= 6
        rate_hz = self._rate_hz / (1 + registers[chip.SMPLRT_DIV]) if filtered else 8 * self._rate_hz
        tick = math.floor(self._clock.monotonic() * rate_hz + 1e-6)
        due = min(tick - (tick if self._last_tick is None else self._last_tick), self._capacity)
        self._last_tick = tick
        if due > 0:
            self._push(self._frames(tick + 1 - due, due, rate_hz), faults)

    def _frames(self, first: int, count: int, rate_hz: float) -> np.ndarray:
        if first + count > self._rendered_from + len(self._rendered):
            times = (first + np.arange(max(count, _RENDER_FRAMES))) / rate_hz
            counts_per_g = 16384 >> (self._registers[chip.ACCEL_CONFIG] >> 3 & 3)
            felt = np.nan_to_num(self._feed.at(times, slice(0, 3))[:, self._axes])
            self._rendered = np.full((len(times), 4), _RAW_TEMPERATURE, ">i2")
            self._rendered[:, :3] = np.clip(np.rint(felt * counts_per_g), -32768, 32767)
            self._rendered_from = first
        return self._rendered[first - self._rendered_from :][:count]

    def _push(self, frames: np.ndarray, faults: set[str]) -> None:
        if "stuck" in faults or "saturated" in faults:
            frames = frames.copy()
            frames[:, :3] = 32767 if "saturated" in faults else 1234
        self._fifo += frames.tobytes()
        if len(self._fifo) > self._capacity:
            self._registers[chip.INT_STATUS] |= chip.FIFO_OVERFLOWED
            # Bytes are lost, not frames, so what follows is out of step.
            keep = self._capacity - 3
            self._fifo = self._fifo[:keep] if self._registers[chip.CONFIG] & _REFUSE_WHEN_FULL else self._fifo[-keep:]


def _bus_error(number: int) -> OSError:
    return OSError(number, os.strerror(number))
