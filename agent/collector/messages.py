"""Checks on what comes from the broker. Only the envelope is held to rules; `data` may hold anything."""

import re
from dataclasses import dataclass

from pydantic_core import from_json

from agent.collector.fields import Json, flag, mapping, moment, text, whole
from agent.wire.events import MAX_EVENT_BYTES
from agent.wire.topics import PREFIX, UnitId, check_name

#: Commands are left out, so that the broker can tell their sender when no unit is listening.
SUBSCRIPTIONS = tuple(f"{PREFIX}/+/+/+/{suffix}" for suffix in ("status", "alarm/#", "event/#", "telemetry"))
_MAX_ID_LENGTH = 256
_MAX_KIND_LENGTH = 128
_SUFFIX = re.compile(rf"(status|telemetry)|(event|alarm)/(.{{1,{_MAX_KIND_LENGTH}}})")


class MalformedError(ValueError):
    """A message is to be set aside; the text says why."""


@dataclass(frozen=True)
class Delivery:
    """One message from the broker.

    `repeated`: retained or sent again, so it may be out of order. `queued`: it waited while the collector was away.
    """

    topic: str
    payload: bytes
    repeated: bool = False
    queued: bool = False

    @property
    def live(self) -> bool:
        return not (self.repeated or self.queued)


@dataclass(frozen=True)
class Message:
    """`category` is `status`, `telemetry`, `event` or `alarm`; only the last two have a `kind`."""

    delivery: Delivery
    unit: UnitId
    category: str
    kind: str
    body: Json

    @property
    def data(self) -> Json:
        return mapping(self.body.get("data"))

    @property
    def time(self) -> float | None:
        return moment(self.body.get("time"))

    @property
    def clock_synced(self) -> bool:
        """A clock is trusted unless its unit says otherwise."""
        return flag(self.body.get("clocksynced", self.body.get("clock_synced"))) is not False

    @property
    def trusted_time(self) -> float | None:
        return self.time if self.clock_synced else None

    @property
    def simulated(self) -> bool | None:
        return flag(self.body.get("simulated"))

    @property
    def sequence(self) -> int | None:
        """None for a number too large to be a count."""
        return whole(self.body.get("sequence")) or None

    @property
    def outbox(self) -> str:
        return text(self.body.get("outbox"), 64)


def parse(delivery: Delivery) -> Message | None:
    """None for the empty message that removes a retained one."""
    unit, category, kind = _parse_topic(delivery.topic)
    if not delivery.payload and category in ("status", "alarm"):
        return None
    message = Message(delivery, unit, category, kind, _parse_body(delivery.payload))
    if category == "status" and message.body.get("state") not in ("online", "stopped", "offline"):
        raise MalformedError("state is not online, stopped or offline")
    if kind:
        _check_envelope(message)
    return message


def _parse_topic(topic: str) -> tuple[UnitId, str, str]:
    *names, suffix = topic.removeprefix(f"{PREFIX}/").split("/", 3)
    match = _SUFFIX.fullmatch(suffix)
    if len(names) != 3 or not match:
        raise MalformedError("the topic is not a unit's status, telemetry, event/<kind> or alarm/<kind>")
    try:
        unit = UnitId(*map(check_name, names))
    except ValueError as error:
        raise MalformedError(f"in the topic, {error}") from None
    return unit, match[1] or match[2], match[3] or ""


def _parse_body(payload: bytes) -> Json:
    if len(payload) > MAX_EVENT_BYTES:
        raise MalformedError(f"over the limit of {MAX_EVENT_BYTES} bytes")
    try:
        # Unlike the standard library's, this parser refuses lone surrogates and nesting past 200 levels.
        body = from_json(payload, allow_inf_nan=False)
    except ValueError as error:
        raise MalformedError(f"not valid JSON: {error}") from None
    if not isinstance(body, dict):
        raise MalformedError("not a JSON object")
    return body


def _check_envelope(message: Message) -> None:
    body = message.body
    if body.get("specversion") != "1.0":
        raise MalformedError('specversion is not "1.0"')
    if not isinstance(body.get("id"), str) or not 0 < len(body["id"]) <= _MAX_ID_LENGTH:
        raise MalformedError(f"id is not a string of 1 to {_MAX_ID_LENGTH} characters")
    if body.get("source") != message.unit.source:
        raise MalformedError("source differs from the topic")
    if not text(body.get("type")).startswith("bladewatch."):
        raise MalformedError("type does not start with bladewatch.")
    if message.time is None:
        raise MalformedError("time is not an RFC 3339 time with a zone")
    if not re.fullmatch("[0-9]+", text(body.get("sequence"))):
        raise MalformedError("sequence is not a string of decimal digits")
