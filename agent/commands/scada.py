"""`bladewatch scada train|score|evaluate`."""

import argparse
import logging
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

from agent.commands.table_options import add_table_options, read_tables
from agent.scada.tables import score_lines, usable_rows
from drivers.errors import InputError
from firmware_models.scada.injection import raises
from firmware_models.scada.model import DEFAULT_DETECTOR, DETECTORS, WITHOUT, load_scada_model
from firmware_models.scada.rows import RowState, Verdicts
from firmware_models.scada.scorer import Scorer

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(required=True, metavar="ACTION")
    for name, summary, add_options, run in (
        ("train", "fit every detector that the columns allow", _train_options, _train),
        ("score", "write each row's state, score and alarm as CSV", _score_options, _score),
        ("evaluate", "compare the detectors on labelled or injected damage", _evaluate_options, _evaluate),
    ):
        action = actions.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
        count = "*" if name == "train" else "+"
        action.add_argument("files", nargs=count, type=Path, metavar="FILE", help="CSV, xlsx or Parquet; one turbine")
        add_options(action)
        add_table_options(action)
        action.set_defaults(run=run)


def _train_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="the model's folder")
    add("--detector", dest="detectors", action="append", choices=DETECTORS, help="train only this one; repeatable")
    add("--margin", type=_between(float, 2, 10), help="residual: the threshold in standard deviations (default 3.6)")
    add("--components", type=_components, metavar="K", help="mixtures: a number, or bic (default 128)")
    add("--epochs", type=_between(int, 1, 100_000), help="autoencoder (default 1000)")
    add("--percentile", type=_between(float, 50, 100), help="published detectors' threshold (default: each paper's)")
    add("--seed", type=_between(int, 0, 2**32 - 1), default=0)
    add("--simulated", action="store_true", help="train on the simulated turbine, as for the shipped model")


def _score_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--model", type=Path, required=True, metavar="DIR", help="a folder from `scada train`")
    parser.add_argument("--detector", choices=DETECTORS, default=DEFAULT_DETECTOR, help="default: %(default)s")


def _evaluate_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--model", type=Path, required=True, metavar="DIR", help="a folder from `scada train`")
    add("--out", type=Path, default=Path("scada-report.html"), metavar="FILE", help="default: %(default)s")
    add(
        "--labels", type=Path, metavar="FILE", help="CSV of damaged periods (start,end); without it, damage is injected"
    )
    add("--loss", type=_between(float, 0.01, 0.95), action="append", help="share to inject (default 0.2, 0.3 and 0.5)")
    add("--derate", type=_between(float, 0.1, 1), metavar="SHARE", help="first de-rate the rows to this share of power")


def _train(args: argparse.Namespace) -> int:
    from agent.scada.train import train_to_folder

    train_to_folder(args)
    return 0


def _evaluate(args: argparse.Namespace) -> int:
    from agent.scada.evaluate import evaluate

    evaluate(args)
    return 0


def _score(args: argparse.Namespace) -> int:
    model = load_scada_model(args.model)
    scorer = Scorer(model, args.detector)
    table, name = read_tables(args.files, args), ", ".join(map(str, args.files))
    model.require_fit(args.detector, name, table.columns, table.step_s)
    if not table.usable.any():
        raise InputError(f"{name}: no row has a usable time; check the time column")
    if model.details.simulated:
        log.warning("%s was trained on the simulated turbine, and says nothing of a real one", args.model)
    for column in WITHOUT if args.detector == DEFAULT_DETECTOR else ():
        if column in model.details.turbine.usual and column not in table.columns:
            log.warning("the model was trained with %s; without it, %s", column, WITHOUT[column])
    verdicts = scorer.push(usable_rows(table))
    sys.stdout.writelines(score_lines(table, verdicts, scorer.threshold))
    _log_totals(verdicts)
    return 0


def _log_totals(verdicts: Verdicts) -> None:
    counts = [f"{count:,} {RowState(state).label}" for state, count in enumerate(np.bincount(verdicts.state)) if count]
    log.info("rows: %s\ndamage alarms raised: %d", ", ".join(counts), len(raises(verdicts.alarm)))
    if np.isnan(verdicts.score).all():
        log.warning("no row could be scored, so this says nothing of the blades")
    for column, fault in verdicts.sensor_alarms.items():
        if fault.any():
            log.warning("sensor alarms raised for %s: %d", column, len(raises(fault > 0)))


def _between(kind: type[int] | type[float], low: float, high: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not low <= kind(text) <= high:
            raise argparse.ArgumentTypeError(f"must be from {low} to {high}")
        return kind(text)

    return number


def _components(text: str) -> float | str:
    if text != "bic" and not text.isdecimal():
        raise argparse.ArgumentTypeError("must be a whole number, or bic")
    return text if text == "bic" else _between(int, 1, 256)(text)
