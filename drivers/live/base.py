"""What every live source of rows offers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

#: The longest that `read` waits for a row.
MAX_WAIT_S = 0.25


class Row(NamedTuple):
    """Unix seconds, and values by name; NaN is missing. An averaged row is dated by the start of its step."""

    time: float
    values: dict[str, float]


class Pulse(NamedTuple):
    name: str
    time: float


@dataclass(frozen=True)
class SourceHealth:
    """`detail` tells a technician what to look at. A stale source, one without new values for too long, has failed."""

    state: Literal["starting", "ok", "degraded", "failed"]
    detail: str = ""
    stale: bool = False
    figures: Mapping[str, float] = field(default_factory=dict)


class RowSource(ABC):
    """Used from one thread. A missing file or server shows in `health`; it is never raised."""

    #: True for a simulation or a replay: the rows are not what a turbine is doing now.
    simulated: bool = False

    @abstractmethod
    def read(self) -> list[Row]:
        """The rows completed since the last call. Their times increase, unless a clock was set back."""

    @abstractmethod
    def health(self) -> SourceHealth: ...

    def take_pulses(self) -> list[Pulse]:
        """Pulses seen while averaging, ahead of the row that will also show them."""
        return []

    def resume_after(self, time: float) -> None:  # noqa: B027
        """Skip the rows up to `time`, which were handled before a restart. Call it before the first `read`."""

    def close(self) -> None:  # noqa: B027
        """Release files, connections and threads."""
