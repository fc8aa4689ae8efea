"""Which monitors the settings turn on. Each is imported only then, to keep a unit small."""

import importlib

from agent.monitors.base import Monitor
from agent.settings import Settings


def enabled_monitors(settings: Settings) -> list[type[Monitor]]:
    sections = {"impact": settings.accelerometer or settings.microphone, "scada": settings.scada, "flap": settings.flap}
    return [
        getattr(importlib.import_module(f"agent.monitors.{name}"), f"{name.title()}Monitor")
        for name, section in sections.items()
        if section is not None
    ]
