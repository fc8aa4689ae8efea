"""The `bladewatch` command. Only the chosen command's module is imported, to keep start-up short."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence

from agent import __version__
from agent.errors import explain
from agent.logs import configure_logging

COMMANDS = {
    "demo": "run a simulated turbine, a broker and the collector on this machine",
    "run": "run the unit's daemon",
    "check": "try the settings, sensors, models, clock and broker",
    "record": "record the blade's sensors to a file, for training on a site's own background",
    "impact": "scan a recording for impacts, or train the impact model",
    "scada": "train, score and evaluate the SCADA damage detectors",
    "flap": "train the flap model, or classify blade loads",
    "model": "install, roll back or list a unit's models",
    "collect": "store the fleet's events and serve its page",
    "export": "write stored events to standard output",
    "send": "tell a unit that lightning was seen or an inspection is done",
}


def build_parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="bladewatch", description="Watch wind turbine blades.")
    parser.add_argument("--version", action="version", version=f"bladewatch {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
        if name == chosen:
            importlib.import_module(f"agent.commands.{name}").configure(command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    # The arrays here are small: BLAS worker threads would only spin and take memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the terminal cannot show must not end the command
        sys.stdout.reconfigure(errors="backslashreplace")
    configure_logging()
    try:
        args = build_parser(words[0] if words else None).parse_args(words)
        code = args.run(args)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader (`head`, say) has left; without this Python complains again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as error:
        message = explain(error)
        if message is None:
            raise
        print(f"bladewatch: {message}", file=sys.stderr)
        return 2
    return int(code)
