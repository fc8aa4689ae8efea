"""Vibration recordings, as WAV or delimited text, read in blocks."""

import logging
import os
import stat
from pathlib import Path

from drivers.errors import InputError
from drivers.recording.base import CHANNELS, Recording
from drivers.recording.wav import MARKS, encode_wav, open_wav
from drivers.tables.options import NO_OPTIONS, TableOptions

__all__ = ["Recording", "encode_wav", "open_recording"]

log = logging.getLogger(__name__)

SLOWEST_HZ = 400
FASTEST_HZ = 200_000
COLUMNS = ("time", *CHANNELS)


def open_recording(
    path: str | os.PathLike[str],
    *,
    rate_hz: float | None = None,
    scale: float | None = None,
    options: TableOptions = NO_OPTIONS,
) -> Recording:
    """`scale` is the g in one unit of the file. `options.columns` maps COLUMNS to headers or to numbers from 1."""
    path = Path(path)
    if unknown := options.columns.keys() - set(COLUMNS):
        raise InputError(f"{path}: a recording has no column {min(unknown)!r}; choose from {', '.join(COLUMNS)}")
    if _first_bytes(path) in MARKS:
        recording = open_wav(path, rate_hz, options.columns, scale)
    else:
        from drivers.recording.text import open_text_recording  # the table reader is slow to import

        recording = open_text_recording(path, rate_hz, scale, options)
    _check_rate(recording)
    for note in recording.notes:
        log.warning("%s: %s", path, note)
    return recording


def _first_bytes(path: Path) -> bytes:
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(f"{path}: this is a folder, pipe or device; give the path of a saved recording")
        with path.open("rb") as file:
            return file.read(len(MARKS[0]))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; give the path of a recording that can be read") from None


def _check_rate(recording: Recording) -> None:
    if recording.rate_hz < SLOWEST_HZ:
        raise InputError(
            f"{recording.name}: sampled at about {recording.rate_hz:.3g} Hz, too slow for impact detection: a strike "
            f"is over within a few hundredths of a second; record at {SLOWEST_HZ} Hz or more, best at 1000 Hz"
        )
    if not recording.rate_hz <= FASTEST_HZ:
        raise InputError(f"{recording.name}: a rate of {recording.rate_hz:g} Hz is over {FASTEST_HZ}; check --rate")
