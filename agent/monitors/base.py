"""What the daemon asks of a monitor, and what it offers one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Literal, Protocol, TypeVar

from agent.settings import Settings
from agent.wire.commands import Command
from agent.wire.events import Event
from drivers.clock import Clock

State = TypeVar("State")


class UnitLink(Protocol):
    """A monitor's way to the outbox, the broker and the disk. No call raises when one of those fails."""

    clock: Clock

    def emit(self, event: Event) -> None:
        """Commit an event to the outbox."""

    def set_alarm(self, event: Event, raised: bool) -> None:
        """Publish `alarm/<kind>` with `data.state`, if that or `data.phase` differs from the stored alarm.

        The stored alarm outlives a reboot, so repeating a call costs nothing. One never raised is not cleared.
        """

    def is_raised(self, kind: str) -> bool: ...

    def telemetry(self, monitor: str, values: Mapping[str, Any]) -> None:
        """Publish at once or not at all."""

    def load_state(self, name: str, parse: Callable[[Any], State]) -> State | None:
        """`parse` of the saved JSON; None if there is none, or it was damaged (then set aside and reported)."""

    def save_state(self, name: str, state: Any) -> None:
        """Replace the saved JSON durably. Each call writes to the SD card."""

    def save_clip(self, name: str, content: bytes) -> bool:
        """Keep a file under the clip quota; False if there was no room."""


@dataclass(frozen=True)
class SensorHealth:
    """`detail` tells a technician what to look at; `figures` are counters and rates."""

    state: Literal["starting", "ok", "degraded", "failed"]
    detail: str = ""
    figures: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class MonitorStatus:
    sensors: Mapping[str, SensorHealth]
    model_version: str
    simulated: bool
    figures: Mapping[str, Any] = field(default_factory=dict)


class Monitor(ABC):
    """Every method is called from one thread. If `step` raises, the daemon closes the monitor and builds a new one."""

    #: Also the `kind` of its model folder.
    name: ClassVar[str]

    @abstractmethod
    def __init__(self, settings: Settings, link: UnitLink, model: Any) -> None:
        """Start with a result of `load_model`. An absent sensor or server is reported as health, not raised."""

    @staticmethod
    @abstractmethod
    def default_model(settings: Settings) -> Path:
        """The folder that the settings name, or the shipped one."""

    @staticmethod
    @abstractmethod
    def load_model(settings: Settings, folder: Path) -> Any:
        """Open a model and score a trial input. Raises ModelError if it is damaged or does not fit this unit."""

    @abstractmethod
    def use_model(self, model: Any) -> None:
        """Carry on with another result of `load_model`, losing no input."""

    @abstractmethod
    def step(self) -> None:
        """Handle the input that has come, waiting on `link.clock` for at most half a second if there is none."""

    @abstractmethod
    def status(self) -> MonitorStatus: ...

    def handle(self, command: Command) -> bool:
        """Act on an operator's command. False if it is not for this monitor; CommandError to refuse it."""
        return False

    @abstractmethod
    def close(self) -> None: ...
