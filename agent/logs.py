"""Logging to standard error, with a limit on how often one message may repeat."""

import logging
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

BURST = 10
WINDOW_S = 3600.0
_MAX_TRACKED = 1000


@dataclass
class _Window:
    opened: float
    count: int = 0


class RepeatFilter(logging.Filter):
    """Passes BURST records an hour from each logging call, and then says how many it held back."""

    def __init__(self, monotonic: Callable[[], float] = time.monotonic) -> None:
        super().__init__()
        self._monotonic = monotonic
        self._windows: dict[tuple[str, int], _Window] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        now = self._monotonic()
        if len(self._windows) > _MAX_TRACKED:
            self._windows.clear()
        window = self._windows.setdefault((record.pathname, record.lineno), _Window(now))
        note = ""
        if now - window.opened >= WINDOW_S:
            if window.count > BURST:
                note = f" ({window.count - BURST} more like this were not logged)"
            window.opened, window.count = now, 0
        window.count += 1
        if window.count == BURST:
            note = " (more like this are held back for up to an hour)"
        if note:
            record.msg, record.args = record.getMessage() + note, ()
        return window.count <= BURST


class _StandardError(logging.Handler):
    """Looks `sys.stderr` up for each record, so a program that redirects it is followed."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        try:
            print(prefix + self.format(record), file=sys.stderr, flush=True)
        except (OSError, ValueError):
            self.handleError(record)


def configure_logging() -> None:
    root = logging.getLogger()
    if any(isinstance(handler, _StandardError) for handler in root.handlers):
        return
    handler = _StandardError()
    handler.addFilter(RepeatFilter())
    root.addHandler(handler)
    for package in ("agent", "drivers", "firmware_models"):
        logging.getLogger(package).setLevel(logging.INFO)
