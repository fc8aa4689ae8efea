"""Weighted F1 of the shipped flap model, with one blade and with all three affected. All of it is simulation."""

import argparse
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import get_args

import numpy as np

from agent.flap.scenarios import SAMPLES, simulate_states
from benchmarks.flap_fleet import (
    SEED,
    STATES,
    Fleet,
    check_commands,
    new_fleet,
    print_heading,
    print_row,
    weighted_f1,
    with_baseline,
)
from drivers.sim.rotor import simulate
from drivers.sim.rotor.turbine import Gauges
from drivers.sim.rotor.weather import draw_weather, draw_wind
from firmware_models.flap.classifier import FlapClassifier
from firmware_models.flap.memory import Memory
from firmware_models.flap.model import FlapModel, load_flap_model
from firmware_models.flap.states import OFF, OFF_FAULT, ON, POSITION, WIND_RANGES, Detail, WindRange, is_commanded
from firmware_models.flap.windows import Window, windows_of

#: True and found states, as (case, blade) with the affected blade first.
Outcome = tuple[np.ndarray, np.ndarray]


def steady_cases(
    rng: np.random.Generator,
    model: FlapModel,
    fleets: Mapping[str, Fleet],
    others: str | None,
    *,
    rounds: int = 1,
    windows: int = 1,
) -> dict[str, list[Outcome]]:
    """For each fleet and wind range, the last of `windows` in each state.

    The fleets share their turbines. `others` is the state of the other two blades, or None to affect all three.
    """
    turbines = next(iter(fleets.values())).turbines
    count, outcomes = len(turbines.radius), defaultdict(list)
    for winds in WIND_RANGES.values():
        truth, found = [], defaultdict(list)
        for state in STATES * rounds:
            states, blades = np.array([state, others or state, others or state]), rng.integers(3, size=count)
            weather = draw_weather(rng, draw_wind(rng, count, *winds))
            placed = [np.roll(states, blade) for blade in blades]
            series = [simulate_states(rng, turbines, weather, placed) for _ in range(windows)]
            truth += [states] * count
            for name, fleet in fleets.items():
                measured = zip(*(runs.measure(rng, fleet.gauges) for runs in series), strict=True)
                for recording, memory, blade in zip(measured, fleet.memories, blades, strict=True):
                    found[name].append(np.roll(last_states(model, memory, recording), -blade))
        for name in fleets:
            outcomes[name].append((np.array(truth), np.array(found[name])))
    return outcomes


def last_states(model: FlapModel, memory: Memory, windows: Iterable[Window]) -> list[str]:
    *_, verdicts = map(FlapClassifier(model, memory=memory).classify, windows)
    return [verdict.state for verdict in verdicts]


def after_a_check(
    rng: np.random.Generator, model: FlapModel, fleet: Fleet, winds: WindRange, check_windows: int
) -> Outcome:
    """All three flaps in one state: a check, then the window that is scored, under that state's command."""
    truth, found = [], []
    for state in STATES:
        commands = np.hstack([check_commands(check_windows), np.full((3, SAMPLES), is_commanded(state), np.float32)])
        travel = 1.0 if state == OFF else POSITION[state]
        positions = np.ones_like(commands) if state == OFF_FAULT else commands * travel
        shape = (len(fleet), *commands.shape)
        weather = draw_weather(rng, draw_wind(rng, len(fleet), *winds))
        runs = simulate(
            rng, fleet.turbines, weather, np.broadcast_to(commands, shape), np.broadcast_to(positions, shape)
        )
        for recording, memory in zip(runs.measure(rng, fleet.gauges), fleet.memories, strict=True):
            truth.append([state] * 3)
            found.append(last_states(model, memory, windows_of(recording)))
    return np.array(truth), np.array(found)


def affected_f1(outcomes: list[Outcome], detail: Detail = "detailed") -> list[float]:
    return [weighted_f1(truth[:, 0], found[:, 0], detail) for truth, found in outcomes]


def one_blade(rng: np.random.Generator, model: FlapModel, installed: Fleet, learned: Fleet) -> None:
    reference = with_baseline(rng, new_fleet(rng, len(installed), reference=True), model)
    for title, fleet, rounds in (("5 MW reference", reference, 4), ("1 to 15 MW", learned, 2)):
        print_heading(f"ONE BLADE AFFECTED, {title}, baseline learned")
        print_row("the paper, seven states", ["0.92", "0.91", "0.95", "0.98"])
        outcomes = steady_cases(rng, model, {"": fleet}, OFF, rounds=rounds)[""]
        for detail in reversed(get_args(Detail)):
            print_row(f"other two off, {detail} ({len(outcomes[0][0])} windows a range)", affected_f1(outcomes, detail))
        print_row("other two off, share of those two right", [np.mean(a[:, 1:] == b[:, 1:]) for a, b in outcomes])
        outcomes = steady_cases(rng, model, {"": fleet}, ON)[""]
        print_row("other two on, detailed", affected_f1(outcomes))
        print_row("other two on, share of those two right", [np.mean(a[:, 1:] == b[:, 1:]) for a, b in outcomes])
    outcomes = steady_cases(rng, model, {"": learned}, OFF, windows=3)[""]
    print_row("other two off, detailed, third window in that state", affected_f1(outcomes))


def gauge_errors(rng: np.random.Generator, model: FlapModel, installed: Fleet, learned: Fleet) -> None:
    print_heading("GAUGE ERRORS, 1 to 15 MW, seven states, other two off")
    fleets = {f"baseline {days} d old": learned.drifted(rng, days) for days in (1, 7, 30)}
    for size in (0, 0.25, 1, 2):
        gauges = Gauges(installed.gauges.gain * size, installed.gauges.offset * size)
        fleets[f"no baseline, gain {size:g} %, offset {size / 2:g} %"] = replace(installed, gauges=gauges)
    for name, outcomes in steady_cases(rng, model, fleets, OFF).items():
        print_row(name, affected_f1(outcomes))


def three_blades(rng: np.random.Generator, model: FlapModel, installed: Fleet, learned: Fleet) -> None:
    print_heading("ALL THREE AFFECTED, 1 to 15 MW, seven states")
    print_row("the paper, no check", ["0.38", "under 0.50", "under 0.50", "under 0.50"])
    print_row("no check", affected_f1(steady_cases(rng, model, {"": learned}, None)[""]))
    for label, fleet, windows in (
        ("", learned, 3),
        ("", learned.half(), 1),
        (", no earlier baseline", installed.half(), 3),
    ):
        outcomes = [after_a_check(rng, model, fleet, winds, windows) for winds in WIND_RANGES.values()]
        scores = [weighted_f1(truth.ravel(), found.ravel()) for truth, found in outcomes]
        print_row(f"after a {10 * windows}-minute check{label}", scores)


def main() -> None:
    parts = {"one": one_blade, "gauges": gauge_errors, "three": three_blades}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turbines", type=int, default=60)
    parser.add_argument("--only", choices=parts)
    args = parser.parse_args()
    model, rng = load_flap_model(), np.random.default_rng(SEED)
    print(f"SIMULATION: model {model.version} on {args.turbines} turbines and weather that it was not trained on")
    installed = new_fleet(rng, args.turbines)
    learned = with_baseline(rng, installed, model)
    for number, (name, part) in enumerate(parts.items()):
        if args.only in (None, name):
            part(np.random.default_rng([SEED, number]), model, installed, learned)


if __name__ == "__main__":
    main()
