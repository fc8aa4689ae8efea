"""A reduced-order rotor with a flap on each blade. Many runs are simulated side by side.

Rotor speed, pitch and the tower's sway are stepped through time on the wind averaged over the disc. Each blade's
loads then follow, for all times at once, from the wind where that blade is.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from drivers.sim.rotor.aero import DESIGN_TIP_SPEED_RATIO, root_moments
from drivers.sim.rotor.turbine import STANDARD_DENSITY, Gauges, Turbines
from drivers.sim.rotor.weather import HARMONICS, Weather, turbulence

RATE_HZ = 5.0
CUT_IN_WIND = 3.5

_STEP_S = 1 / RATE_HZ
_RUN_IN = round(80 * RATE_HZ)
_LOAD_CENTRE = 0.7  # the share of the radius at which a blade's load acts
_HUB_HEIGHT = 1.43  # radii
_BLADE_SHARE_OF_INERTIA = 0.27
_FLAP_STROKE = 15  # samples that a flap takes to move: 3 s
_FLAP_CAP_MEAN_S = 30.0
_DESIGN_MARGIN = 1.15  # weight and spin add this much to the aerodynamic moment at the design point
_BENT_CONE = 1.8  # degrees of cone that the rated load bends out of a blade
_PITCH_RATE = np.radians(8.0)
_GENERATOR_EFFICIENCY = 0.944


@dataclass(frozen=True)
class RotorRuns:
    """`signals` are (run, time), `moments` (run, direction, blade, time) in kN m, `commands` (run, blade, time)."""

    signals: dict[str, np.ndarray]
    moments: np.ndarray
    commands: np.ndarray
    rated_moment: np.ndarray

    def measure(self, rng: np.random.Generator, gauges: Gauges) -> list[dict[str, np.ndarray]]:
        """Each run as the columns of a load table."""
        tables = []
        for run, (flapwise, edgewise) in enumerate(gauges.read(rng, self.moments, self.rated_moment)):
            table = {"time": np.arange(flapwise.shape[1]) * _STEP_S}
            table |= {name: values[run] for name, values in self.signals.items()}
            for name, blades in (("flapwise", flapwise), ("edgewise", edgewise), ("flap_command", self.commands[run])):
                table |= {f"{name}_{blade}": values for blade, values in enumerate(blades, 1)}
            tables.append(table)
        return tables


def simulate(
    rng: np.random.Generator, turbines: Turbines, weather: Weather, commands: np.ndarray, positions: np.ndarray
) -> RotorRuns:
    """`commands` is what the controller asks and `positions` what the flaps do, from 0 to 1 as (run, blade, time).

    In a mean wind below cut-in the rotor idles with its generator off.
    """
    positions = np.pad(positions.astype(np.float32), ((0, 0), (0, 0), (_RUN_IN, 0)), mode="edge")
    positions = ndimage.uniform_filter1d(positions, _FLAP_STROKE, mode="nearest", origin=_FLAP_STROKE // 2)
    hub_gusts, disc = turbulence(rng, weather, turbines.radius, positions.shape[-1], RATE_HZ)
    facing = weather.wind * np.cos(np.radians(weather.yaw_error)) * np.cos(np.radians(weather.upflow + turbines.tilt))
    wind = _column(facing) + disc[0].real
    torque_gain = 1 + _column(turbines.flap_torque) * positions.mean(axis=1)
    speed, pitch, torque, sway = _operate(turbines, weather, wind, torque_gain)
    azimuth = (rng.uniform(0, 2 * np.pi, (len(wind), 1)) + np.cumsum(speed, axis=1, dtype=float) * _STEP_S) % (
        2 * np.pi
    )
    angles = (azimuth[:, None, :] + np.arange(3)[:, None] * 2 * np.pi / 3).astype(np.float32)
    thrust, drive = _blade_loads(turbines, weather, disc, wind - sway, speed, pitch, angles)
    moments = _at_the_root(turbines, thrust, drive, speed, pitch, angles)
    flaps = positions * _flap_moment(turbines, weather, moments[:, 0], speed)[:, None]
    moments[:, 0] += flaps
    moments[:, 1] += flaps * _column(turbines.flap_edgewise)[:, None]
    signals = {
        "wind_speed": np.abs(_column(weather.wind) + hub_gusts),
        "rotor_speed": speed * (30 / np.pi),
        "power": torque * speed * (_GENERATOR_EFFICIENCY / 1e3),
        "pitch": np.degrees(pitch),
        "azimuth": np.degrees(azimuth),
        **_tower_accelerations(turbines, thrust + flaps, drive, angles),
    }
    return RotorRuns(
        signals={name: values[:, _RUN_IN:] for name, values in signals.items()},
        moments=moments[..., _RUN_IN:] / 1e3,
        commands=commands,
        rated_moment=turbines.rated_moments[0] / 1e3,
    )


def _column(values: np.ndarray) -> np.ndarray:
    return values.astype(np.float32)[:, None]


class _Controller:
    """Torque that tracks the best tip-speed ratio, and a gain-scheduled PI loop on pitch above rated wind."""

    def __init__(self, turbines: Turbines, weather: Weather) -> None:
        self._turbines = turbines
        self._connected = weather.wind >= CUT_IN_WIND
        self._fine = np.radians(turbines.fine_pitch)
        self.rated_torque = 3 * turbines.rated_moments[1]
        best = root_moments(turbines.radius / DESIGN_TIP_SPEED_RATIO, turbines.radius, self._fine)[1]
        self._tracking_gain = 3 * best * STANDARD_DENSITY * turbines.radius**3
        self._loop_gain = turbines.inertia * turbines.pitch_bandwidth / (4.8 * self.rated_torque)
        excess_wind = np.maximum(weather.wind - turbines.rated_wind, 0)
        self.pitch = self._integral = self._fine + np.radians(5.0 * excess_wind**0.6)

    def step(self, speed: np.ndarray) -> np.ndarray:
        """Move `pitch`, and return the generator's torque."""
        turbines = self._turbines
        error = (speed - turbines.rated_speed) * self._loop_gain / (1 + (self.pitch - self._fine) / 0.11)
        self._integral = np.maximum(self._integral + turbines.pitch_bandwidth * error * _STEP_S, self._fine)
        move = np.maximum(self._integral + 1.4 * error, self._fine) - self.pitch
        self.pitch = self.pitch + np.minimum(np.maximum(move, -_PITCH_RATE * _STEP_S), _PITCH_RATE * _STEP_S)
        cutting_in = self.rated_torque * 1.5 * np.maximum(speed / turbines.lowest_speed - 1, 0)
        nearing_rated = self.rated_torque * (1 + 10 * (speed / turbines.rated_speed - 0.99))
        torque = np.maximum(np.minimum(self._tracking_gain * speed**2, cutting_in), nearing_rated)
        full = (self.pitch > self._fine + 0.017) | (torque > self.rated_torque)
        return np.where(full, self.rated_torque, torque) * self._connected


