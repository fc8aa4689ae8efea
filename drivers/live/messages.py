"""A JSON message as samples."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from paho.mqtt.client import topic_matches_sub

from drivers.errors import InputError
from drivers.live.tags import Tag
from drivers.tables.numbers import parse_number
from drivers.tables.options import TableOptions
from drivers.tables.times import parse_times

MAX_MESSAGE_BYTES = 1 << 20

_USUAL_TIME_FIELDS = ("time", "timestamp")
_FIRST_UNIX_SECOND = 3e8
_KEYS_SHOWN = 8
_ABSENT = object()


@dataclass(frozen=True, kw_only=True)
class MqttTag(Tag):
    """`field` is a key, or a path of keys joined by dots. With `own_topic`, a message may be a bare number.

    An `optional` tag is not missed until it has been seen.
    """

    topic: str
    field: str
    own_topic: bool = False
    optional: bool = False


@dataclass(frozen=True)
class Sample:
    """`time` is None if the message states none. `fault` names a value that had to be left out."""

    time: float | None
    values: dict[str, float]
    fault: str = ""


class MessageReader:
    def __init__(self, tags: Sequence[MqttTag], time_field: str | None, options: TableOptions) -> None:
        self._tags, self._time_field, self._options = tags, time_field, options
        self._latest = -math.inf

    def read(self, topic: str, payload: bytes) -> list[Sample]:
        """A message is one object or a list of them. Raises InputError if it holds none of the tags."""
        if len(payload) > MAX_MESSAGE_BYTES:
            raise InputError(f"a message on {topic} is larger than 1 MiB")
        try:
            content = json.loads(payload, parse_int=float)
        except (ValueError, RecursionError):
            raise InputError(f"a message on {topic} is not JSON") from None
        tags = [tag for tag in self._tags if topic_matches_sub(tag.topic, topic)]
        return [self._sample(topic, item, tags) for item in (content if isinstance(content, list) else [content])]

    def _sample(self, topic: str, item: Any, tags: Sequence[MqttTag]) -> Sample:
        values, fault = {}, ""
        for tag in tags:
            raw = _find(item, tag.field)
            if raw is _ABSENT and tag.own_topic:
                raw = item.get("value", _ABSENT) if isinstance(item, dict) else item
            if raw is not _ABSENT:
                number = _number(raw.get("value") if isinstance(raw, dict) else raw)
                values[tag.name] = tag.value(number)
                if math.isnan(values[tag.name]) and not math.isnan(number):
                    fault = f"{tag.name} reads {number:.6g}, which is not plausible; check its field, scale and unit"
        if not values:
            keys = ", ".join(key[:40] for key in list(item)[:_KEYS_SHOWN]) if isinstance(item, dict) else ""
            raise InputError(f"a message on {topic} has none of the tags' fields (it has: {keys or 'no fields'})")
        return Sample(self._time(topic, item), values, fault)

    def _time(self, topic: str, item: Any) -> float | None:
        fields = [self._time_field] if self._time_field else _USUAL_TIME_FIELDS
        stated = next((found for field in fields if (found := _find(item, field)) is not _ABSENT), _ABSENT)
        if stated is _ABSENT or self._time_field == "":
            return None
        if isinstance(stated, float) and 0 <= stated < _FIRST_UNIX_SECOND:
            return stated  # seconds since the logger started
        # Read twice, a local time in autumn's repeated hour gives both of its meanings.
        first, second = parse_times([str(stated)] * 2, self._options, place=topic).tolist()
        if math.isnan(first):
            raise InputError(f"the time {str(stated)[:40]!r} on {topic} cannot be read; send ISO 8601 or Unix time")
        self._latest = second if first < self._latest else first
        return self._latest


def _find(item: Any, path: str) -> Any:
    if not isinstance(item, dict):
        return _ABSENT
    if path in item:
        return item[path]
    key, dot, rest = path.partition(".")
    return _find(item.get(key), rest) if dot else _ABSENT


def _number(raw: Any) -> float:
    if isinstance(raw, str):
        return {"true": 1.0, "false": 0.0}.get(raw.lower(), parse_number(raw))
    return float(raw) if isinstance(raw, bool | float) else math.nan
