"""False alarms and injected losses caught by the four SCADA detectors, on real tables and on the simulator."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from agent.monitors.memory_link import MemoryLink
from agent.monitors.scada import ScadaMonitor
from agent.scada.report import as_text
from agent.scada.tables import usable_rows
from agent.settings import Settings
from drivers.clock import VirtualClock
from drivers.sim.turbine import Operation
from drivers.sim.turbine.history import simulate_history
from drivers.tables import read_scada
from firmware_models.scada.evaluation import judge_injected
from firmware_models.scada.injection import catch_delays, derate, inject_loss, place_episodes
from firmware_models.scada.model import DEFAULT_DETECTOR, DETECTORS, ScadaModel
from firmware_models.scada.rows import Rows, take
from firmware_models.scada.scorer import Scorer
from firmware_models.scada.training import TrainingOptions, train
from tests.support.real_data import REAL_DATA

DATA = REAL_DATA / "scada"
RATED_KW = {"kelmarsh_1_2021.csv": 2050, "two_mw_1min.csv": 2000}
LOSSES = [0.2, 0.3, 0.5]
PRODUCING_KW = 100
SHIFTS = range(0, 250, 50)
LIMIT = 0.6
HEADER = ["False alarms", *(f"Caught, {loss:.0%}" for loss in LOSSES), "50% within 5 rows", "Episodes"]


@dataclass(frozen=True)
class Trial:
    model: ScadaModel
    rows: Rows


def figures(trials: Sequence[Trial], detector: str = DEFAULT_DETECTOR, shifts: Sequence[int] = (0,)) -> list[str]:
    false_alarms, delays = 0, {loss: [] for loss in LOSSES}
    for trial in trials:
        for shift in shifts:
            episodes = place_episodes(trial.rows["power"] > PRODUCING_KW, shift=shift)
            outcomes = judge_injected(trial.model, detector, trial.rows, episodes, LOSSES)
            for outcome in outcomes:
                delays[outcome.loss] += outcome.delays
        false_alarms += outcomes[0].false_alarms
    shares = [np.mean([delay is not None for delay in each]) for each in delays.values()]
    shares.append(np.mean([delay is not None and delay <= 5 for delay in delays[0.5]]))
    return [str(false_alarms), *(f"{share:.2f}" for share in shares), str(len(delays[0.5]))]


def show(title: str, header: list[str], lines: dict[str, list[str]]) -> None:
    print(f"\n{title}\n{as_text([['', *header], *([name, *line] for name, line in lines.items())])}", flush=True)


def fitted(rows: Rows, detectors: Sequence[str] = (DEFAULT_DETECTOR,)) -> ScadaModel:
    return train(rows, TrainingOptions(detectors=detectors)).model()


def halves(rows: Rows) -> tuple[Rows, Rows]:
    middle = len(rows["time"]) // 2
    return take(rows, slice(middle)), take(rows, slice(middle, None))


def without(rows: Rows, *names: str) -> Rows:
    return {name: values for name, values in rows.items() if name not in names}


def derated(trials: Sequence[Trial], *, stated: bool) -> list[Trial]:
    result = []
    for trial, rated in zip(trials, RATED_KW.values(), strict=True):
        limit = {"power_limit": np.full(len(trial.rows["time"]), LIMIT * rated)} if stated else {}
        result.append(Trial(trial.model, derate(trial.rows, LIMIT, rated) | limit))
    return result


def real_tables() -> None:
    tables = [usable_rows(read_scada(DATA / name)) for name in RATED_KW]
    trials = [Trial(fitted(first, DETECTORS), second) for first, second in map(halves, tables)]
    for title, each in {
        "Both real tables: trained on the first half, losses injected into the second": trials,
        "De-rated to 60 %, with no power_limit column": derated(trials, stated=False),
        "De-rated to 60 %, with the column": derated(trials, stated=True),
    }.items():
        show(title, HEADER, {detector: figures(each, detector) for detector in DETECTORS})

    def retrained(split: Callable[[Rows], Sequence[Rows]]) -> list[Trial]:
        return [Trial(fitted(history), rows) for history, rows in map(split, tables)]

    variants = {
        "as above": trials,
        "de-rated": derated(trials, stated=False),
        "halves swapped": retrained(lambda rows: halves(rows)[::-1]),
        "a quarter of the history damaged": retrained(with_damaged_history),
        "no pitch": retrained(lambda rows: halves(without(rows, "pitch"))),
        "no rotor speed": retrained(lambda rows: halves(without(rows, "rotor_speed"))),
        "neither": (bare := retrained(lambda rows: halves(without(rows, "pitch", "rotor_speed")))),
        "neither, de-rated, no limit column": derated(bare, stated=False),
    }
    lines = {name: figures(each, shifts=SHIFTS) for name, each in variants.items()}
    show("The default, with the episodes in five places", HEADER, lines)
    for name, trial in zip(RATED_KW, trials, strict=True):
        print(f"{name}: {stated_against_seen(trial)}")


def with_damaged_history(rows: Rows) -> tuple[Rows, Rows]:
    first, second = halves(rows)
    quarter = np.arange(len(first["time"])) * 4 // len(first["time"])
    return inject_loss(first, quarter == 2, 0.3), second


def stated_against_seen(trial: Trial) -> str:
    """Whether the loss that a release says it could have seen is really caught nine times in ten."""
    stated = float(np.nanmedian(Scorer(trial.model).push(trial.rows).visible_loss))
    delays = []
    for shift in SHIFTS:
        episodes = place_episodes(trial.rows["power"] > PRODUCING_KW, shift=shift)
        delays += catch_delays(Scorer(trial.model).push(inject_loss(trial.rows, episodes > 0, stated)).alarm, episodes)
    return f"a release claims to see {stated:.0%}; of such losses {1 - delays.count(None) / len(delays):.2f} are caught"


def simulator() -> None:
    operations = {
        "rated": Operation(),
        "60 %, rotor slowed": Operation(limit=LIMIT),
        "60 %, pitch only": Operation(limit=LIMIT, slows_rotor=False),
    }
    lines = {}
    for step_s, days in ((60, 8), (300, 20), (600, 40)):
        model = fitted(simulate_history(days, step_s=step_s))
        for name, operation in operations.items():
            summer = simulate_history(days, step_s=step_s, seed=1, first_day=180, operation=operation)
            lines[f"{step_s // 60} min, {name}"] = figures([Trial(model, summer)])
    show("Simulated, the default: trained in winter at rated power, judged in summer", HEADER, lines)
    history, rows = simulate_history(8), simulate_history(4, seed=1, operation=Operation(limit=LIMIT))
    lines = {}
    for name, dropped in {"scaled-gmm": (), "the same GMM unscaled": ("power_limit", "rotor_speed_limit")}.items():
        scorer = Scorer(fitted(without(history, *dropped), ["scaled-gmm"]), "scaled-gmm")
        score = scorer.push(without(rows, *dropped)).score
        lines[name] = [str((score > scorer.threshold).sum()), str(np.isfinite(score).sum())]
    show("Simulated, healthy and de-rated to 60 %", ["False rows", "Scored rows"], lines)


def forms(folder: Path) -> None:
    print("\n`scada train` with no options")
    for path in [*sorted((DATA / "forms").iterdir()), DATA / "kelmarsh_1_2021_status.csv"]:
        turbine = ["--turbine", "R80711"] if path.stem == "la_haute_borne" else []
        command = [sys.executable, "-m", "agent", "scada", "train", path, "--out", folder / path.stem, *turbine]
        run = subprocess.run(command, capture_output=True, text=True, check=False)
        trained = [line.partition(":")[0] for line in run.stdout.splitlines() if "ONNX" in line]
        print(f"{path.name}: {', '.join(trained) or run.stderr.splitlines()[-1]}", flush=True)


def live_against_file(folder: Path) -> None:
    file, model_folder = DATA / "forms" / "greenbyte.csv", folder / "greenbyte"
    differences = []
    for detector in DETECTORS:
        unit = {"site": "s", "turbine": "t", "name": "nacelle", "state_dir": folder}
        scada = {"source": "csv", "file": file, "replay_speed": 0, "detector": detector}
        settings, link = Settings.model_validate({"unit": unit, "scada": scada}), MemoryLink(VirtualClock())
        model = ScadaMonitor.load_model(settings, model_folder)
        monitor = ScadaMonitor(settings, link, model)
        while not link.is_raised("sensor/scada"):
            monitor.step()
        whole = Scorer(model, detector).push(usable_rows(read_scada(file))).score
        live = np.array([reading["score"] for reading in link.readings])
        differences.append(np.abs(np.nan_to_num(live, nan=1e9) - np.nan_to_num(whole, nan=1e9)).max())
    print(f"\nLargest difference between live and file scores of {file.name}, all detectors: {max(differences):.0e}")


def main() -> None:
    if DATA.is_dir():
        real_tables()
        with tempfile.TemporaryDirectory() as folder:
            forms(Path(folder))
            live_against_file(Path(folder))
    else:
        print("real tables skipped: they are not in ../shared/data or $BLADEWATCH_DATA")
    simulator()


if __name__ == "__main__":
    main()
