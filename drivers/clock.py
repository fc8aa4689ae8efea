"""Clocks are passed in, so that a test can run hours in seconds."""

import time


class Clock:
    """The machine's clocks. Intervals use `monotonic`; `time` only dates things, and may step."""

    def monotonic(self) -> float:
        return time.monotonic()

    def time(self) -> float:
        return time.time()

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            time.sleep(seconds)


class VirtualClock(Clock):
    """Advances only when slept on. Change `wall_offset` to step the wall clock."""

    def __init__(self, wall_offset: float = 1_780_000_000.0) -> None:
        self.now = 0.0
        self.wall_offset = wall_offset

    def monotonic(self) -> float:
        return self.now

    def time(self) -> float:
        return self.now + self.wall_offset

    def sleep(self, seconds: float) -> None:
        self.now += max(seconds, 0.0)
