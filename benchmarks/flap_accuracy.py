"""Weighted F1 of the shipped flap model, with one blade and with all three affected. All of it is simulation."""

import argparse
from collections import defaultdict
from collections.abc import Mapping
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
from drivers.sim.rotor_turbine import Gauges
from drivers.sim.rotor_weather import draw_weather, draw_wind
from firmware_models.flap.classifier import FlapClassifier
from firmware_models.flap.model import FlapModel, load_flap_model
from firmware_models.flap.states import OFF, OFF_FAULT, ON, POSITION, WIND_RANGES, Detail, WindRange, is_commanded
from firmware_models.flap.windows import windows_of

#: True and found states, as (case, blade) with the affected blade first.
Outcome = tuple[np.ndarray, np.ndarray]


def steady_cases(
    rng: np.random.Generator, model: FlapModel, fleets: Mapping[str, Fleet], others: str | None, rounds: int
) -> dict[str, list[Outcome]]:
    """For each fleet and wind range. The fleets share their turbines; `others` None affects all three blades."""
    turbines = next(iter(fleets.values())).turbines
    count, outcomes = len(turbines.radius), defaultdict(list)
    for winds in WIND_RANGES.values():
        truth, found = [], defaultdict(list)
        for state in STATES * rounds:
            blades = rng.integers(3, size=count)
            states = np.array([state, others or state, others or state])
            weather = draw_weather(rng, draw_wind(rng, count, *winds))
            runs = simulate_states(rng, turbines, weather, [np.roll(states, blade) for blade in blades])
            truth += [states] * count
            for name, fleet in fleets.items():
                for window, memory, blade in zip(runs.measure(rng, fleet.gauges), fleet.memories, blades, strict=True):
                    verdicts = FlapClassifier(model, memory=memory).classify(window)
                    found[name].append(np.roll([verdict.state for verdict in verdicts], -blade))
        for name in fleets:
            outcomes[name].append((np.array(truth), np.array(found[name])))
    return outcomes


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
            classifier = FlapClassifier(model, memory=memory)
            *_, verdicts = map(classifier.classify, windows_of(recording))
            truth.append([state] * 3)
            found.append([verdict.state for verdict in verdicts])
    return np.array(truth), np.array(found)


def affected_f1(outcomes: list[Outcome], detail: Detail = "detailed") -> list[float]:
    return [weighted_f1(truth[:, 0], found[:, 0], detail) for truth, found in outcomes]


def one_blade(rng: np.random.Generator, model: FlapModel, _: Fleet, learned: Fleet) -> None:
    print_heading("ONE BLADE AFFECTED, baseline learned")
    print_row("the paper, seven states", ["0.92", "0.91", "0.95", "0.98"])
    for others, label, rounds in ((OFF, "other two off", 3), (ON, "other two on", 1)):
        outcomes = steady_cases(rng, model, {"": learned}, others, rounds)[""]
        for detail in reversed(get_args(Detail)):
            print_row(f"{label}, {detail} ({len(outcomes[0][0])} windows a range)", affected_f1(outcomes, detail))
        print_row(f"{label}, share of those two right", [np.mean(a[:, 1:] == b[:, 1:]) for a, b in outcomes])


def gauge_errors(rng: np.random.Generator, model: FlapModel, installed: Fleet, learned: Fleet) -> None:
    print_heading("GAUGE ERRORS, seven states, other two off")
    fleets = {f"baseline {days} d old": learned.drifted(rng, days) for days in (1, 7, 30)}
    for size in (0, 0.25, 1, 2):
        gauges = Gauges(installed.gauges.gain * size, installed.gauges.offset * size)
        fleets[f"no baseline, gain {size:g} %, offset {size / 2:g} %"] = replace(installed, gauges=gauges)
    fleets["baseline learned, gain 2 %, offset 1 %"] = with_baseline(rng, replace(installed, gauges=gauges), model)
    for name, outcomes in steady_cases(rng, model, fleets, OFF, 1).items():
        print_row(name, affected_f1(outcomes))


def three_blades(rng: np.random.Generator, model: FlapModel, installed: Fleet, learned: Fleet) -> None:
    print_heading("ALL THREE AFFECTED, seven states")
    print_row("the paper, no check", ["0.38", "under 0.50", "under 0.50", "under 0.50"])
    print_row("no check", affected_f1(steady_cases(rng, model, {"": learned}, None, 1)[""]))
    for label, fleet, windows in (("", learned, 3), ("", learned, 1), (", no earlier baseline", installed, 3)):
        outcomes = [after_a_check(rng, model, fleet, winds, windows) for winds in WIND_RANGES.values()]
        scores = [weighted_f1(truth.ravel(), found.ravel()) for truth, found in outcomes]
        print_row(f"after a {10 * windows}-minute check{label}", scores)


def main() -> None:
    parts = {"one": one_blade, "gauges": gauge_errors, "three": three_blades}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turbines", type=int, default=100)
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
