"""The two published methods on the same simulated runs: chosen features with a forest, and MiniRocket.

As in the paper there is one turbine, the gauges are ideal, the affected blade is always the first, and each method is
trained anew for each wind range and for one or three affected blades. The three levels of detail merge its answers.
"""

import argparse
import logging
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import get_args

import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import RidgeClassifierCV
from sklearn.preprocessing import StandardScaler
from sktime.transformations.rocket import MiniRocketMultivariate

from agent.flap.scenarios import simulate_states
from benchmarks.flap_fleet import SEED, STATES, print_heading, print_row, weighted_f1
from drivers.sim.rotor import RATE_HZ
from drivers.sim.rotor.turbine import draw_gauges, reference_turbines
from drivers.sim.rotor.weather import draw_weather, draw_wind
from firmware_models.flap.features import FEATURES
from firmware_models.flap.states import OFF, WIND_RANGES, Detail, WindRange
from firmware_models.flap.training import Example, make_example, train
from firmware_models.flap.windows import COLUMNS, Window

#: The paper's signals: all but the time and the wind speed.
SIGNALS = [name for name in COLUMNS if name not in ("time", "wind_speed")]
#: Seven states, for one and for three affected blades.
PAPER = {
    1: {"features, forest": ["0.92", "0.91", "0.95", "0.98"], "MiniRocket": ["<= 0.45", "<= 0.56", "0.73", "<= 0.56"]},
    3: {"features, forest": ["0.38", "< 0.50", "< 0.50", "< 0.50"], "MiniRocket": ["<= 0.50", "0.49", "-", "0.58"]},
}


class Runs:
    def __init__(self, rng: np.random.Generator, winds: WindRange, affected: int, each: int) -> None:
        self.labels = np.repeat(STATES, each)
        self.examples: list[Example] = []
        series = []
        for state in STATES:
            states = [state] * affected + [OFF] * (3 - affected)
            weather = draw_weather(rng, draw_wind(rng, each, *winds))
            runs = simulate_states(rng, reference_turbines(each), weather, [states] * each)
            for window in runs.measure(rng, draw_gauges(rng, each, gain_sd=0, offset_sd=0)):
                self.examples.append(make_example(window, states, len(series)))
                series.append(each_second(window))
        self.series = np.array(series)


def each_second(window: Window) -> np.ndarray:
    return np.array([window[name].reshape(-1, round(RATE_HZ)).mean(axis=1) for name in SIGNALS], np.float32)


def by_features(name: str, training: Runs, test: Runs) -> dict[str, np.ndarray]:
    with tempfile.TemporaryDirectory() as folder:
        examples = [Example(name, example.rows, example.states, example.run) for example in training.examples]
        forest = train(examples, Path(folder), origin="benchmark").forest(name)
    columns = np.array([example.rows for example in test.examples]).transpose(2, 0, 1)
    chances = forest.chances(dict(zip(FEATURES, columns, strict=True)))
    return {"features, forest": np.array(forest.states)[chances[:, 0].argmax(axis=1)]}


def by_minirocket(training: Runs, test: Runs) -> dict[str, np.ndarray]:
    # Kernels add channels together, so without scaling the moments would drown the rest.
    mean, sd = training.series.mean(axis=(0, 2), keepdims=True), training.series.std(axis=(0, 2), keepdims=True) + 1e-6
    rocket = MiniRocketMultivariate(num_kernels=10_000, random_state=0).fit((training.series - mean) / sd)
    fitted, tried = (np.asarray(rocket.transform((runs.series - mean) / sd)) for runs in (training, test))
    scaler = StandardScaler().fit(fitted)
    ridge = RidgeClassifierCV(alphas=np.logspace(0, 6, 25)).fit(scaler.transform(fitted), training.labels)
    forest = RandomForestClassifier(100, criterion="entropy", max_depth=5, min_samples_split=5, random_state=0)
    return {
        "MiniRocket, ridge": ridge.predict(scaler.transform(tried)),
        "MiniRocket, forest": forest.fit(fitted, training.labels).predict(tried),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=60, help="for training, of each state in each range; half to test")
    count, rng = parser.parse_args().runs, np.random.default_rng(SEED)
    logging.disable(logging.WARNING)  # each model here is for one wind range on purpose
    print("SIMULATION: weighted F1 on the 5 MW reference turbine, in weather not used in training")
    for affected in (1, 3):
        scores = defaultdict(list)
        for name, winds in WIND_RANGES.items():
            training, test = Runs(rng, winds, affected, count), Runs(rng, winds, affected, count // 2)
            for method, found in (by_features(name, training, test) | by_minirocket(training, test)).items():
                for detail in reversed(get_args(Detail)):
                    scores[f"{method}, {detail}"].append(weighted_f1(test.labels, found, detail))
        print_heading(f"{affected} BLADE(S) AFFECTED, no check")
        for method, figures in PAPER[affected].items():
            print_row(f"the paper: {method}, detailed", figures)
        for label, values in scores.items():
            print_row(label, values)


if __name__ == "__main__":
    main()