def _operate(turbines: Turbines, weather: Weather, wind: np.ndarray, torque_gain: np.ndarray) -> np.ndarray:
    """Rotor speed, pitch, generator torque and the tower top's velocity, each as (run, time)."""
    controller = _Controller(turbines, weather)
    radius, scale = turbines.radius, 3 * weather.density * turbines.radius**3
    running = np.clip(DESIGN_TIP_SPEED_RATIO * weather.wind / radius, turbines.lowest_speed, turbines.rated_speed)
    speed = np.where(weather.wind >= CUT_IN_WIND, running, 11 * weather.wind / radius)
    tower = 2 * np.pi * turbines.tower_hz
    push = scale / (_LOAD_CENTRE * radius * turbines.tower_mass)
    velocity = np.zeros_like(speed)
    lean = root_moments(weather.wind, speed * radius, controller.pitch)[0] * push / tower**2
    history = np.empty((wind.shape[1], 4, len(speed)), np.float32)
    for step, (gust, gain) in enumerate(zip(wind.T.copy(), torque_gain.T.copy(), strict=True)):
        generator = controller.step(speed)
        thrust, drive = root_moments(gust - velocity, speed * radius, controller.pitch)
        friction = controller.rated_torque * (0.001 + 0.01 * speed / turbines.rated_speed)
        speed = np.maximum(speed + (drive * scale * gain - generator - friction) * _STEP_S / turbines.inertia, 0)
        velocity = velocity + (thrust * push - tower**2 * lean - 0.1 * tower * velocity) * _STEP_S
        lean = lean + velocity * _STEP_S
        history[step] = speed, controller.pitch, generator, velocity
    return np.ascontiguousarray(history.transpose(1, 2, 0))


