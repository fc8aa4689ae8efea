"""False flap alarms on simulated healthy turbines, and how soon a fault raises one. All of it is simulation."""

import argparse
from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from agent.flap.scenarios import SAMPLES
from benchmarks.flap_fleet import SEED, Fleet, check_commands, new_fleet
from drivers.sim.rotor import simulate
from drivers.sim.rotor.weather import draw_weather
from firmware_models.flap.alarms import BladeAlarm
from firmware_models.flap.classifier import FlapClassifier
from firmware_models.flap.model import load_flap_model
from firmware_models.flap.states import HEALTHY, OFF_FAULT, POSITION, TRAVEL, UNKNOWN
from firmware_models.flap.windows import WINDOW_S

WINDOWS_A_DAY = 144
FAULTS = [state for state in POSITION if state not in HEALTHY]
#: How the controller uses the flaps.
USES = ["always off", "always on", "on above 11 m/s", "always on, with a check each day"]
WIND_MEMORY = 0.97  # from one window to the next: weather lasts about five hours


def winds(rng: np.random.Generator, count: int) -> Iterator[np.ndarray]:
    """Mean winds that wander, with the Weibull distribution of IEC class I."""
    level = rng.standard_normal(count)
    while True:
        yield np.clip(11.28 * np.sqrt(-np.log(ndtr(-level))), 1, 25)
        level = WIND_MEMORY * level + np.sqrt(1 - WIND_MEMORY**2) * rng.standard_normal(count)


def commands_of(use: str, window: int, wind: float) -> np.ndarray:
    if use == USES[3] and window % WINDOWS_A_DAY < 3:
        return check_commands(1)
    return np.full((3, SAMPLES), use != USES[0] and (use != USES[2] or wind > 11), np.float32)


class Watch:
    """A classifier and three alarms for each turbine, as on its unit."""

    def __init__(self, rng: np.random.Generator, fleet: Fleet) -> None:
        model = load_flap_model()
        self._rng, self._fleet, self._window = rng, fleet, 0
        self._classifiers = [FlapClassifier(model) for _ in range(len(fleet))]
        self._alarms = [[BladeAlarm() for _ in range(3)] for _ in range(len(fleet))]

    def step(self, wind: np.ndarray, commands: np.ndarray, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which alarms stand after one more window, and the states found, as (turbine, blade)."""
        self._fleet = self._fleet.drifted(self._rng, 1 / WINDOWS_A_DAY)
        runs = simulate(self._rng, self._fleet.turbines, draw_weather(self._rng, wind), commands, positions)
        states = []
        for turbine, window in enumerate(runs.measure(self._rng, self._fleet.gauges)):
            verdicts = self._classifiers[turbine].classify(window | {"time": window["time"] + self._window * WINDOW_S})
            for alarm, verdict in zip(self._alarms[turbine], verdicts, strict=True):
                alarm.update(verdict)
            states.append(["sensor" if verdict.sensor_fault else verdict.state for verdict in verdicts])
        self._window += 1
        return np.array([[alarm.raised for alarm in alarms] for alarms in self._alarms]), np.array(states)


def false_alarms(rng: np.random.Generator, count: int, days: int) -> None:
    uses = np.array(USES * (count // len(USES)))
    watch, history = Watch(rng, new_fleet(rng, len(uses))), []
    for window, wind in zip(range(days * WINDOWS_A_DAY), winds(rng, len(uses)), strict=False):
        commands = np.array([commands_of(use, window, speed) for use, speed in zip(uses, wind, strict=True)])
        history.append(watch.step(wind, commands, commands))
    raised, states = (np.array(part) for part in zip(*history, strict=True))
    rises = np.diff(raised.astype(int), axis=0, prepend=0) > 0
    print(f"\nHEALTHY, from the day of installation{'turbine-weeks':>18}{'flap alarms':>13}{'on turbines':>13}", end="")
    print(f"{'sensor faults':>15}{'unknown':>9}{'wrong state':>13}")
    for use in USES:
        mine, found = rises[:, uses == use], states[:, uses == use]
        wrong = np.mean(~np.isin(found, [*HEALTHY, UNKNOWN, "sensor"]))
        print(
            f"  {use:<35}{mine.shape[1] * days / 7:>18.0f}{mine.sum():>13}{mine.any(axis=(0, 2)).sum():>13}"
            f"{np.sum(found[..., 0] == 'sensor'):>15}{np.mean(found == UNKNOWN):>9.1%}{wrong:>13.1%}"
        )


def delays(rng: np.random.Generator, each: int, wait: int = 36) -> None:
    """Twelve healthy hours with the flaps off; then blade 1 fails, with all three under the command that shows it."""
    faults = np.repeat(FAULTS, each)
    watch, wind = Watch(rng, new_fleet(rng, len(faults))), winds(rng, len(faults))
    commands = np.zeros((len(faults), 3, SAMPLES), np.float32)
    for _ in range(WINDOWS_A_DAY // 2):
        watch.step(next(wind), commands, commands)
    commands[faults != OFF_FAULT] = 1
    positions = commands.copy()
    positions[:, 0] = np.array([TRAVEL.get(fault, 1.0) for fault in faults])[:, None]
    raised = np.array([watch.step(next(wind), commands, positions)[0] for _ in range(wait)])
    print(f"\nONE BLADE FAILS, {each} turbines each{'alarm within 6 h':>24}{'median delay':>14}{'on other blades':>17}")
    for fault in FAULTS:
        mine = raised[:, faults == fault]
        caught = mine[..., 0].any(axis=0)
        minutes = np.median(np.where(caught, 10 * (mine[..., 0].argmax(axis=0) + 1), np.inf))
        print(f"  {fault:<31}{caught.mean():>24.0%}{minutes:>10.0f} min{mine[..., 1:].any(axis=0).sum():>17}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turbines", type=int, default=60)
    parser.add_argument("--days", type=int, default=2)
    args = parser.parse_args()
    print("SIMULATION: turbines of 1 to 15 MW with gauges as installed, drifting", flush=True)
    false_alarms(np.random.default_rng(SEED), args.turbines, args.days)
    delays(np.random.default_rng(SEED + 1), max(args.turbines // 6, 1))


if __name__ == "__main__":
    main()
