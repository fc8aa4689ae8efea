"""Simulated turbines for the flap benchmarks: none of them, nor their weather, was used in training."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from sklearn.metrics import f1_score

from agent.flap.scenarios import INSTALLED_GAIN_SD, INSTALLED_OFFSET_SD, SAMPLES, simulate_states
from drivers.sim.rotor import RATE_HZ
from drivers.sim.rotor.turbine import Gauges, Turbines, draw_gauges, draw_turbines, pick, reference_turbines
from drivers.sim.rotor.weather import draw_weather, draw_wind
from firmware_models.flap.classifier import FlapClassifier
from firmware_models.flap.memory import Memory
from firmware_models.flap.model import FlapModel
from firmware_models.flap.states import OFF, POSITION, WIND_RANGES, Detail, at_detail

STATES = list(POSITION)
SEED = 2024  # training uses 0
PITCH_ERROR_SD = 0.1  # degrees
#: Standard deviations of a gauge's random walk over one day.
DAILY_GAIN_DRIFT, DAILY_OFFSET_DRIFT = 0.001, 0.0005
CHECK_STEP_S = 150


@dataclass(frozen=True)
class Fleet:
    turbines: Turbines
    gauges: Gauges
    memories: list[Memory]

    def __len__(self) -> int:
        return len(self.memories)

    def half(self) -> "Fleet":
        some = slice((len(self) + 1) // 2)
        return Fleet(pick(self.turbines, some), pick(self.gauges, some), self.memories[some])

    def drifted(self, rng: np.random.Generator, days: float) -> "Fleet":
        """After some days in which the baseline had nothing to learn from."""
        gauges = self.gauges.drifted(
            rng, gain_sd=DAILY_GAIN_DRIFT * days**0.5, offset_sd=DAILY_OFFSET_DRIFT * days**0.5
        )
        memories = [replace(memory, baseline=memory.baseline.aged(days * 86400)) for memory in self.memories]
        return Fleet(self.turbines, gauges, memories)


def new_fleet(rng: np.random.Generator, count: int, *, reference: bool = False) -> Fleet:
    """Turbines as installed, of many sizes or all the 5 MW reference."""
    turbines = draw_turbines(rng, count, pitch_error_sd=PITCH_ERROR_SD)
    if reference:
        turbines = replace(reference_turbines(count), pitch_error=turbines.pitch_error)
    gauges = draw_gauges(rng, count, gain_sd=INSTALLED_GAIN_SD, offset_sd=INSTALLED_OFFSET_SD)
    return Fleet(turbines, gauges, [Memory()] * count)


def with_baseline(rng: np.random.Generator, fleet: Fleet, model: FlapModel) -> Fleet:
    """After twelve hours with the flaps off: eleven in any weather, then one in a calm. The gauges drift throughout."""
    for winds in [(1.0, 25.0)] * 66 + [WIND_RANGES["before_start_up"]] * 6:
        weather = draw_weather(rng, draw_wind(rng, len(fleet), *winds))
        windows = simulate_states(rng, fleet.turbines, weather, [[OFF] * 3] * len(fleet)).measure(rng, fleet.gauges)
        classifiers = [FlapClassifier(model, memory=memory) for memory in fleet.memories]
        for classifier, window in zip(classifiers, windows, strict=True):
            classifier.classify(window)
        gauges = fleet.drifted(rng, 1 / 144).gauges
        fleet = Fleet(fleet.turbines, gauges, [classifier.memory for classifier in classifiers])
    return fleet


def check_commands(windows: int) -> np.ndarray:
    """(blade, time): none on, then blade 1, 2 and 3 alone, once in each window."""
    step = np.arange(windows * SAMPLES) // round(CHECK_STEP_S * RATE_HZ) % 4
    return (step == np.arange(1, 4)[:, None]).astype(np.float32)


def weighted_f1(truth: Sequence[str], found: Sequence[str], detail: Detail = "detailed") -> float:
    """`unknown` counts as wrong."""
    truth, found = ([at_detail(state, detail) for state in states] for states in (truth, found))
    return float(f1_score(truth, found, labels=sorted(set(truth)), average="weighted", zero_division=0))


def print_heading(title: str) -> None:
    print(f"\n{title:<58}" + "".join(f"{name.replace('_', ' '):>17}" for name in WIND_RANGES), flush=True)


def print_row(label: str, values: Sequence[float | str]) -> None:
    cells = (value if isinstance(value, str) else f"{value:.3f}" for value in values)
    print(f"  {label:<56}" + "".join(f"{cell:>17}" for cell in cells), flush=True)
