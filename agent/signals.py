"""Ending a long-running command in good order on SIGINT or SIGTERM."""

import signal
from types import FrameType


class StopRequest:
    """True once a signal has come. A plain flag, because a handler that takes a lock can deadlock."""

    def __init__(self) -> None:
        self._requested = False
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._request)

    def _request(self, number: int, frame: FrameType | None) -> None:
        self._requested = True

    def __bool__(self) -> bool:
        return self._requested
