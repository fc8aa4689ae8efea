"""The work of `scada evaluate`."""

import argparse
import logging

import numpy as np

from agent.commands.table_options import read_tables, table_options
from agent.errors import UsageError
from agent.scada import report
from agent.scada.tables import read_periods, usable_rows
from agent.wire.events import format_time
from firmware_models.errors import ModelError
from firmware_models.scada.evaluation import judge_injected, judge_labelled
from firmware_models.scada.injection import EPISODE_ROWS, ROWS_BETWEEN, derate, place_episodes
from firmware_models.scada.model import ScadaModel, load_scada_model
from firmware_models.scada.rows import Rows

log = logging.getLogger(__name__)

_LOSSES = [0.2, 0.3, 0.5]


def evaluate(args: argparse.Namespace) -> None:
    if args.labels and (args.loss or args.derate):
        raise UsageError("--labels judges the rows as they are; leave out --loss and --derate")
    if not args.out.parent.is_dir() or args.out.is_dir():
        raise UsageError(f"--out {args.out}: name a file in a folder that exists")
    if args.out.resolve() in [path.resolve() for path in (*args.files, args.labels) if path]:
        raise UsageError(f"--out {args.out} would overwrite an input; name another file")
    model, table = load_scada_model(args.model), read_tables(args.files, args)
    name, rows = ", ".join(path.name for path in args.files), usable_rows(table)
    detectors, unfit = _detectors(model, name, rows, table.step_s)
    warnings = unfit + _overlap(model, rows)
    for warning in warnings:
        log.warning("%s", warning)
    if args.labels:
        episodes = _labelled_episodes(args, rows["time"])
        method = f"Damage is as labelled in {args.labels.name}; every other row is taken to be healthy."
        outcomes = {detector: [judge_labelled(model, detector, rows, episodes)] for detector in detectors}
    else:
        rows, episodes, method = _injected_episodes(args, model, rows)
        losses = sorted(set(args.loss or _LOSSES))
        outcomes = {detector: judge_injected(model, detector, rows, episodes, losses) for detector in detectors}
    first, last = (format_time(time)[:10] for time in rows["time"][[0, -1]])
    scope = f"{len(episodes):,} rows from {first} to {last}, scored by model {model.version}."
    page = report.as_html(f"SCADA detectors on {name}", [scope, method, *warnings], outcomes)
    args.out.write_text(page, encoding="utf-8", errors="replace")
    print(report.as_text(report.summary(outcomes)))
    log.info("%s\nwrote %s", method, args.out)


def _detectors(model: ScadaModel, name: str, rows: Rows, step_s: float) -> tuple[list[str], list[str]]:
    """Those that can score these rows, and a sentence on each of the others."""
    fitting, errors = [], []
    for detector in model.details.detectors:
        try:
            model.require_fit(detector, name, rows, step_s)
            fitting.append(detector)
        except ModelError as error:
            errors.append(error)
    if not fitting:
        raise errors[0]
    skipped = [f"{detector} was not trained: {why}." for detector, why in model.details.skipped.items()]
    return fitting, skipped + [f"{error}." for error in errors]


def _overlap(model: ScadaModel, rows: Rows) -> list[str]:
    training = model.details.training
    share = np.mean((rows["time"] >= training.get("from", np.inf)) & (rows["time"] <= training.get("to", -np.inf)))
    return [f"{share:.0%} of these rows lie in the training period, which flatters the detectors."] if share else []


def _labelled_episodes(args: argparse.Namespace, time: np.ndarray) -> np.ndarray:
    damaged = np.zeros(len(time), bool)
    for start, end in read_periods(args.labels, table_options(args)):
        damaged |= (time >= start) & (time <= end)
    if not damaged.any():
        first, last = map(format_time, time[[0, -1]])
        raise UsageError(f"{args.labels}: no period holds a row; the rows run from {first} to {last}")
    return np.cumsum(np.diff(damaged.astype(int), prepend=0) > 0) * damaged


def _injected_episodes(args: argparse.Namespace, model: ScadaModel, rows: Rows) -> tuple[Rows, np.ndarray, str]:
    turbine = model.details.turbine
    method = (
        f"Damage is injected, not real: the wind speed is raised as a loss of efficiency would need, for "
        f"{EPISODE_ROWS} producing rows in every {EPISODE_ROWS + ROWS_BETWEEN}. False alarms are counted without it."
    )
    if args.derate:
        if "power" not in rows:
            raise UsageError("--derate needs a power column; map one with --column power=HEADER")
        rows = derate(rows, args.derate, turbine.top_power_kw)
        method += f" The rows are first de-rated to {args.derate:.0%} by scaling power and both speeds."
    producing = rows["power"] > turbine.producing_kw if "power" in rows else rows["rotor_speed"] > 1
    episodes = place_episodes(producing)
    if not episodes.any():
        raise UsageError(
            f"{args.files[0]}: the turbine produces in {producing.sum()} rows, and one episode of injected damage "
            f"needs {EPISODE_ROWS + ROWS_BETWEEN}; give a longer period, or --labels"
        )
    return rows, episodes, method
