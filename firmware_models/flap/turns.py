"""Each blade's flapwise moment, averaged over whole turns of the rotor.

Gravity, shear and gusts swing a blade's moment once a turn by far more than a flap does. Averaging over azimuth instead
of time, with a triangle two turns wide, removes that swing, and leaves values that can be dropped or grouped.
"""

from dataclasses import dataclass

import numpy as np

from firmware_models.flap.screening import Unusable
from firmware_models.flap.windows import COMMANDS, EDGEWISE, FLAPWISE, Window

MIN_TURNS = 4
SETTLING_S = 5.0

_POINTS_PER_TURN = 8
_WIDEST_STEP = 0.35  # turns between samples
_SURELY_TURNING = 40  # turns in a window
_STOPPED_PITCH = 45.0
_EDGEWISE_MISMATCH = 0.3
_STRETCH_TURNS = 4  # short enough that a rotor speed a few percent off keeps in phase
_LEAST_GRAVITY_SHARE = 0.5
_PHASES = np.exp(2j * np.pi * np.arange(3) / 3)


@dataclass(frozen=True)
class Turns:
    """One row a turn. Moments are in units of `weight`, the swing that gravity gives the edgewise moment."""

    flapwise: np.ndarray
    commands: np.ndarray
    pitch: np.ndarray
    weight: float
    #: How many turns the rotor made, usable or not.
    made: float

    def __len__(self) -> int:
        return len(self.pitch)

    def where(self, chosen: np.ndarray) -> "Turns":
        return Turns(self.flapwise[chosen], self.commands[chosen], self.pitch[chosen], self.weight, self.made)

    def followed_by(self, later: "Turns") -> "Turns":
        flapwise, commands = np.vstack([self.flapwise, later.flapwise]), np.vstack([self.commands, later.commands])
        return Turns(flapwise, commands, np.append(self.pitch, later.pitch), later.weight, self.made + later.made)

    @property
    def patterns(self) -> np.ndarray:
        """The three commands as one number."""
        return self.commands @ np.array([1, 2, 4])

    def noise(self) -> float:
        """What gusts add to one blade's moment in one turn, as a standard deviation that averages down as if white."""
        apart = self.flapwise - self.flapwise.mean(axis=1, keepdims=True)
        groups = [apart[self.patterns == pattern] for pattern in np.unique(self.patterns)]
        squares = sum(np.sum((group - group.mean(axis=0)) ** 2) for group in groups)
        # Neighbouring turns overlap, which makes their mean a little noisier than their scatter suggests.
        return max(1.1 * float(np.sqrt(squares / max(2 * (len(self) - len(groups)), 1))), 1e-4)


def blades_of(window: Window, names: tuple[str, ...]) -> np.ndarray:
    return np.column_stack([window[name] for name in names])


def rotating_vector(moments: np.ndarray) -> np.ndarray:
    """The part of three blades' moments that they do not share, as one complex number a sample."""
    return moments @ _PHASES * (2 / 3)


def average_turns(window: Window) -> Turns:
    """`window` has been screened."""
    time, speed = window["time"], np.maximum(window["rotor_speed"], 0)
    steps = np.diff(time) * (speed[1:] + speed[:-1]) / 120
    angle = np.append(0, np.cumsum(steps))
    if np.percentile(window["pitch"], 95) > _STOPPED_PITCH:
        raise Unusable("the blades were feathered")
    if angle[-1] < MIN_TURNS + 2:
        raise _stopped(window)
    if np.median(steps) > _WIDEST_STEP:
        raise Unusable("there are fewer than three samples a turn", sensor_fault=True)
    weight = _weight_moment(window, angle)
    commands = blades_of(window, COMMANDS)
    broken = (steps > _WIDEST_STEP) | _unsettled(time, commands)[1:]
    signals = np.column_stack([blades_of(window, FLAPWISE) / weight, commands, window["pitch"]])
    means = _triangle_means(angle, np.column_stack([(signals[1:] + signals[:-1]) / 2, broken]))
    means = means[means[:, -1] == 0]
    return Turns(means[:, :3], means[:, 3:6] > 0.5, means[:, 6], weight, float(angle[-1]))


def _stopped(window: Window) -> Unusable:
    """A dead speed signal must not pass for a calm that never ends."""
    vector = rotating_vector(blades_of(window, EDGEWISE))
    if abs(np.angle(vector[1:] * vector[:-1].conj()).sum()) > 2 * np.pi * _SURELY_TURNING:
        return Unusable("rotor_speed shows a standstill, but the edgewise moments show turning", sensor_fault=True)
    return Unusable("the rotor is stopped")


def _unsettled(time: np.ndarray, commands: np.ndarray) -> np.ndarray:
    """Samples at which a flap is told to be part way, or may still be moving."""
    moving = np.any(np.abs(commands - np.round(commands)) > 0.05, axis=1)
    moving[1:] |= np.any(np.abs(np.diff(commands, axis=0)) > 0.5, axis=1)
    return time - np.maximum.accumulate(np.where(moving, time, -np.inf)) < SETTLING_S


def _triangle_means(angle: np.ndarray, between: np.ndarray) -> np.ndarray:
    """`between` holds each signal's mean between one sample and the next."""
    integrals = np.vstack([np.zeros(between.shape[1]), np.cumsum(between * np.diff(angle)[:, None], axis=0)])
    grid = np.arange(int(angle[-1]) * _POINTS_PER_TURN) / _POINTS_PER_TURN
    on_grid = np.column_stack([np.interp(grid, angle, integral) for integral in integrals.T])
    boxes = on_grid[_POINTS_PER_TURN:] - on_grid[:-_POINTS_PER_TURN]
    return boxes.reshape(-1, _POINTS_PER_TURN, between.shape[1]).mean(axis=1)


def _weight_moment(window: Window, angle: np.ndarray) -> float:
    """Gravity's swing is a yardstick that needs no unit, and a test of the edgewise gauges and the rotor speed."""
    edgewise, flapwise = blades_of(window, EDGEWISE), blades_of(window, FLAPWISE)
    swings = edgewise.std(axis=0)
    odd = int(np.argmax(np.abs(swings - np.median(swings))))
    if abs(swings[odd] - np.median(swings)) >= _EDGEWISE_MISMATCH * np.median(swings):
        raise Unusable(f"{EDGEWISE[odd]} does not swing with gravity as the other blades' do", sensor_fault=True)
    pitch = np.radians(window["pitch"])
    along, across = rotating_vector(edgewise) * np.cos(pitch), rotating_vector(flapwise) * np.sin(pitch)
    stretch = (angle // _STRETCH_TURNS).astype(np.intp)
    starts, spin = np.flatnonzero(np.diff(stretch, prepend=-1)), np.exp(2j * np.pi * angle)
    fits = []
    # Makes differ in the sign of the edgewise moment and the order of the blades, so every way is tried.
    for in_plane in (along + across, along - across):
        for turning in (spin, spin.conj()):
            swing = float(np.abs(np.add.reduceat(in_plane * turning, starts)).sum() / len(angle))
            fits.append((swing / max(float(in_plane.std()), 1e-300), swing))
    share, swing = max(fits)
    if share < _LEAST_GRAVITY_SHARE:
        raise Unusable(
            "the edgewise moments do not swing once a turn; check that rotor_speed is in rpm "
            "and that each gauge is on its own channel",
            sensor_fault=True,
        )
    return swing
