"""`bladewatch record`: the blade's sensors to a WAV file that `impact train` and `impact scan` read."""

import argparse
import logging
from pathlib import Path

import numpy as np

from agent.commands.config_option import add_config_option
from agent.errors import UsageError
from agent.monitors.blade_sensors import sampler_plans
from agent.settings.load import load_settings
from agent.signals import StopRequest
from agent.unit.host import sensors_in_use
from drivers.clock import Clock
from drivers.recording import encode_wav
from drivers.sampling.batch import BATCH_S, NOMINAL_PERIOD_S
from drivers.sampling.rig import Rig
from firmware_models.durable import write_atomically

log = logging.getLogger(__name__)

MAX_SECONDS = 3600


def configure(parser: argparse.ArgumentParser) -> None:
    add_config_option(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="a new WAV file")
    parser.add_argument(
        "--seconds", type=float, default=600, metavar="N", help=f"up to {MAX_SECONDS} (default: %(default)s)"
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    settings, clock = load_settings(args.config), Clock()
    if not 0 < args.seconds <= MAX_SECONDS:
        raise UsageError(f"--seconds goes up to {MAX_SECONDS}; for more, record several files")
    if args.out.exists() or not args.out.absolute().parent.is_dir():
        raise UsageError(f"{args.out}: give --out a new file in a folder that exists")
    if not (plans := sampler_plans(settings, clock.monotonic())):
        raise UsageError(f"{args.config}: nothing to record; add an [accelerometer] or [microphone] section")
    if busy := sensors_in_use(settings):
        raise UsageError(busy)
    log.info("recording %g s; Ctrl-C ends early and keeps what there is", args.seconds)
    rig = Rig(plans, clock)
    try:
        samples = _record(rig, clock, round(args.seconds / NOMINAL_PERIOD_S))
    finally:
        rig.close()
    write_atomically(args.out, encode_wav(samples, 1 / NOMINAL_PERIOD_S))
    origin = " from simulated sensors" if any(plan.simulation for plan in plans) else ""
    print(f"Wrote {len(samples) * NOMINAL_PERIOD_S:.1f} s{origin} to {args.out}")
    return 0


def _record(rig: Rig, clock: Clock, wanted_rows: int) -> np.ndarray:
    stop = StopRequest()
    samples, filled = np.empty((wanted_rows, 4), np.float32), 0
    while filled < wanted_rows and not stop:
        clock.sleep(BATCH_S)
        blocks, gaps = rig.read()
        for block in blocks:
            rows = block.samples[: wanted_rows - filled]
            samples[filled : filled + len(rows)] = rows
            filled += len(rows)
        for sensor, gap in gaps:
            log.warning("the %s lost %.2f s (%s)", sensor, gap.duration_s, gap.reason)
        verdicts = {sensor: watch.verdict(clock.monotonic()) for sensor, watch in rig.watches.items()}
        if all(state == "failed" for state, _ in verdicts.values()):
            problems = "; ".join(f"{sensor}: {detail}" for sensor, (_, detail) in verdicts.items())
            if not filled:
                raise UsageError(problems)
            log.warning("stopping early: %s", problems)
            break
    return samples[:filled]
