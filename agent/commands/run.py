"""`bladewatch run`: the unit's daemon."""

import argparse

from agent.commands.config_option import add_config_option
from agent.monitors.registry import enabled_monitors
from agent.settings.load import load_settings
from agent.signals import StopRequest
from agent.unit.daemon import Daemon
from drivers.clock import Clock


def configure(parser: argparse.ArgumentParser) -> None:
    add_config_option(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    stop = StopRequest()
    settings = load_settings(args.config)
    return Daemon(settings, enabled_monitors(settings), Clock()).run(lambda: bool(stop))
