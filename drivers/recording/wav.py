"""WAV recordings. The standard library reads no floats, and scipy reads only whole files."""

import logging
import os
import re
import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from drivers.errors import InputError
from drivers.recording.base import BLOCK_SAMPLES, CHANNELS, COUNTS_PER_G, Recording, blank_block, numbered_columns

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
MARKS = (b"RIFF", b"RF64")
_INTEGER, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_SIZES = {_INTEGER: (1, 2, 3, 4), _FLOAT: (4, 8)}
_UNKNOWN_LENGTHS = (0, 0xFFFFFFFF)  # left by a recorder that was stopped, and by RF64
_MOST_CHUNKS = 1000
_MOST_CHANNELS = 64
_FULL_SCALE_G = 2**15 / COUNTS_PER_G
_FULL_SCALE_V = 1.65


@dataclass(frozen=True)
class _Format:
    code: int
    channels: int
    rate_hz: int
    sample_bytes: int


def encode_wav(samples: np.ndarray, rate_hz: float) -> bytes:
    """A float32 WAV of (n, channels) or (n,) samples. The format holds only a whole number of samples a second."""
    data = np.ascontiguousarray(samples, "<f4").tobytes()
    channels, rate = (samples.shape[1] if samples.ndim > 1 else 1), round(rate_hz)
    layout = struct.pack("<HHIIHHH", _FLOAT, channels, rate, rate * channels * 4, channels * 4, 32, 0)
    comment = f"bladewatch recording {FORMAT_VERSION}".encode().ljust(24, b"\0")
    about = b"INFOICMT" + struct.pack("<I", len(comment)) + comment
    chunks = [(b"fmt ", layout), (b"fact", struct.pack("<I", len(samples))), (b"LIST", about), (b"data", data)]
    body = b"WAVE" + b"".join(name + struct.pack("<I", len(content)) + content for name, content in chunks)
    return b"RIFF" + struct.pack("<I", len(body)) + body


def open_wav(path: Path, rate_hz: float | None, columns: Mapping[str, str], scale: float | None) -> Recording:
    with path.open("rb") as file:
        form, start, length = _read_header(file, str(path))
    if "time" in columns:
        raise InputError(f"{path}: a WAV file has no time column; leave --column time out")
    if not columns and form.channels > len(CHANNELS):
        raise InputError(f"{path}: it has {form.channels} channels; choose among them, as in --column x=1")
    chosen = numbered_columns(str(path), columns, form.channels) or dict(
        zip(CHANNELS, range(form.channels), strict=False)
    )
    notes = []
    factors = {name: 1.0 if name == "mic" else scale or 1.0 for name in chosen}
    if form.code == _INTEGER:
        per_count = scale * 2 ** (8 * form.sample_bytes - 1) if scale else _FULL_SCALE_G
        factors = {name: _FULL_SCALE_V if name == "mic" else per_count for name in chosen}
        if not scale:
            notes.append(f"its full scale is taken as {_FULL_SCALE_G:g} g; give --scale for true sizes in g")

    def blocks() -> Iterator[np.ndarray]:
        for samples in _read_samples(path, form, start, length):
            block = blank_block(len(samples))
            with np.errstate(over="ignore", invalid="ignore"):
                for name, index in chosen.items():
                    block[:, CHANNELS.index(name)] = samples[:, index] * factors[name]
            yield block

    return Recording(str(path), rate_hz or float(form.rate_hz), blocks, notes=notes)


def _read_header(file: BinaryIO, name: str) -> tuple[_Format, int, int]:
    """The format, and the start and length of the samples in bytes."""
    form, size = None, os.fstat(file.fileno()).st_size
    is_wave = file.read(12)[8:] == b"WAVE"
    for _ in range(_MOST_CHUNKS if is_wave else 0):
        if len(head := file.read(8)) < 8:
            break
        (kind, length), start = struct.unpack("<4sI", head), file.tell()
        if kind == b"data" and form:
            if length not in _UNKNOWN_LENGTHS and length > size - start:
                log.warning("%s: it is cut short; reading what is there", name)
            return form, start, size - start if length in _UNKNOWN_LENGTHS else min(length, size - start)
        if kind == b"fmt ":
            form = _read_format(file.read(min(length, 40)), name)
        if kind == b"LIST":
            _check_version(file.read(min(length, 4096)), name)
        file.seek(start + length + length % 2)
    raise InputError(f"{name}: the WAV header is damaged or cut short; copy or export the file again")


def _check_version(about: bytes, name: str) -> None:
    stated = re.search(rb"bladewatch recording (\d{1,6})", about)
    if stated and int(stated[1]) > FORMAT_VERSION:
        raise InputError(f"{name}: a newer bladewatch wrote it (format {int(stated[1])}); upgrade bladewatch")


def _read_format(chunk: bytes, name: str) -> _Format:
    code, channels, rate_hz, _, frame_bytes, _, code_within = struct.unpack("<HHIIHH8xH", chunk.ljust(26, b"\0")[:26])
    code = code_within if code == _EXTENSIBLE else code
    if not (0 < channels <= _MOST_CHANNELS and rate_hz and frame_bytes / channels in _SIZES.get(code, ())):
        raise InputError(f"{name}: the WAV file is compressed or its header is damaged; export it as PCM or float")
    return _Format(code, channels, rate_hz, frame_bytes // channels)


def _read_samples(path: Path, form: _Format, start: int, length: int) -> Iterator[np.ndarray]:
    frame = form.channels * form.sample_bytes
    with path.open("rb") as file:
        file.seek(start)
        while len(data := file.read(min(length, BLOCK_SAMPLES * frame))) >= frame:
            length -= len(data)
            yield _decode(data[: len(data) // frame * frame], form).reshape(-1, form.channels)


def _decode(data: bytes, form: _Format) -> np.ndarray:
    """Floats as they are, and integers as a share of full scale."""
    if form.code == _FLOAT:
        return np.frombuffer(data, f"<f{form.sample_bytes}")
    if form.sample_bytes == 1:
        return np.frombuffer(data, np.uint8) / 128 - 1
    widened = np.zeros((len(data) // form.sample_bytes, 4), np.uint8)
    widened[:, 4 - form.sample_bytes :] = np.frombuffer(data, np.uint8).reshape(-1, form.sample_bytes)
    return widened.view("<i4") / 2**31
