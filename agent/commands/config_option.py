"""The option that the commands on a unit share."""

import argparse
from pathlib import Path

INSTALLED_SETTINGS = Path("/etc/bladewatch/unit.toml")


def add_config_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config", type=Path, default=INSTALLED_SETTINGS, metavar="FILE", help="the settings (default: %(default)s)"
    )
