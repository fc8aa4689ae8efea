"""A `UnitLink` that keeps everything in memory, for trying a monitor without touching the unit's state."""

import json
from collections.abc import Callable, Mapping
from typing import Any

from agent.monitors.base import State
from agent.wire.events import Event, alarm_change, to_json
from drivers.clock import Clock


class MemoryLink:
    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.events: list[Event] = []
        self.alarms: dict[str, Mapping[str, Any]] = {}
        self.readings: list[Mapping[str, Any]] = []
        self.states: dict[str, bytes] = {}
        self.clips: dict[str, bytes] = {}

    def emit(self, event: Event) -> None:
        self.events.append(event)

    def set_alarm(self, event: Event, raised: bool) -> None:
        if alarm := alarm_change(self.alarms.get(event.kind), event, raised):
            self.alarms[alarm.kind] = alarm.data
            self.emit(alarm)

    def is_raised(self, kind: str) -> bool:
        return self.alarms.get(kind, {}).get("state") == "raised"

    def telemetry(self, monitor: str, values: Mapping[str, Any]) -> None:
        self.readings.append({"monitor": monitor, **values})

    def load_state(self, name: str, parse: Callable[[Any], State]) -> State | None:
        return parse(json.loads(self.states[name])) if name in self.states else None

    def save_state(self, name: str, state: Any) -> None:
        self.states[name] = to_json(state)

    def save_clip(self, name: str, content: bytes) -> bool:
        self.clips[name] = content
        return True
