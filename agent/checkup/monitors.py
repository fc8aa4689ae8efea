"""Trying a monitor: its model, its sensors and, on a blade, a knock."""

from collections.abc import Callable, Iterator
from contextlib import closing

from agent.checkup.result import Result
from agent.errors import explain
from agent.monitors.base import Monitor, SensorHealth
from agent.monitors.memory_link import MemoryLink
from agent.settings import Settings
from agent.unit.model_store import ModelStore
from drivers.clock import Clock

LISTEN_S = 3.5
START_TIMEOUT_S = 20.0


def check_monitor(
    kind: type[Monitor], settings: Settings, clock: Clock, tap_s: float | None = None
) -> Iterator[Result]:
    """Nothing is published or stored, so a knock here raises no alarm anywhere."""
    link = MemoryLink(clock)
    damage: list[str] = []
    try:
        monitor = kind(settings, link, ModelStore(settings, kind, damage.append).load_first_usable())
        with closing(monitor):
            yield from (Result("warn", f"{kind.name} model", message) for message in damage)
            yield Result("ok", f"{kind.name} model", f"{monitor.status().model_version} verified and tried")
            _run(monitor, clock, LISTEN_S, until=lambda: False)
            _run(monitor, clock, START_TIMEOUT_S, until=lambda: not _is_starting(monitor))
            status = monitor.status()
            for name, health in status.sensors.items():
                yield _judge(name, health, status.simulated)
            if tap_s is not None:
                yield from _tap_test(monitor, link, tap_s)
    except Exception as error:
        if (message := explain(error)) is None:
            raise
        yield Result("FAIL", kind.name, message)


def _run(monitor: Monitor, clock: Clock, seconds: float, until: Callable[[], object]) -> None:
    deadline = clock.monotonic() + seconds
    while clock.monotonic() < deadline and not until():
        monitor.step()


def _is_starting(monitor: Monitor) -> bool:
    return any(health.state == "starting" for health in monitor.status().sensors.values())


def _judge(name: str, health: SensorHealth, simulated: bool) -> Result:
    figures = ", ".join(f"{key} {value}" for key, value in health.figures.items() if value)
    origin = "simulated" if simulated else ""
    detail = "; ".join(filter(None, [health.detail, origin, figures]))
    if health.state == "starting":
        return Result("FAIL", name, f"no data within {LISTEN_S + START_TIMEOUT_S:.0f} s; {detail}")
    if health.state == "ok":
        return Result("ok", name, detail or "gives data")
    return Result("warn" if health.state == "degraded" else "FAIL", name, detail)


def _tap_test(monitor: Monitor, link: MemoryLink, seconds: float) -> Iterator[Result]:
    if all(health.state == "failed" for health in monitor.status().sensors.values()):
        yield Result("FAIL", "tap test", "not tried, because no sensor works")
        return
    _run(monitor, link.clock, START_TIMEOUT_S, until=lambda: monitor.status().figures.get("ready"))
    link.events.clear()
    yield Result("", "tap test", f"Knock once on the blade, beside the unit, within {seconds:g} s ...")
    _run(monitor, link.clock, seconds, until=lambda: any(event.kind == "impact" for event in link.events))
    knock = next((event.data for event in link.events if event.kind == "impact"), None)
    if knock is None:
        yield Result("FAIL", "tap test", "no knock registered; knock harder, and check that the sensors are bonded")
        return
    yield Result("ok", "tap test", knock["message"])
    heard = {"microphone" if channel == "mic" else "accelerometer" for channel in knock["channels"]}
    for sensor in monitor.status().sensors.keys() - heard:
        yield Result("warn", "tap test", f"the {sensor} did not register it; check that it is bonded to the blade")
