"""`bladewatch send`"""

import argparse

from pydantic import ValidationError

from agent.collector.options import add_broker_options, broker_settings
from agent.collector.send import send_command
from agent.errors import UsageError
from agent.wire.commands import Command
from agent.wire.topics import UnitId, check_name


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("command", choices=("lightning-seen", "inspection-done"))
    parser.add_argument("unit", metavar="SITE/TURBINE/UNIT", help="the unit that watches the turbine's SCADA")
    parser.add_argument("--note", help="a remark to go with the command")
    add_broker_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    unit = _unit(args.unit)
    try:
        command = Command.issue(args.command.replace("-", "_"), note=args.note)
    except ValidationError as error:
        raise UsageError(f"--note: {error.errors()[0]['msg']}") from None
    print(send_command(broker_settings(args), unit, command))
    return 0


def _unit(word: str) -> UnitId:
    names = word.strip("/").split("/")
    if len(names) != 3:
        raise UsageError(f"{word}: name the unit as SITE/TURBINE/UNIT, such as north/t01/nacelle")
    try:
        return UnitId(*map(check_name, names))
    except ValueError as error:
        raise UsageError(f"{word!r}: {error}") from None
