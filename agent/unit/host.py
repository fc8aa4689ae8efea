"""Facts about the board: its identity, whether its clock is synchronised, and whether a daemon already runs."""

import ctypes
import fcntl
import hashlib
import os
import platform
from contextlib import closing, suppress
from pathlib import Path

from agent.settings import Settings

_TIMESYNCD_FLAG = Path("/run/systemd/timesync/synchronized")
_ID_FILES = ("/sys/firmware/devicetree/base/serial-number", "/etc/machine-id")
_TIME_ERROR = 5
_TIMEX_BYTES = 512


def machine_id() -> str:
    """The board's serial number comes first: unlike machine-id, it differs between cloned SD cards."""
    identity = platform.node().encode()
    for file in reversed(_ID_FILES):
        with suppress(OSError):
            identity = Path(file).read_bytes() or identity
    return hashlib.sha256(identity).hexdigest()[:12]


def clock_is_synced() -> bool:
    if _TIMESYNCD_FLAG.exists():
        return True
    # chrony and ntpd tell only the kernel. A zeroed struct timex reads its state and changes nothing.
    adjtimex = getattr(ctypes.CDLL(None), "adjtimex", None)
    return adjtimex is not None and 0 <= adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES)) < _TIME_ERROR


class FolderLock:
    """Held until closed or the process ends. The folder itself is locked, which works on a read-only disk too."""

    def __init__(self, folder: Path) -> None:
        self._descriptor: int | None = None
        self.held_by_another = False
        try:
            self._descriptor = os.open(folder, os.O_RDONLY)
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.held_by_another = True
        except OSError:
            pass  # a folder that cannot be opened holds no state to guard

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None


def sensors_in_use(settings: Settings) -> str | None:
    """What to do, if a daemon is reading the real chips: a second reader would take samples from its FIFO."""
    real = any(section and section.backend != "sim" for section in (settings.accelerometer, settings.microphone))
    with closing(FolderLock(settings.unit.state_dir)) as lock:
        if real and lock.held_by_another:
            return (
                "the running service holds the sensors; run 'sudo systemctl stop bladewatch', and start it afterwards"
            )
    return None
