"""Opening the Raspberry Pi's buses, with errors that say what to change."""

import errno
import importlib
from typing import Any

from smbus2 import SMBus

from drivers.errors import SensorError

_BOOT_CONFIG = "/boot/firmware/config.txt"


def open_i2c(bus: int) -> SMBus:
    try:
        return SMBus(bus)
    except OSError as error:
        remedy = f"add dtparam=i2c_arm=on,i2c_arm_baudrate=400000 to {_BOOT_CONFIG}, load i2c-dev, and reboot"
        raise _cannot_open(f"/dev/i2c-{bus}", error, "i2c", remedy) from None


def open_spi(bus: int, device: int, speed_hz: int) -> Any:
    try:
        spi = importlib.import_module("spidev").SpiDev()
    except ImportError:
        raise SensorError("spidev is not installed; install bladewatch with the 'spi' extra") from None
    try:
        spi.open(bus, device)
        spi.mode = 0
        spi.max_speed_hz = speed_hz  # the default can be 125 MHz
    except OSError as error:
        remedy = f"add dtparam=spi=on to {_BOOT_CONFIG} and reboot"
        raise _cannot_open(f"/dev/spidev{bus}.{device}", error, "spi", remedy) from None
    return spi


def _cannot_open(node: str, error: OSError, group: str, remedy: str) -> SensorError:
    if error.errno in (errno.EACCES, errno.EPERM):
        remedy = f"add this user to the group '{group}'"
    return SensorError(f"cannot open {node} ({error.strerror}); {remedy}")
