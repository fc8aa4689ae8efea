"""`bladewatch model`: putting a new model on a unit, and taking it back."""

import argparse
import logging
import os
from pathlib import Path

from agent.commands.config_option import add_config_option
from agent.errors import USER_ERRORS, UsageError
from agent.monitors.base import Monitor
from agent.monitors.registry import enabled_monitors
from agent.settings import Settings
from agent.settings.load import load_settings
from agent.unit.model_store import Choice, ModelStore
from firmware_models.model_folder import open_model

log = logging.getLogger(__name__)

_TAKES_EFFECT = "A running unit takes it up within seconds, without a gap in sampling."


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(required=True, metavar="ACTION")
    install = actions.add_parser("install", help="verify a model folder, try it, and swap it in")
    install.add_argument("folder", type=Path, metavar="DIR", help="a folder that a train command wrote")
    rollback = actions.add_parser("rollback", help="go back to the model that ran before")
    rollback.add_argument(
        "kind", nargs="?", metavar="KIND", help="impact, scada or flap; needed if the unit has several"
    )
    listing = actions.add_parser("list", help="show the model in use and the one before it")
    for action, run in ((install, _install), (rollback, _roll_back), (listing, _list)):
        add_config_option(action)
        action.set_defaults(run=run)


def _install(args: argparse.Namespace) -> int:
    settings = load_settings(args.config)
    model = open_model(args.folder)
    ModelStore(settings, _monitor_of(model.kind, settings, args.config), log.warning).install(model)
    _hand_to_daemon(settings.unit.state_dir)
    print(f"Installed {model.kind} model {model.version}. {_TAKES_EFFECT}")
    return 0


def _roll_back(args: argparse.Namespace) -> int:
    settings = load_settings(args.config)
    monitor = _monitor_of(args.kind, settings, args.config)
    store = ModelStore(settings, monitor, log.warning)
    current, previous = store.choice()
    if current is None:
        raise UsageError(f"{store.root}: no {monitor.name} model is installed, so there is nothing to roll back")
    store.load(previous)
    store.choose(Choice(previous, None))
    _hand_to_daemon(settings.unit.state_dir)
    print(f"Rolled back to {monitor.name} model {open_model(store.folder(previous)).version}. {_TAKES_EFFECT}")
    return 0


def _list(args: argparse.Namespace) -> int:
    settings = load_settings(args.config)
    for monitor in enabled_monitors(settings):
        current, previous = ModelStore(settings, monitor, log.warning).choice()
        try:
            default = f"{open_model(monitor.default_model(settings)).version} (default)"
        except USER_ERRORS:
            default = "none that opens"
        print(
            f"{monitor.name}: {current}; before it {previous or default}" if current else f"{monitor.name}: {default}"
        )
    return 0


def _monitor_of(kind: str | None, settings: Settings, config: Path) -> type[Monitor]:
    monitors = {monitor.name: monitor for monitor in enabled_monitors(settings)}
    if kind is None and len(monitors) == 1:
        (kind,) = monitors
    if kind not in monitors:
        asked = f"this unit does not run '{kind}' models" if kind else "say which model"
        raise UsageError(f"{config}: {asked}; the unit runs: {', '.join(monitors) or 'nothing'}")
    return monitors[kind]


def _hand_to_daemon(state_dir: Path) -> None:
    """After sudo, the files must belong to the service's user again."""
    if os.geteuid() == 0:
        owner = state_dir.stat()
        for path in [state_dir / "models", *(state_dir / "models").rglob("*")]:
            os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)
