"""Checks of the board itself: its disk, its clock and its buses."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from agent.checkup.result import Result
from agent.settings import Settings
from agent.unit.host import clock_is_synced
from agent.wire.events import format_time
from drivers.clock import Clock

FAST_I2C_HZ = 400_000


def check_disk(settings: Settings) -> Result:
    folder = settings.unit.state_dir
    existing = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    try:
        with tempfile.TemporaryFile(dir=existing, buffering=0) as probe:
            probe.write(b"\0")
        free_mb = shutil.disk_usage(existing).free / 1e6
    except OSError as error:
        return Result(
            "FAIL", "disk", f"cannot write in {existing} ({error.strerror}); check unit.state_dir and the card"
        )
    wanted_mb = settings.unit.outbox_quota_mb + settings.impact.clip_quota_mb
    if free_mb < wanted_mb:
        return Result("warn", "disk", f"{free_mb:.0f} MB free in {folder}, less than the quotas' {wanted_mb:.0f} MB")
    return Result("ok", "disk", f"{free_mb:.0f} MB free in {folder}")


def check_clock(settings: Settings, clock: Clock) -> Result:
    now = format_time(clock.time())
    if clock_is_synced():
        return Result("ok", "clock", f"{now}, synchronised")
    if settings.unit.trust_clock:
        return Result("ok", "clock", f"{now}, trusted by unit.trust_clock")
    return Result(
        "warn", "clock", f"{now}, not synchronised, and events will say so; see 'timedatectl timesync-status'"
    )


def check_i2c_speed(bus: int, root: Path = Path("/")) -> Iterator[Result]:
    """Nothing where the device tree does not say; a slow bus still shows as FIFO overflows."""
    with suppress(OSError):
        speed_hz = int.from_bytes((root / f"sys/bus/i2c/devices/i2c-{bus}/of_node/clock-frequency").read_bytes())
        if speed_hz < FAST_I2C_HZ:
            remedy = f"set dtparam=i2c_arm_baudrate={FAST_I2C_HZ} in /boot/firmware/config.txt and reboot"
            yield Result("FAIL", "i2c", f"the bus runs at {speed_hz // 1000} kHz, too slow for 1 kHz samples; {remedy}")
        else:
            yield Result("ok", "i2c", f"the bus runs at {speed_hz // 1000} kHz")
