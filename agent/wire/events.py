"""Events and alarms as CloudEvents 1.0 in structured JSON."""

import json
import math
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any, Literal

from agent.wire.topics import UnitId

MAX_EVENT_BYTES = 64 * 1024
SEQUENCE_DIGITS = 20


@dataclass(frozen=True)
class Event:
    """What a monitor found. `time` is when it happened, in Unix seconds; `data` has a readable `message`."""

    kind: str
    time: float
    data: Mapping[str, Any]
    simulated: bool = False
    category: Literal["event", "alarm"] = "event"

    @property
    def topic_suffix(self) -> str:
        return f"{self.category}/{self.kind}"


def alarm_change(stored: Mapping[str, Any] | None, event: Event, raised: bool) -> Event | None:
    """The alarm to publish, given the data of the last one of its kind; None if nothing has changed."""
    state = "raised" if raised else "cleared"
    if stored is None and not raised:
        return None
    if stored is not None and (stored.get("state"), stored.get("phase")) == (state, event.data.get("phase")):
        return None
    return replace(event, category="alarm", data={**event.data, "state": state})


def encode_event(event: Event, unit: UnitId, outbox: str, sequence: int, clock_synced: bool) -> bytes:
    envelope = {
        "specversion": "1.0",
        "id": str(uuid.uuid4()),
        "source": unit.source,
        "type": f"bladewatch.{event.kind}",
        "time": format_time(event.time),
        "datacontenttype": "application/json",
        "sequence": f"{sequence:0{SEQUENCE_DIGITS}d}",
        "outbox": outbox,
        "category": event.category,
        "clocksynced": clock_synced,
        "simulated": event.simulated,
        "data": event.data,
    }
    payload = to_json(envelope)
    if len(payload) > MAX_EVENT_BYTES:
        # One oversized message would block everything behind it, so the bulky fields go instead.
        small = {key: value for key, value in event.data.items() if len(to_json({key: value})) <= 512}
        payload = to_json({**envelope, "data": {**dict(list(small.items())[:100]), "truncated": True}})
    return payload


def decode_event(payload: bytes) -> Event:
    """The inverse of `encode_event`, for a unit's own payloads."""
    envelope = json.loads(payload)
    kind = envelope["type"].removeprefix("bladewatch.")
    time = datetime.fromisoformat(envelope["time"]).timestamp()
    return Event(kind, time, dict(envelope["data"]), envelope["simulated"], envelope["category"])


def format_time(unix_s: float) -> str:
    return datetime.fromtimestamp(unix_s, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def to_json(value: Any) -> bytes:
    """Compact, valid JSON: numpy values become plain ones, and NaN and infinity become null."""
    return json.dumps(_plain(value), separators=(",", ":"), allow_nan=False).encode()


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value
