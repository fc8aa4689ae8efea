"""InvenSense MPU-9250 and its relatives over I2C: three axes, +-16 g, 1 kHz, through the FIFO.

The FIFO has no header or checksum, and drops single bytes when it overflows, after which the axes come out swapped.
So each frame also carries the temperature, which must agree with the temperature register. That tells a misaligned
FIFO from a hard hit. A FIFO in doubt is reset, never realigned.
"""

import errno
from typing import Protocol

import numpy as np
from smbus2 import i2c_msg

from drivers.clock import Clock
from drivers.errors import SensorError

SMPLRT_DIV = 0x19
CONFIG = 0x1A
GYRO_CONFIG = 0x1B
ACCEL_CONFIG = 0x1C
ACCEL_CONFIG2 = 0x1D
FIFO_EN = 0x23
INT_PIN_CFG = 0x37
INT_ENABLE = 0x38
INT_STATUS = 0x3A
TEMP_OUT = 0x41
SIGNAL_PATH_RESET = 0x68
USER_CTRL = 0x6A
PWR_MGMT_1 = 0x6B
PWR_MGMT_2 = 0x6C
FIFO_COUNT = 0x72
FIFO_R_W = 0x74
WHO_AM_I = 0x75

DEVICE_RESET = 0x80
FIFO_ON = 0x40
FIFO_RESET = 0x04
FIFO_OVERFLOWED = 0x10
ACCEL_AND_TEMPERATURE = 0x88

RATE_HZ = 1000.0
COUNTS_PER_G = 2048
FRAME_BYTES = 8
NO_ACKNOWLEDGE = 121  # EREMOTEIO, which only Linux names
MPU_6050 = 0x68
PARTS = {0x71: "MPU-9250", 0x73: "MPU-9255", 0x70: "MPU-6500", 0x74: "MPU-6515", 0x78: "MPU-6880", MPU_6050: "MPU-6050"}

_SETTINGS = {
    PWR_MGMT_1: 0x01,  # the gyro's PLL holds 1 % over temperature, the internal oscillator only 10 %
    PWR_MGMT_2: 0x00,  # so the gyro stays powered
    SMPLRT_DIV: 0x00,
    CONFIG: 0x41,  # a full FIFO refuses new data; without filter 1 to 6 the chip would sample at 8 kHz
    GYRO_CONFIG: 0x00,
    ACCEL_CONFIG: 0x18,
    ACCEL_CONFIG2: 0x01,  # 218 Hz
    INT_PIN_CFG: 0x00,
    INT_ENABLE: FIFO_OVERFLOWED,
}
_FIFO_SETTINGS = {USER_CTRL: FIFO_ON, FIFO_EN: ACCEL_AND_TEMPERATURE}
_SETTLE_S = 0.1
_TRUSTED_FIFO_BYTES = 448  # frames beyond this have been seen corrupt before the overflow flag rises
_TEMPERATURE_TOLERANCE = 400
_BUS_FAULTS = {
    NO_ACKNOWLEDGE: "no answer; check its power, the SDA and SCL wires, and accelerometer.address",
    errno.ETIMEDOUT: "the bus is stuck; look for a short on SDA or SCL, and switch the sensor off and on",
}


class I2cBus(Protocol):
    def write_byte_data(self, i2c_addr: int, register: int, value: int) -> None: ...
    def i2c_rdwr(self, *i2c_msgs: i2c_msg) -> None: ...


class FifoError(Exception):
    """The FIFO's contents cannot be trusted. The message is the reason in a word or two."""


def decode_frames(data: bytes, temperature: int) -> np.ndarray:
    """Whole frames as (n, 3) accelerations in g. `temperature` is the register's raw value."""
    if len(data) % FRAME_BYTES:
        raise FifoError("misalignment")
    words = np.frombuffer(data, ">i2").reshape(-1, 4).astype(np.float32)
    if len(words) and np.abs(words[:, 3] - temperature).max() > _TEMPERATURE_TOLERANCE:
        raise FifoError("misalignment")
    return words[:, :3] / COUNTS_PER_G


