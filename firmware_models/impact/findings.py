"""What the detector reports. Every `offset_s` counts from the first sample fed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

CHANNELS = ("x", "y", "z", "mic")
MIC = CHANNELS.index("mic")


@dataclass(frozen=True, eq=False)
class Waveform:
    """High-passed samples around a strike for each live channel, in g or volts, with NaN where one is missing."""

    rate_hz: float
    onset_index: int
    channels: Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Impact:
    """One strike. `strength` is rho, over the channels that saw it; `peak_g` is None without an accelerometer.

    `repeats_every_s` is set when like strikes keep coming at that interval, but not in step with the rotor.
    """

    kind: ClassVar[str] = "impact"
    offset_s: float
    strength: float
    peak_g: float | None
    frequency_hz: float
    channels: tuple[str, ...]
    clipped: bool
    waveform: Waveform
    repeats_every_s: float | None = None


@dataclass(frozen=True)
class Episode:
    """Rain or hail. `count` and `strength` (the greatest) cover the `duration_s` since it began."""

    kind: ClassVar[str] = "episode"
    offset_s: float
    phase: Literal["started", "ongoing", "ended"]
    count: int
    duration_s: float
    strength: float


@dataclass(frozen=True)
class Knock:
    """The same knock at the same place in every turn of the rotor."""

    kind: ClassVar[str] = "knock"
    offset_s: float
    period_s: float
    count: int


Finding = Impact | Episode | Knock