def _blade_loads(
    turbines: Turbines,
    weather: Weather,
    disc: np.ndarray,
    wind: np.ndarray,
    speed: np.ndarray,
    pitch: np.ndarray,
    angles: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Aerodynamic moments out of and in the rotor's plane, as (run, blade, time). Azimuth 0 is straight up."""
    up, across = np.cos(angles), np.sin(angles)
    turn = up + 1j * across
    gusts = np.zeros_like(turn)
    for harmonic in range(HARMONICS - 1, 0, -1):
        gusts = (gusts + disc[harmonic][:, None]) * turn
    sheared = wind[:, None] * (1 + _LOAD_CENTRE / _HUB_HEIGHT * up) ** _column(weather.shear)[:, None]
    sideways = _column(weather.wind * np.sin(np.radians(weather.yaw_error)))[:, None]
    upward = _column(weather.wind * np.sin(np.radians(weather.upflow + turbines.tilt)))[:, None]
    tip_speed = (speed * _column(turbines.radius))[:, None] + (upward * across - sideways * up) / _LOAD_CENTRE
    pitches = pitch[:, None] + np.radians(turbines.pitch_error, dtype=np.float32)[..., None]
    thrust, drive = root_moments(sheared + gusts.real, tip_speed, pitches)
    scale = _column(weather.density * turbines.radius**3)[:, None]
    return thrust * scale, drive * scale


def _flap_moment(turbines: Turbines, weather: Weather, flapwise: np.ndarray, speed: np.ndarray) -> np.ndarray:
    """What a deployed flap adds (run, time): a fixed gain in lift, sized at the design point.

    Away from that point such a gain would be far more than the published 8 % of the mean moment, and easier to see.
    So it is capped at that share.
    """
    design = root_moments(turbines.radius / DESIGN_TIP_SPEED_RATIO, turbines.radius, np.radians(turbines.fine_pitch))[0]
    lift = _column(design * weather.density * turbines.radius**3) * speed**2
    cap = ndimage.uniform_filter1d(flapwise.mean(axis=1), round(_FLAP_CAP_MEAN_S * RATE_HZ), mode="nearest")
    return _column(turbines.flap_effect) * np.minimum(cap, _DESIGN_MARGIN * lift)


def _at_the_root(
    turbines: Turbines, thrust: np.ndarray, drive: np.ndarray, speed: np.ndarray, pitch: np.ndarray, angles: np.ndarray
) -> np.ndarray:
    """Add the blade's motion, weight and spin, and turn the moments with the pitch into flapwise and edgewise."""
    cone = np.radians(turbines.cone - _BENT_CONE * thrust.mean(axis=(1, 2)) / turbines.rated_moments[0])
    spin = (_column(_BLADE_SHARE_OF_INERTIA * turbines.inertia * cone) * speed**2)[:, None]
    weight, tilt = _column(turbines.weight_moment)[:, None], np.radians(_column(turbines.tilt))[:, None]
    thrust = _resonate(thrust, turbines.flapwise_hz, damping=0.5) + weight * np.sin(tilt) + spin
    drive = _resonate(drive, 1.55 * turbines.flapwise_hz, damping=0.03) + weight * np.cos(tilt) * np.sin(angles)
    cosine, sine = np.cos(pitch)[:, None], np.sin(pitch)[:, None]
    return np.stack([thrust * cosine + drive * sine, drive * cosine - thrust * sine], axis=1)


def _tower_accelerations(
    turbines: Turbines, thrust: np.ndarray, drive: np.ndarray, angles: np.ndarray
) -> dict[str, np.ndarray]:
    per_moment = _column(1 / (_LOAD_CENTRE * turbines.radius * turbines.tower_mass))
    forces = {"tower_fore_aft": (thrust, 0.08), "tower_side_side": (drive * np.cos(angles), 0.015)}
    return {
        name: _resonate(moments.sum(axis=1, keepdims=True), turbines.tower_hz, damping=damping, order=2)[:, 0]
        * per_moment
        for name, (moments, damping) in forces.items()
    }


def _resonate(force: np.ndarray, natural_hz: np.ndarray, *, damping: float, order: int = 0) -> np.ndarray:
    """One mode's answer to `force` (run, part, time): its spring force, or with `order` 2 its inertial force."""
    samples = force.shape[-1]
    # Mirroring the end keeps the transform's wrap-around inside the run-in, which is thrown away.
    padded = np.pad(force, ((0, 0), (0, 0), (0, fft.next_fast_len(samples + 50, real=True) - samples)), mode="reflect")
    ratio = 1j * fft.rfftfreq(padded.shape[-1], _STEP_S) / natural_hz[:, None, None]
    response = (ratio**order / (1 + 2 * damping * ratio + ratio**2)).astype(np.complex64)
    return fft.irfft(fft.rfft(padded) * response, padded.shape[-1])[..., :samples]
