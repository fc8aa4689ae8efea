"""Which monitors the settings turn on. Each is imported only then, to keep a unit small."""

import importlib
from collections.abc import Collection, Iterable

from agent.monitors.base import Monitor
from agent.settings import Settings

_SECTION_OF_SENSOR = {"accelerometer": "accelerometer", "microphone": "microphone", "loads": "flap"}


def enabled_monitors(settings: Settings) -> list[type[Monitor]]:
    sections = {"impact": settings.accelerometer or settings.microphone, "scada": settings.scada, "flap": settings.flap}
    return [
        getattr(importlib.import_module(f"agent.monitors.{name}"), f"{name.title()}Monitor")
        for name, section in sections.items()
        if section is not None
    ]


def retired_alarms(settings: Settings, running: Collection[str], raised: Iterable[str]) -> list[str]:
    """The alarms about sensors and monitors that the settings have turned off, which nothing would ever clear.

    Alarms about the turbine itself are not among them: switching a monitor off mends no blade.
    """
    retired = []
    for kind in raised:
        family, _, name = kind.partition("/")
        if family == "sensor":
            section = _SECTION_OF_SENSOR.get(name, "scada")  # every other sensor is a SCADA source or column
            if getattr(settings, section) is None:
                retired.append(kind)
        elif family == "monitor" and name not in running:
            retired.append(kind)
    return retired