def explain_bus_error(error: OSError) -> str:
    return _BUS_FAULTS.get(error.errno or 0, f"bus error ({error.strerror}); check the cable's length and shielding")


class Mpu9250:
    """Any call may raise OSError from the bus."""

    def __init__(self, bus: I2cBus, address: int, clock: Clock) -> None:
        self._bus, self._address, self._clock = bus, address, clock
        self._expected: dict[int, int] = {}
        self._rechecked = 0
        self._chip_id = 0
        self._raw_temperature = 0

    @property
    def part(self) -> str:
        return PARTS[self._chip_id]

    @property
    def temperature_c(self) -> float:
        if self._chip_id == MPU_6050:
            return self._raw_temperature / 340 + 36.53
        return self._raw_temperature / 333.87 + 21

    def start(self) -> None:
        self._chip_id = self._read(WHO_AM_I)[0]
        if self._chip_id not in PARTS:
            raise SensorError(f"chip id 0x{self._chip_id:02X} is no MPU-9250 or relative; the board may be a fake")
        for register, value in ((PWR_MGMT_1, DEVICE_RESET), (SIGNAL_PATH_RESET, 0x07), (PWR_MGMT_1, 0x01)):
            self._write(register, value)
            self._clock.sleep(_SETTLE_S)
        settings = dict(_SETTINGS)
        if self._chip_id == MPU_6050:  # it has one filter for both sensors, and no choice of FIFO mode
            del settings[ACCEL_CONFIG2]
            settings[CONFIG] = 0x01
        for register, value in settings.items():
            self._write(register, value)
            if (found := self._read(register)[0]) != value:
                raise SensorError(
                    f"register 0x{register:02X} reads 0x{found:02X} after 0x{value:02X} was written; "
                    "check the sensor's supply and the cable"
                )
        self._expected = settings | _FIFO_SETTINGS
        self._clock.sleep(_SETTLE_S)  # the filter and the range have just changed
        self.reset_fifo()

    def reset_fifo(self) -> None:
        for register, value in ((FIFO_EN, 0), (USER_CTRL, 0), (USER_CTRL, FIFO_RESET), *_FIFO_SETTINGS.items()):
            self._write(register, value)
        self._read(INT_STATUS)

    def frames_waiting(self) -> int:
        count = int.from_bytes(self._read(FIFO_COUNT, 2)) & 0x1FFF
        if count > _TRUSTED_FIFO_BYTES:
            raise FifoError("overflow")
        return count // FRAME_BYTES

    def read_frames(self, count: int) -> np.ndarray:
        """A failure here has taken an unknown number of bytes from the FIFO: reset it, never read again."""
        data = self._read(FIFO_R_W, count * FRAME_BYTES)
        # One burst gives the overflow flag, which has to be read after the data, and the temperature.
        registers = self._read(INT_STATUS, TEMP_OUT + 2 - INT_STATUS)
        if registers[0] & FIFO_OVERFLOWED:
            raise FifoError("overflow")
        self._raw_temperature = int.from_bytes(registers[-2:], signed=True)
        return decode_frames(data, self._raw_temperature)

    def next_setting_holds(self) -> bool:
        """Recheck the settings in turn: a brown-out restores their reset values without any bus error."""
        self._rechecked += 1
        register, value = list(self._expected.items())[self._rechecked % len(self._expected)]
        return self._read(register)[0] == value

    def settings_hold(self) -> bool:
        return all(self.next_setting_holds() for _ in self._expected)

    def _write(self, register: int, value: int) -> None:
        self._bus.write_byte_data(self._address, register, value)

    def _read(self, register: int, length: int = 1) -> bytes:
        reply = i2c_msg.read(self._address, length)
        self._bus.i2c_rdwr(i2c_msg.write(self._address, bytes([register])), reply)
        return bytes(reply)
