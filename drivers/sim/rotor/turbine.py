"""The turbines that the rotor simulator runs, and their strain gauges. Each field has one value for each run."""

from dataclasses import dataclass, fields, replace
from typing import TypeVar

import numpy as np

from drivers.sim.rotor.aero import DESIGN_TIP_SPEED_RATIO, root_moments

STANDARD_DENSITY = 1.225
#: What a fully deployed flap adds to the mean flapwise moment, at most.
FLAP_EFFECT = 0.08

_GAUGE_NOISE = 0.002  # of the rated moment, in each sample
Batch = TypeVar("Batch")


@dataclass(frozen=True)
class Turbines:
    """SI units, with angles in degrees."""

    radius: np.ndarray
    rated_wind: np.ndarray
    rated_speed: np.ndarray
    lowest_speed: np.ndarray
    inertia: np.ndarray
    #: The root moment of a level blade's weight.
    weight_moment: np.ndarray
    tilt: np.ndarray
    cone: np.ndarray
    fine_pitch: np.ndarray
    #: The natural frequency of the pitch loop, rad/s.
    pitch_bandwidth: np.ndarray
    tower_hz: np.ndarray
    tower_mass: np.ndarray
    flapwise_hz: np.ndarray
    flap_effect: np.ndarray
    #: The share of torque that a flap adds; its drag can outweigh its lift.
    flap_torque: np.ndarray
    #: The edgewise moment that a flap adds, as a share of the flapwise.
    flap_edgewise: np.ndarray
    #: How far each blade is mounted from its nominal pitch (run, blade).
    pitch_error: np.ndarray

    @property
    def rated_moments(self) -> tuple[np.ndarray, np.ndarray]:
        """One blade's out-of-plane and in-plane moment in rated wind, N m."""
        thrust, torque = root_moments(self.rated_wind, self.rated_speed * self.radius, np.radians(self.fine_pitch))
        return thrust * STANDARD_DENSITY * self.radius**3, torque * STANDARD_DENSITY * self.radius**3


def reference_turbines(count: int) -> Turbines:
    """Copies of a turbine with the published main dimensions of NREL's 5 MW reference."""
    values = {
        "radius": 63.0,
        "rated_wind": 11.4,
        "rated_speed": 1.267,
        "lowest_speed": 0.72,
        "inertia": 4.38e7,
        "weight_moment": 3.56e6,
        "tilt": 5.0,
        "cone": 2.5,
        "fine_pitch": 0.0,
        "pitch_bandwidth": 0.3,
        "tower_hz": 0.32,
        "tower_mass": 4.4e5,
        "flapwise_hz": 0.7,
        "flap_effect": FLAP_EFFECT,
        "flap_torque": 0.0,
        "flap_edgewise": 0.0,
    }
    return Turbines(**{name: np.full(count, value) for name, value in values.items()}, pitch_error=np.zeros((count, 3)))


def draw_turbines(rng: np.random.Generator, count: int, *, pitch_error_sd: float = 0.0) -> Turbines:
    """Turbines of about 1 to 15 MW: the reference scaled in size, with each property scattered."""
    base = reference_turbines(count)
    size = np.exp(rng.uniform(np.log(33), np.log(120), count)) / base.radius
    rated_wind = rng.uniform(10.0, 12.5, count)
    rated_speed = rated_wind * DESIGN_TIP_SPEED_RATIO * rng.uniform(0.88, 1.08, count) / (size * base.radius)
    heaviness = rng.lognormal(0, 0.2, count)
    return Turbines(
        radius=base.radius * size,
        rated_wind=rated_wind,
        rated_speed=rated_speed,
        lowest_speed=rated_speed * rng.uniform(0.45, 0.65, count),
        inertia=base.inertia * size**4.2 * heaviness,
        weight_moment=base.weight_moment * size**3.1 * heaviness,
        tilt=rng.uniform(4, 6, count),
        cone=rng.uniform(2, 4, count),
        fine_pitch=rng.uniform(-1, 2, count),
        pitch_bandwidth=rng.uniform(0.2, 0.6, count),
        tower_hz=base.tower_hz * size**-0.5 * rng.uniform(0.8, 1.5, count),
        tower_mass=base.tower_mass * size**2.3,
        flapwise_hz=base.flapwise_hz * size**-0.7 * rng.uniform(0.9, 1.1, count),
        flap_effect=FLAP_EFFECT * rng.uniform(0.97, 1.0, count),
        flap_torque=rng.uniform(-0.02, 0.03, count),
        flap_edgewise=rng.uniform(-0.15, 0.15, count),
        pitch_error=rng.normal(0, pitch_error_sd, (count, 3)),
    )


@dataclass(frozen=True)
class Gauges:
    """Errors as (run, direction, blade), flapwise first. Offsets are shares of the rated flapwise moment."""

    gain: np.ndarray
    offset: np.ndarray

    def drifted(self, rng: np.random.Generator, *, gain_sd: float, offset_sd: float) -> "Gauges":
        drift = draw_gauges(rng, len(self.gain), gain_sd=gain_sd, offset_sd=offset_sd)
        return replace(self, gain=self.gain + drift.gain, offset=self.offset + drift.offset)

    def read(self, rng: np.random.Generator, moments: np.ndarray, rated: np.ndarray) -> np.ndarray:
        """What they show of true `moments` (run, direction, blade, time), given each run's rated moment."""
        error = self.offset[..., None] + _GAUGE_NOISE * rng.standard_normal(moments.shape, np.float32)
        return (moments * (1 + self.gain[..., None]) + error * rated[:, None, None, None]).astype(np.float32)


def draw_gauges(rng: np.random.Generator, count: int, *, gain_sd: float, offset_sd: float) -> Gauges:
    return Gauges(rng.normal(0, gain_sd, (count, 2, 3)), rng.normal(0, offset_sd, (count, 2, 3)))


def pick(batch: Batch, runs: np.ndarray | slice) -> Batch:
    """Some runs of a batch of turbines, gauges or weather."""
    return replace(batch, **{field.name: getattr(batch, field.name)[runs] for field in fields(batch)})  # type: ignore[arg-type,type-var]
