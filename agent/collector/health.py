"""The collector's own condition, written by its workers and read by the page."""

from dataclasses import dataclass


@dataclass
class Health:
    """`listening_since` is None while messages are not being received; a problem is empty when there is none."""

    listening_since: float | None = None
    broker_problem: str = "not connected yet"
    storage_problem: str = ""
    webhook_problem: str = ""

    @property
    def storing_since(self) -> float | None:
        return None if self.storage_problem else self.listening_since
