"""What a sampler process is to do, as plain data that crosses to it, and building the sampler from that."""

import json
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from drivers.chips.buses import open_i2c, open_spi
from drivers.clock import Clock
from drivers.sampling.accelerometer import AccelerometerSampler
from drivers.sampling.batch import Sampler
from drivers.sampling.microphone import MicrophoneSampler
from drivers.sim.faults import Fault, FaultSchedule

if TYPE_CHECKING:
    from drivers.sim.feed import Feed


@dataclass(frozen=True)
class Simulation:
    """`epoch_s` is the monotonic time at which a recording starts."""

    seed: int = 0
    impact_every_s: float | None = None
    blade: int | None = None
    recording: str | None = None
    recording_rate_hz: float | None = None
    epoch_s: float = 0.0
    faults: list[Fault] = field(default_factory=list)

    def feed(self) -> "Feed":
        from drivers.sim.feed import blade_feed, recording_feed

        if self.recording:
            return recording_feed(Path(self.recording), self.recording_rate_hz, self.epoch_s)
        return blade_feed(seed=self.seed, impact_every_s=self.impact_every_s, blade=self.blade)

    def schedule(self, now: float) -> FaultSchedule:
        return FaultSchedule(fault for fault in map(Fault._make, self.faults) if fault.end_s >= now)


@dataclass(frozen=True)
class SamplerPlan:
    """`wiring` holds the keys of the sensor's settings. Without `simulation` the real bus is opened."""

    sensor: Literal["accelerometer", "microphone"]
    wiring: dict[str, Any]
    simulation: Simulation | None = None

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "SamplerPlan":
        plan = json.loads(text)
        return cls(plan["sensor"], plan["wiring"], plan["simulation"] and Simulation(**plan["simulation"]))

    def build(self, clock: Clock) -> Sampler:
        return self._accelerometer(clock) if self.sensor == "accelerometer" else self._microphone(clock)

    def _accelerometer(self, clock: Clock) -> Sampler:
        address, first = self.wiring["address"], "xyz".index(self.wiring["out_of_plane_axis"])
        axes = tuple((first + step) % 3 for step in range(3))
        if self.simulation is None:
            return AccelerometerSampler(partial(open_i2c, self.wiring["bus"]), address, clock, axes)
        from drivers.sim.mpu9250 import SimulatedMpu9250

        felt = tuple(axes.index(axis) for axis in range(3))
        faults = self.simulation.schedule(clock.monotonic())
        bus = SimulatedMpu9250(self.simulation.feed(), clock, faults, address=address, axes=felt)
        return AccelerometerSampler(lambda: bus, address, clock, axes)

    def _microphone(self, clock: Clock) -> Sampler:
        converter = {key: self.wiring[key] for key in ("chip", "channel", "reference_v")}
        if self.simulation is None:
            open_bus = partial(open_spi, self.wiring["bus"], self.wiring["device"], self.wiring["speed_hz"])
            return MicrophoneSampler(open_bus, clock=clock, **converter)
        from drivers.sim.mcp3x08 import SimulatedMcp3x08

        bus = SimulatedMcp3x08(self.simulation.feed(), clock, self.simulation.schedule(clock.monotonic()), **converter)
        return MicrophoneSampler(lambda: bus, clock=clock, **converter)
