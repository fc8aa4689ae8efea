"""Simulated load windows, and the files that hold them."""

import struct
from functools import cache

import numpy as np

from drivers.sim.rotor import RATE_HZ, simulate
from drivers.sim.rotor.turbine import Gauges, reference_turbines
from drivers.sim.rotor.weather import draw_weather

SAMPLES = 3000
WINDS = (12.0, 12.0, 11.0, 13.0, 12.0, 10.0, 2.5, 6.0, 20.0, 20.0, 20.0)
CALM, LIGHT, HIGH = 6, 7, 8
CHECK = (np.arange(SAMPLES) // (150 * RATE_HZ) == np.arange(1, 4)[:, None]).astype(float)


@cache
def _healthy():
    rng, count = np.random.default_rng(7), len(WINDS)
    off, ideal = np.zeros((count, 3, SAMPLES)), np.zeros((count, 2, 3))
    runs = simulate(rng, reference_turbines(count), draw_weather(rng, np.array(WINDS)), off, off)
    return runs.measure(rng, Gauges(ideal, ideal))


def window(run=0, *, commands=(0, 0, 0), positions=None, gains=(0, 0, 0), offsets=(0, 0, 0), start=0.0):
    """A healthy run, with each blade's flapwise moment raised by 8 % of its flap's position; offsets are in kN m."""
    columns = {name: np.array(values, float) for name, values in _healthy()[run].items()}
    columns["time"] += start
    for blade, position in enumerate(commands if positions is None else positions):
        moment = columns[f"flapwise_{blade + 1}"] * (1 + 0.08 * position)
        columns[f"flapwise_{blade + 1}"] = moment * (1 + gains[blade]) + offsets[blade]
        columns[f"flap_command_{blade + 1}"] += commands[blade]
    return columns


def joined(windows, start=0.0):
    columns = {name: np.concatenate([part[name] for part in windows]) for name in windows[0]}
    return columns | {"time": start + np.arange(len(columns["time"])) / RATE_HZ}


def write_csv(path, columns, *, separator=",", above=""):
    rows = np.column_stack(list(columns.values()))
    np.savetxt(path, rows, "%.3f", separator, header=above + separator.join(columns), comments="")
    return path


def as_openfast(columns):
    """Channel names to (unit, values)."""
    channels = {
        "Time": ("s", columns["time"]),
        "Wind1VelX": ("m/s", columns["wind_speed"]),
        "RotSpeed": ("rpm", columns["rotor_speed"]),
        "BldPitch1": ("deg", columns["pitch"]),
    }
    for blade in (1, 2, 3):
        channels[f"RootMyb{blade}"] = ("kN-m", columns[f"flapwise_{blade}"])
        channels[f"RootMxb{blade}"] = ("kN-m", columns[f"edgewise_{blade}"])
    return channels


def write_out(path, channels):
    units = "\t".join(f"({unit})" for unit, _ in channels.values())
    head = (
        "\nPredictions were generated on 01-Mar-2026 at 10:00:00 using OpenFAST\n linked with  NWTC Subroutine Library"
    )
    head += "\n\nDescription from the FAST input file: a 5 MW rotor, 12 m/s\n\n" + "\t".join(channels) + "\n" + units
    np.savetxt(
        path, np.column_stack([values for _, values in channels.values()]), "%12.5E", "\t", header=head, comments=""
    )
    return path


def outb_bytes(channels, form=4):
    time, *signals = (values for _, values in channels.values())
    values, width = np.column_stack(signals), 12 if form == 4 else 10
    scale = (60000 / np.maximum(np.ptp(values, axis=0), 1)).astype("<f4")
    offset = (-30000 - values.min(axis=0) * scale).astype("<f4")
    timing = (1000.0, -5.0) if form == 1 else (time[0], time[1] - time[0])
    labels = [*channels, *(f"({unit})" for unit, _ in channels.values())]
    parts = [
        struct.pack("<h", form) + (struct.pack("<h", width) if form == 4 else b""),
        struct.pack("<iidd", len(signals), len(time), *timing),
        b"" if form == 3 else scale.tobytes() + offset.tobytes(),
        struct.pack("<i", 5) + b"a run" + "".join(label.ljust(width) for label in labels).encode(),
        np.round(time * 1000 - 5).astype("<i4").tobytes() if form == 1 else b"",
        (values.astype("<f8") if form == 3 else np.round(values * scale + offset).astype("<i2")).tobytes(),
    ]
    return b"".join(parts)
