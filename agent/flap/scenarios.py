"""Labelled windows from the rotor simulator, for training and for benchmarks."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from drivers.sim.rotor import RATE_HZ, RotorRuns, simulate
from drivers.sim.rotor.turbine import Gauges, Turbines, draw_gauges, draw_turbines
from drivers.sim.rotor.weather import Weather, draw_weather, draw_wind
from firmware_models.flap.screening import Unusable
from firmware_models.flap.states import OFF, OFF_FAULT, ON, POSITION, TRAVEL, WIND_RANGES, is_commanded
from firmware_models.flap.windows import WINDOW_S

if TYPE_CHECKING:
    from firmware_models.flap.training import Example

log = logging.getLogger(__name__)

SAMPLES = round(WINDOW_S * RATE_HZ)
#: Standard deviations of a calibrated gauge's errors; the offset is a share of the rated flapwise moment.
INSTALLED_GAIN_SD, INSTALLED_OFFSET_SD = 0.01, 0.005

_BATCH = 200
_LEFT_BY_BASELINE = np.array([0.1, 0.02])  # shares of the installed gain and offset errors


def simulate_states(
    rng: np.random.Generator, turbines: Turbines, weather: Weather, states: Sequence[Sequence[str]]
) -> RotorRuns:
    """One window for each run, in which its three flaps hold these states."""
    commands = np.array([[is_commanded(state) for state in run] for run in states], np.float32)
    positions = np.array([[POSITION[state] for state in run] for run in states], np.float32)
    shape = (len(states), 3, SAMPLES)
    return simulate(
        rng,
        turbines,
        weather,
        np.broadcast_to(commands[..., None], shape),
        np.broadcast_to(positions[..., None], shape),
    )


def training_examples(windows_per_range: int, seed: int) -> Iterator["Example"]:
    """Each has its own turbine, weather and gauges. The flapwise gauges are as a learned baseline leaves them."""
    from firmware_models.flap.training import make_example

    rng = np.random.default_rng(seed)
    for name, winds in WIND_RANGES.items():
        log.info("%s: simulating %d windows", name, windows_per_range)
        for first in range(0, windows_per_range, _BATCH):
            count = min(_BATCH, windows_per_range - first)
            states = [_draw_states(rng) for _ in range(count)]
            # Half the winds are spread evenly, or the rare ends of a range would hardly be seen.
            wind = np.where(rng.random(count) < 0.5, rng.uniform(*winds, count), draw_wind(rng, count, *winds))
            runs = simulate_states(rng, draw_turbines(rng, count), draw_weather(rng, wind), states)
            for run, window in enumerate(runs.measure(rng, _corrected_gauges(rng, count))):
                with suppress(Unusable):  # a rotor that hardly turns in a calm
                    yield make_example(window, states[run], first + run)


def _corrected_gauges(rng: np.random.Generator, count: int) -> Gauges:
    gauges = draw_gauges(rng, count, gain_sd=INSTALLED_GAIN_SD, offset_sd=INSTALLED_OFFSET_SD)
    gauges.gain[:, 0] *= _LEFT_BY_BASELINE[0]
    gauges.offset[:, 0] *= _LEFT_BY_BASELINE[1]
    return gauges


def _draw_states(rng: np.random.Generator) -> list[str]:
    """Mostly one blade in any state beside two sound ones that are both off or both on; at times two faults."""

    def any_of(states: Sequence[str]) -> str:
        return states[int(rng.integers(len(states)))]

    anything, on, off = list(POSITION), list(TRAVEL), [OFF, OFF_FAULT]
    choices = [
        (0.40, [anything, [OFF], [OFF]]),
        (0.25, [on, [ON], [ON]]),
        (0.08, [off, [ON], [ON]]),
        (0.10, [anything, [ON], [OFF]]),
        (0.10, [on, on, [ON]]),
        (0.07, [anything, off, [OFF]]),
    ]
    blades = choices[rng.choice(len(choices), p=[share for share, _ in choices])][1]
    return [any_of(blades[index]) for index in rng.permutation(3)]
