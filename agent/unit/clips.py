"""Clips on the unit's disk: the oldest go first, and all of them before any event."""

import shutil
import threading
from contextlib import suppress
from pathlib import Path

from firmware_models.durable import write_atomically

#: Clips leave this much of the disk to the outbox.
RESERVE_BYTES = 32 * 2**20


class ClipFolder:
    def __init__(self, folder: Path, quota_bytes: int) -> None:
        self._folder = folder
        self._quota_bytes = quota_bytes
        self._sizes: dict[str, int] = {}
        self._lock = threading.Lock()
        self.lost = 0
        with suppress(OSError):
            found = {file.name: file.stat() for file in folder.iterdir() if file.is_file()}
            self._sizes = {name: found[name].st_size for name in sorted(found, key=lambda name: found[name].st_mtime)}

    def save(self, name: str, content: bytes) -> bool:
        if len(content) > self._quota_bytes:
            return False
        with self._lock:
            with suppress(OSError):  # counted below, like a lack of room
                self._folder.mkdir(exist_ok=True)
                self._trim_to(self._quota_bytes - len(content))
                shortfall = RESERVE_BYTES + len(content) - shutil.disk_usage(self._folder).free
                if shortfall <= self._free_up(shortfall):
                    write_atomically(self._folder / name, content)
                    self._sizes[name] = len(content)
                    return True
            self.lost += 1
            return False

    def give_way(self) -> bool:
        """Delete the oldest clips for the sake of a full disk. False if there were none."""
        with self._lock:
            return self._free_up(RESERVE_BYTES) > 0

    def _free_up(self, wanted_bytes: int) -> int:
        count, held = len(self._sizes), sum(self._sizes.values())
        with suppress(OSError):
            self._trim_to(held - wanted_bytes)
        self.lost += count - len(self._sizes)
        return held - sum(self._sizes.values())

    def _trim_to(self, limit_bytes: int) -> None:
        held = sum(self._sizes.values())
        while self._sizes and held > limit_bytes:
            oldest = next(iter(self._sizes))
            (self._folder / oldest).unlink(missing_ok=True)
            held -= self._sizes.pop(oldest)
