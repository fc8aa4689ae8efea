"""The work of `scada train`."""

import argparse
import logging
import sys
import time

from agent.commands.table_options import read_tables
from agent.errors import UsageError
from agent.scada.tables import usable_rows
from agent.wire.events import format_time
from drivers.sim.turbine.history import simulate_history
from firmware_models.errors import ModelError
from firmware_models.model_folder import MANIFEST, open_model
from firmware_models.scada.model import DEFAULT_DETECTOR, DETECTORS, KIND, Details
from firmware_models.scada.rows import Rows
from firmware_models.scada.training import TrainingOptions, train

log = logging.getLogger(__name__)

_SIMULATED_DAYS = 20
_PERIODS_SHOWN = 10
_QUIET_S = 2.0


class _ProgressLines:
    """A line when a detector starts, and its share done every few seconds where that is known."""

    def __init__(self) -> None:
        self._shown_at = 0.0

    def __call__(self, detector: str, share: float) -> None:
        if share == 0 or (share < 1 and time.monotonic() - self._shown_at > _QUIET_S):
            self._shown_at = time.monotonic()
            place = f"[{DETECTORS.index(detector) + 1}/{len(DETECTORS)}]"
            print(f"{place} training {detector}" + (f": {share:.0%}" if share else ""), file=sys.stderr, flush=True)


def train_to_folder(args: argparse.Namespace) -> None:
    if bool(args.files) == args.simulated:
        raise UsageError("name the files that hold the turbine's history, or give --simulated, but not both")
    _refuse_unusable_folder(args)
    rows = usable_rows(read_tables(args.files, args)) if args.files else _simulated_rows(args.seed)
    given = {name: getattr(args, name) for name in ("detectors", "margin", "components", "epochs", "percentile")}
    chosen = {name: value for name, value in given.items() if value is not None}
    try:
        trained = train(rows, TrainingOptions(**chosen, seed=args.seed, simulated=args.simulated), _ProgressLines())
    except ModelError as error:
        raise ModelError(f"{', '.join(map(str, args.files))}: {error}") from None
    for warning in trained.warnings:
        log.warning("%s", warning)
    trained.save(args.out)
    print("\n".join(_describe(trained.details, name) for name in DETECTORS))
    print(f"saved to {args.out}")


def _simulated_rows(seed: int) -> Rows:
    log.info("simulating %d days", _SIMULATED_DAYS)
    return simulate_history(_SIMULATED_DAYS, seed=seed)


def _refuse_unusable_folder(args: argparse.Namespace) -> None:
    """Before the minutes of training, not after."""
    if args.out.exists() and not args.out.is_dir():
        raise UsageError(f"--out {args.out} is a file; name a folder for the model")
    try:
        kind = open_model(args.out).kind if (args.out / MANIFEST).exists() else KIND
    except ModelError:
        return  # a damaged model is there to be replaced
    if kind != KIND:
        raise UsageError(f"--out {args.out} holds a model for '{kind}'; name another folder")


def _describe(details: Details, name: str) -> str:
    if name in details.skipped:
        return f"{name}: skipped, as {details.skipped[name]}"
    summary = details.training[name]
    line = f"{name}: {summary['rows']:,} rows; ONNX export matches to {summary['export_difference']:.0e}"
    if name != DEFAULT_DETECTOR or details.residual is None:
        return f"{line}; threshold {details.published[name].threshold:.4g}"
    lines = [f"{line}; should catch nine in ten losses of {details.residual.visible_loss():.0%}"]
    for period in summary["left_out"][:_PERIODS_SHOWN]:
        start, end = (format_time(moment)[:16].replace("T", " ") for moment in period)
        lines.append(f"  left out as under-production: {start} to {end} UTC")
    if (more := len(summary["left_out"]) - _PERIODS_SHOWN) > 0:
        lines.append(f"  and {more} more periods, listed in {MANIFEST}")
    return "\n".join(lines)
