"""The sections of a blade unit: its two sensors, the impact detector and the simulated blade."""

from typing import Literal

from pydantic import Field

from agent.settings.base import Section, SettingsPath
from drivers.sim.faults import FaultKind


class AccelerometerSettings(Section):
    backend: Literal["i2c", "sim"]
    bus: int = Field(1, ge=0)
    address: Literal[0x68, 0x69] = 0x68
    out_of_plane_axis: Literal["x", "y", "z"] = "x"


class MicrophoneSettings(Section):
    backend: Literal["spi", "sim"]
    chip: Literal["mcp3008", "mcp3208"] = "mcp3208"
    bus: int = Field(0, ge=0)
    device: int = Field(0, ge=0)
    channel: int = Field(0, ge=0, le=7)
    reference_v: float = Field(3.3, ge=0.25, le=5.5)
    speed_hz: int = Field(1_000_000, ge=50_000, le=3_600_000)


class ImpactSettings(Section):
    model: SettingsPath | None = None
    false_alarms_per_day: float = Field(1 / 7, ge=0.001, le=1000)
    clip_quota_mb: float = Field(200, ge=0)


class FaultSettings(Section):
    """`at_s` counts from the start of the daemon."""

    sensor: Literal["accelerometer", "microphone"]
    kind: FaultKind
    at_s: float = Field(ge=0)
    for_s: float = Field(1, ge=0)


class SimulationSettings(Section):
    impact_every_s: float | None = Field(None, ge=0.5)
    seed: int = Field(0, ge=0)
    blade: int | None = Field(None, ge=1, le=3)
    recording: SettingsPath | None = None
    recording_rate_hz: float | None = Field(None, gt=0)
    faults: tuple[FaultSettings, ...] = ()
