"""OpenFAST output: its binary format, and its channels under the names of a load table."""

import struct
from pathlib import Path
from typing import BinaryIO

import numpy as np

from drivers.errors import InputError
from drivers.tables.header import plain_name
from drivers.tables.numeric import MAX_CELLS, NumericTable

# The number that opens a binary file.
_PACKED_TIME, _PACKED, _UNPACKED, _PACKED_LONG_NAMES = 1, 2, 3, 4

#: For each column, the channels that hold it, best first. `{}` is a blade's number.
_CHANNELS = {
    "wind_speed": ("wind1velx", "windvxi", "uwind", "horwindv", "rtvavgxh"),
    "rotor_speed": ("rotspeed", "lsstipvxa", "lsstipv"),
    "pitch": ("bldpitch1", "ptchpmzc1", "blpitch1", "bldpitch2", "bldpitch3"),
    "power": ("genpwr",),
    "tower_fore_aft": ("yawbrtaxp", "ncimutaxs"),
    "tower_side_side": ("yawbrtayp", "ncimutays"),
    "flapwise_{}": ("rootmyb{}", "rootmflp{}", "b{}rootmyr"),
    "edgewise_{}": ("rootmxb{}", "rootmedg{}", "b{}rootmxr"),
    "out_of_plane_{}": ("rootmyc{}", "rootmoop{}"),
    "in_plane_{}": ("rootmxc{}", "rootmip{}"),
    "flap_angle_{}": ("blflap{}", "blairflc{}"),
}


def channel_names(table: NumericTable) -> dict[str, str]:
    """The OpenFAST channel found for each of our names."""
    found = {}
    for name, channels in _CHANNELS.items():
        for blade in (1, 2, 3):
            if present := [channel.format(blade) for channel in channels if channel.format(blade) in table.columns]:
                found[name.format(blade)] = present[0]
    return found


def is_binary(path: Path) -> bool:
    with path.open("rb") as file:
        opening = file.read(2)
    return path.suffix.lower() == ".outb" or (len(opening) == 2 and int.from_bytes(opening, "little") in (1, 2, 3, 4))


def read_binary(path: Path) -> NumericTable:
    with path.open("rb") as file, np.errstate(all="ignore"):
        try:
            names, units, time, values = _unpack(file, path.stat().st_size)
        except (ValueError, struct.error) as error:
            raise InputError(f"{path}: not whole OpenFAST binary output ({error}); copy or write it again") from error
    names = ["time", *map(plain_name, names[1:])]
    columns = dict(zip(names, [time, *values.T], strict=True))
    return NumericTable(str(path), columns, dict(zip(names, units, strict=True)), np.arange(1, len(time) + 1))


def _unpack(file: BinaryIO, size: int) -> tuple[list[str], list[str], np.ndarray, np.ndarray]:
    def take(dtype: str, count: int) -> np.ndarray:
        length = count * np.dtype(dtype).itemsize
        if not 0 <= length <= size - file.tell():
            raise ValueError(f"it ends too soon after byte {file.tell():,}")
        return np.frombuffer(file.read(length), dtype)

    (form,) = struct.unpack("<h", file.read(2))
    if form not in (_PACKED_TIME, _PACKED, _UNPACKED, _PACKED_LONG_NAMES):
        raise ValueError(f"format {form} is unknown")
    (name_length,) = struct.unpack("<h", file.read(2)) if form == _PACKED_LONG_NAMES else (10,)
    channels, steps, first, second = struct.unpack("<iidd", file.read(24))
    if min(channels, steps, name_length) < 1 or channels * steps > MAX_CELLS:
        raise ValueError(
            f"it claims {steps:,} steps of {channels:,} channels, and at most {MAX_CELLS:,} values are read"
        )
    scale, offset = (1.0, 0.0) if form == _UNPACKED else take("<f4", 2 * channels).astype(float).reshape(2, -1)
    take("u1", struct.unpack("<i", file.read(4))[0])  # the description
    labels = [label.decode("latin-1").strip() for label in take(f"S{name_length}", 2 * (channels + 1))]
    packed_time = take("<i4", steps) if form == _PACKED_TIME else None
    values = take("<f8" if form == _UNPACKED else "<i2", steps * channels).reshape(steps, channels)
    time = first + second * np.arange(steps) if packed_time is None else (packed_time - second) / first
    return (
        labels[: channels + 1],
        [unit.strip("()") for unit in labels[channels + 1 :]],
        time,
        (values - offset) / scale,
    )
