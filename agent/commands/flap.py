"""`bladewatch flap`: train the flap model, or classify a file of blade loads."""

import argparse
import uuid
from pathlib import Path
from typing import get_args

from agent.commands.table_options import add_table_options, table_options
from agent.flap.events import EARLIEST_DATE, flap_event
from agent.wire.events import encode_event, format_time
from agent.wire.topics import UnitId
from drivers.loads import read_loads
from firmware_models.flap.baseline import Baseline
from firmware_models.flap.classifier import FlapClassifier, Verdict
from firmware_models.flap.memory import Memory
from firmware_models.flap.model import SHIPPED_MODEL, load_flap_model
from firmware_models.flap.states import FLAP_EFFECTS, UNKNOWN, Detail
from firmware_models.flap.windows import windows_of

_SHIPPED_WINDOWS = 2400
_WINDOW_COUNTS = range(20, 50_001)
_SOURCE = UnitId("local", "file", "flap")
_SWITCH = {"off": False, "0": False, "on": True, "1": True}


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(required=True, metavar="ACTION")

    train = actions.add_parser("train", help="fit the forests, on simulation or on your own labelled runs")
    train.add_argument(
        "labels",
        nargs="?",
        type=Path,
        help="a CSV table with the columns file, state_1, state_2 and state_3; without it, rotors are simulated",
    )
    train.add_argument("--out", required=True, type=Path, metavar="DIR", help="the model folder to write")
    train.add_argument(
        "--windows",
        type=_window_count,
        default=_SHIPPED_WINDOWS,
        metavar="N",
        help="windows to simulate in each wind range (default %(default)s)",
    )
    train.add_argument("--seed", type=_seed, default=0, metavar="N", help="of the simulation and the forests")
    add_table_options(train, scada=False)
    train.set_defaults(run=_train)

    classify = actions.add_parser("classify", help="give each blade's flap state in each ten minutes of a file")
    classify.add_argument("file", type=Path, help="a load table, or OpenFAST output (.out, .outb)")
    classify.add_argument("--model", type=Path, default=SHIPPED_MODEL, metavar="DIR", help="default: the shipped one")
    classify.add_argument("--json", action="store_true", help="print one event for each blade and window")
    classify.add_argument(
        "--detail", choices=get_args(Detail), default="detailed", help="how finely a weak flap is graded"
    )
    classify.add_argument(
        "--commands", type=_commands, metavar="A,B,C", help="for a file without flap commands: on or off for each blade"
    )
    classify.add_argument(
        "--flap-effect",
        type=_flap_effect,
        metavar="SHARE",
        help="what a sound flap adds to the mean flapwise moment, if not the model's own (0.08 as shipped)",
    )
    classify.add_argument(
        "--exact-gauges", action="store_true", help="the moments have no gauge error: they are simulated, or corrected"
    )
    add_table_options(classify, scada=False)
    classify.set_defaults(run=_classify)


def _train(args: argparse.Namespace) -> int:
    from agent.flap.labelled_runs import labelled_examples
    from agent.flap.scenarios import training_examples
    from firmware_models.flap.training import train

    args.out.mkdir(parents=True, exist_ok=True)  # fail now, not after minutes of work
    if args.labels:
        examples, origin = labelled_examples(args.labels, table_options(args)), f"the runs in {args.labels.name}"
    else:
        examples, origin = training_examples(args.windows, args.seed), f"simulation, seed {args.seed}"
    model = train(examples, args.out, origin=origin, seed=args.seed)
    print(f"Wrote flap model {model.version} to {args.out}, for {', '.join(model.forests).replace('_', ' ')}.")
    return 0


def _classify(args: argparse.Namespace) -> int:
    memory = Memory(Baseline.exact()) if args.exact_gauges else None
    classifier = FlapClassifier(
        load_flap_model(args.model), memory=memory, detail=args.detail, flap_effect=args.flap_effect
    )
    loads = read_loads(args.file, table_options(args), commands=args.commands)
    first, last = loads["time"][[0, -1]]
    dated = first >= EARLIEST_DATE and last < 10 * EARLIEST_DATE
    outbox, sequence = uuid.uuid4().hex[:12], 0
    if not args.json:
        print(f"{'window':<22}{'blade':<7}{'state':<14}{'confidence':<12}{'method':<8}note")
    for window in windows_of(loads):
        start, end = window["time"][[0, -1]]
        # A recording without dates is taken to have ended when its file was written.
        time = end if dated else max(args.file.stat().st_mtime - (last - end), 0)
        for verdict in classifier.classify(window):
            sequence += 1
            if args.json:
                event = flap_event(verdict, time, simulated=True, offset_s=round(start - first, 3))
                print(encode_event(event, _SOURCE, outbox, sequence, clock_synced=False).decode())
            else:
                print(_line(format_time(start)[:19] + "Z" if dated else f"{start - first:.0f} s", verdict))
    return 0


def _line(when: str, verdict: Verdict) -> str:
    confidence, method = ("-", "-") if verdict.state == UNKNOWN else (f"{verdict.confidence:.2f}", verdict.method)
    return f"{when:<22}{verdict.blade:<7}{verdict.state:<14}{confidence:<12}{method:<8}{verdict.reason}".rstrip()


def _commands(text: str) -> list[bool]:
    words = [word.strip() for word in text.lower().split(",")]
    if len(words) != 3 or not set(words) <= set(_SWITCH):
        raise argparse.ArgumentTypeError(f"{text!r} must say on or off for each blade, as in on,off,off")
    return [_SWITCH[word] for word in words]


def _flap_effect(text: str) -> float:
    low, high = FLAP_EFFECTS
    try:
        if low <= float(text) <= high:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} must be a share from {low} to {high}; 0.08 is 8 percent")


def _window_count(text: str) -> int:
    if not text.isdecimal() or int(text) not in _WINDOW_COUNTS:
        raise argparse.ArgumentTypeError(f"{text!r} must be from {_WINDOW_COUNTS[0]} to {_WINDOW_COUNTS[-1]}")
    return int(text)


def _seed(text: str) -> int:
    if not text.isdecimal() or int(text) >= 2**32:
        raise argparse.ArgumentTypeError(f"{text!r} must be a whole number from 0 to {2**32 - 1}")
    return int(text)
