"""A monitor that does what a test tells it, and a daemon driven step by step."""

import json
from pathlib import Path

from agent.monitors.base import Monitor, MonitorStatus, SensorHealth
from agent.unit.daemon import Daemon
from agent.wire.events import Event
from drivers.clock import Clock
from tests.support.system import wait_until
from tests.support.unit import make_settings


def note(text, kind="note"):
    return Event(kind, 1_780_000_000.0, {"message": text})


def scripted_monitor(on_step=lambda: None, on_command=lambda command: False, name="scripted"):
    class Scripted(Monitor):
        def __init__(self, settings, link, model):
            self._clock = link.clock

        default_model = staticmethod(lambda settings: Path())
        load_model = staticmethod(lambda settings, folder: None)
        handle = staticmethod(on_command)
        use_model = close = staticmethod(lambda *model: None)

        def step(self):
            on_step()
            self._clock.sleep(0.02)

        def status(self):
            return MonitorStatus({name: SensorHealth("ok")}, "1", True)

    Scripted.name = name
    return Scripted


def scripted_daemon(folder, port=None, monitors=None, clock=None, unit=None, **mqtt):
    settings = make_settings(folder, unit=unit, mqtt=port and {"host": "127.0.0.1", "port": port, **mqtt})
    return Daemon(settings, monitors or [scripted_monitor()], clock or Clock())


def deliver_until(daemon, condition, timeout=60):
    def step():
        for _ in range(20):
            daemon.delivery.step(0.002)
        return condition()

    return wait_until(step, timeout, "the condition, while delivering")


def stored_events(daemon):
    return [json.loads(stored.payload) for stored in daemon.link.store.between(None, 1, 2**60, 10_000)]
