"""`bladewatch check`: try everything that the unit depends on, and say what to look at."""

import argparse
from collections import Counter
from collections.abc import Iterator

from agent.checkup.board import check_clock, check_disk, check_i2c_speed
from agent.checkup.broker import check_broker
from agent.checkup.monitors import check_monitor
from agent.checkup.result import Result
from agent.commands.config_option import add_config_option
from agent.errors import UsageError
from agent.monitors.registry import enabled_monitors
from agent.settings import Settings
from agent.settings.load import load_settings
from agent.unit.host import sensors_in_use
from drivers.clock import Clock


def configure(parser: argparse.ArgumentParser) -> None:
    add_config_option(parser)
    parser.add_argument(
        "--tap",
        type=float,
        nargs="?",
        const=30.0,
        metavar="SECONDS",
        help="also wait this long (default 30) for a knock on the blade",
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    settings = load_settings(args.config)
    if args.tap is not None and not (settings.accelerometer or settings.microphone):
        raise UsageError(f"{args.config}: --tap needs an [accelerometer] or [microphone] section")
    levels: Counter[str] = Counter()
    print(Result("ok", "settings", f"{args.config}: unit {settings.unit.id.source}"))
    for result in _check_unit(settings, args.tap):
        levels[result.level] += 1
        print(result, flush=True)
    if levels["FAIL"]:
        print(f"\nNot ready: mend the {levels['FAIL']} marked FAIL.")
        return 1
    print(f"\nReady, with {levels['warn']} marked warn to look at." if levels["warn"] else "\nReady.")
    return 0


def _check_unit(settings: Settings, tap_s: float | None) -> Iterator[Result]:
    clock = Clock()
    yield check_disk(settings)
    yield check_clock(settings, clock)
    yield check_broker(settings)
    if settings.accelerometer and settings.accelerometer.backend == "i2c":
        yield from check_i2c_speed(settings.accelerometer.bus)
    monitors = enabled_monitors(settings)
    if not monitors:
        yield Result("FAIL", "monitors", "none is on; add an [accelerometer], [microphone], [scada] or [flap] section")
    for monitor in monitors:
        if monitor.name != "impact":
            yield from check_monitor(monitor, settings, clock)
        elif busy := sensors_in_use(settings):
            yield Result("FAIL", "sensors", f"not tried: {busy}")
        else:
            yield from check_monitor(monitor, settings, clock, tap_s)
