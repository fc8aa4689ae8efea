"""The rotor simulator beside a run of NREL's FAST, and the shipped flap model on that run with faults injected."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.signal import welch

from agent.flap.scenarios import simulate_states
from benchmarks.flap_fleet import CHECK_STEP_S, SEED
from drivers.loads import read_loads
from drivers.sim.rotor.turbine import FLAP_EFFECT, draw_gauges, reference_turbines
from drivers.sim.rotor.weather import draw_weather
from firmware_models.flap.classifier import FlapClassifier
from firmware_models.flap.model import load_flap_model
from firmware_models.flap.states import OFF, POSITION, TRAVEL, is_commanded
from firmware_models.flap.turns import blades_of
from firmware_models.flap.windows import COMMANDS, FLAPWISE, Window, windows_of
from tests.support.real_data import REAL_DATA

FILE = REAL_DATA / "loads/fast_5mw_12ms.csv"
RUNS = 200
SLOW_HZ = 0.06


def apart(window: Window) -> np.ndarray:
    """Each blade's flapwise moment less the mean of the three, in percent of the window's mean."""
    moments = blades_of(window, FLAPWISE)
    return 100 * (moments - moments.mean(axis=1, keepdims=True)) / moments.mean()


def slow_density(window: Window) -> float:
    """The spectrum near 0 Hz is what blurs a ten-minute mean, and so what makes the task hard."""
    rate = round(1 / np.median(np.diff(window["time"])))
    frequency, density = welch(apart(window), rate, nperseg=200 * rate, axis=0, detrend=False)
    return float(density[(frequency > 0) & (frequency < SLOW_HZ)].mean())


def compare(fast: Window) -> None:
    rng, level = np.random.default_rng(SEED), np.zeros(RUNS)
    weather = draw_weather(rng, level + fast["wind_speed"].mean())
    weather = replace(
        weather, wind_sd=level + fast["wind_speed"].std(), shear=level + 0.14, yaw_error=level, upflow=level
    )
    runs = simulate_states(rng, reference_turbines(RUNS), weather, [[OFF] * 3] * RUNS)
    simulated = runs.measure(rng, draw_gauges(rng, RUNS, gain_sd=0, offset_sd=0))
    figures: dict[str, Callable[[Window], float]] = {}
    for name in ("rotor_speed", "power", "pitch", "flapwise_1", "edgewise_1"):
        figures[f"{name}, mean"] = lambda window, name=name: window[name].mean()
        figures[f"{name}, sd"] = lambda window, name=name: window[name].std()
    for name in ("tower_fore_aft", "tower_side_side"):
        figures[f"{name}, sd"] = lambda window, name=name: window[name].std()
    figures["blade less the three's mean, sd, %"] = lambda window: apart(window).std()
    figures[f"its spectrum below {SLOW_HZ} Hz, %^2/Hz"] = slow_density
    figures["spread of the three means, %"] = lambda window: np.ptp(apart(window).mean(axis=0))
    print(f"{'':<40}{'FAST':>10}{'simulator':>11}{'sd of runs':>12}   ({RUNS} runs, ideal gauges)")
    for label, figure in figures.items():
        values = [figure(window) for window in simulated]
        print(f"{label:<40}{figure(fast):>10.4g}{np.mean(values):>11.4g}{np.std(values):>12.2g}")


def inject(fast: Window, commands: np.ndarray, positions: np.ndarray) -> str:
    """Both are (blade, 1) or (blade, time). A flap raises its blade's whole flapwise moment."""
    window = dict(fast)
    for blade in range(3):
        window[FLAPWISE[blade]] = fast[FLAPWISE[blade]] * (1 + FLAP_EFFECT * positions[blade])
        window[COMMANDS[blade]] = np.zeros(len(fast["time"])) + commands[blade]
    verdicts = FlapClassifier(load_flap_model()).classify(window)
    return "".join(f"{f'{verdict.state} {verdict.confidence:.2f}':<20}" for verdict in verdicts)


def main() -> None:
    if not FILE.is_file():
        print("skipped: the FAST run is not in ../shared/data or $BLADEWATCH_DATA")
        return
    (fast,) = windows_of(read_loads(FILE))
    compare(fast)
    print(
        "\nThe shipped model on the FAST run, with INJECTED flaps and no baseline: state and confidence of each blade"
    )
    for state, position in POSITION.items():
        for blade, alone in enumerate(np.eye(3)[..., None], 1):
            print(f"{f'blade {blade} {state}':<34}{inject(fast, alone * is_commanded(state), alone * position)}")
    check = fast["time"] // CHECK_STEP_S == np.arange(1, 4)[:, None]
    for state, travel in TRAVEL.items():
        print(f"{f'check, all three {state}':<34}{inject(fast, check, check * travel)}")


if __name__ == "__main__":
    main()
