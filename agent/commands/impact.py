"""`bladewatch impact scan` and `bladewatch impact train`."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path

from agent.errors import UsageError
from agent.impact.scan import Scan
from drivers.recording import COLUMNS, Recording, open_recording
from drivers.tables.encoding import check_encoding
from drivers.tables.numbers import check_decimal
from drivers.tables.options import TableOptions
from drivers.tables.separators import check_separator
from firmware_models.impact import ImpactDetector, ImpactModel
from firmware_models.impact.detector import ONE_A_WEEK


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(required=True, metavar="ACTION")

    summary = "find the impacts in a recording, as a unit would"
    scan = actions.add_parser("scan", help=summary, description=summary.capitalize() + ".")
    scan.add_argument("file", type=Path, metavar="FILE", help="a WAV file, or text with a row for each sample")
    scan.add_argument("--model", type=Path, metavar="DIR", help="a trained model (default: the shipped one)")
    scan.add_argument("--json", action="store_true", help="write one event a line, with data.offset_s")
    scan.add_argument("--plot", type=Path, metavar="PICTURE", help="draw what was found, as .png, .svg or .pdf")
    scan.add_argument(
        "--false-alarms-per-day",
        type=_between(0.001, 1000),
        default=ONE_A_WEEK,
        metavar="N",
        help="the sensitivity: more finds fainter impacts (default: one a week)",
    )
    _add_reading_options(scan)
    scan.set_defaults(run=_scan)

    summary = "fit the impact model, to simulation and to any recordings of your own"
    train = actions.add_parser("train", help=summary, description=summary.capitalize() + ".")
    train.add_argument("--out", type=Path, required=True, metavar="DIR", help="the model folder to write")
    for flag, text in (("--background", "the turning blade, without impacts"), ("--impacts", "clear impacts")):
        train.add_argument(
            flag, type=Path, nargs="+", action="extend", default=[], metavar="FILE", help=f"recordings of {text}"
        )
    train.add_argument("--seed", type=int, default=0, metavar="N", help="of the simulation (default: 0)")
    train.add_argument(
        "--effort",
        type=_between(0.05, 4),
        default=1.0,
        metavar="SHARE",
        help="how much to simulate, from 0.05 for a quick trial to 4 (default: 1, as the shipped model)",
    )
    _add_reading_options(train)
    train.set_defaults(run=_train)


def _add_reading_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading recordings", "Needed only where a file does not say.")
    group.add_argument("--rate", type=_between(1e-3, 1e9), metavar="HZ", help="samples a second")
    group.add_argument("--scale", type=_between(1e-12, 1e6), metavar="G", help="the g in one unit or count of the file")
    group.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="NAME=COLUMN",
        help=f"the header, or number from 1, of the column that holds NAME ({', '.join(COLUMNS)}); x is out of plane",
    )
    group.add_argument("--encoding", metavar="NAME", help="of a text file, such as cp1252")
    group.add_argument("--decimal", metavar="MARK", help="point or comma")
    group.add_argument("--separator", metavar="MARK", help="comma, semicolon, tab, space or a character")


def _between(low: float, high: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            raise argparse.ArgumentTypeError(f"{text!r} is not a number from {low:g} to {high:g}")
        return value

    return parse


def _open(path: Path, args: argparse.Namespace) -> Recording:
    return open_recording(path, rate_hz=args.rate, scale=args.scale, options=_text_options(args))


def _text_options(args: argparse.Namespace) -> TableOptions:
    pairs = [text.partition("=") for text in args.column]
    columns = {name.strip(): column.strip() for name, _, column in pairs}
    if len(columns) < len(pairs) or not all(columns.values()):
        raise UsageError("--column takes each name once, with its column, as in --column x=4")
    checks = {"encoding": check_encoding, "decimal": check_decimal, "separator": check_separator}
    try:
        marks = {name: check(getattr(args, name)) for name, check in checks.items() if getattr(args, name)}
    except ValueError as error:
        raise UsageError(str(error)) from None
    return TableOptions(
        columns=columns, encoding=marks.get("encoding"), decimal=marks.get("decimal"), separator=marks.get("separator")
    )


def _scan(args: argparse.Namespace) -> int:
    recording = _open(args.file, args)
    model = ImpactModel.load(args.model)
    detector = ImpactDetector(model, rate_hz=recording.rate_hz, false_alarms_per_day=args.false_alarms_per_day)
    Scan(recording, detector).run(as_json=args.json, plot=args.plot)
    return 0


def _train(args: argparse.Namespace) -> int:
    from agent.impact.site import SiteData
    from agent.impact.train import train

    if args.seed < 0:
        raise UsageError("--seed cannot be negative")
    site = SiteData.read([_open(path, args) for path in args.background], [_open(path, args) for path in args.impacts])
    # Training takes minutes, so a folder that cannot be written should fail first.
    args.out.mkdir(parents=True, exist_ok=True)
    model = train(args.out, site=site, seed=args.seed, effort=args.effort)
    print(f"wrote impact model {model.version} to {args.out}")
    return 0
