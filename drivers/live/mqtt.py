"""Rows from JSON messages on an MQTT broker. Nothing is ever published."""

import math
import sys
from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from drivers.clock import Clock
from drivers.errors import InputError
from drivers.live.averaging import Averager
from drivers.live.base import Pulse, Row, SourceHealth
from drivers.live.messages import MAX_MESSAGE_BYTES, MessageReader, MqttTag, Sample
from drivers.live.paced import PacedSource
from drivers.live.tags import is_measured
from drivers.live.timed import TimedRows
from drivers.live.watch import STALE_STEPS, Watch
from drivers.tables.options import NO_OPTIONS, TableOptions

MAX_WAITING_BYTES = 16 << 20

_MESSAGE_OVERHEAD_BYTES = 200
_MESSAGES_AT_ONCE = 300
_RECONNECT_RANGE_S = (1, 10)
_REST_OF_ROW_S = 1.0


class _Message(NamedTuple):
    arrived: float
    topic: str
    payload: bytes
    retained: bool


class MqttSource(PacedSource):
    """Messages that state a time are rows, as in a file. The others are samples, dated as they arrive."""

    def __init__(
        self,
        client: Client,
        host: str,
        port: int,
        tags: Sequence[MqttTag],
        *,
        step_s: float,
        clock: Clock,
        time_field: str | None = None,
        options: TableOptions = NO_OPTIONS,
        keepalive_s: int = 30,
        stale_after_s: float | None = None,
    ) -> None:
        self._kinds = {tag.name: tag.kind for tag in tags}
        self._topics = sorted({tag.topic for tag in tags})
        hint = (
            f"nothing new on {', '.join(self._topics)}; check the publisher, the topic and this user's right to read it"
        )
        watch = Watch(
            f"MQTT broker {host}:{port}",
            hint,
            clock=clock,
            step_s=step_s,
            stale_after_s=stale_after_s,
            kinds=self._kinds,
            optional=[tag.name for tag in tags if tag.optional],
        )
        super().__init__(clock, watch)
        self._reader = MessageReader(tags, time_field, options)
        self._timed = TimedRows(step_s, clock, self._kinds)
        self._averager = Averager(step_s, self._kinds)
        self._waiting: deque[_Message] = deque()
        # Each count is written by one thread only.
        self._bytes_in = self._bytes_out = self._overflowed = self._unreadable = 0
        self._link_problem = self._message_problem = ""
        self._partial: Row | None = None
        self._usual_names: set[str] = set()
        self._partial_since = self._last_timed = self._last_readable = -math.inf
        self._step_s = step_s
        self._client = client
        self._start(host, port, keepalive_s)

    def _start(self, host: str, port: int, keepalive_s: int) -> None:
        client = self._client
        client.on_connect, client.on_connect_fail = self._on_connect, self._on_connect_fail
        client.on_disconnect, client.on_subscribe = self._on_disconnect, self._on_subscribe
        client.on_message = self._on_message
        client.reconnect_delay_set(*_RECONNECT_RANGE_S)
        client.connect_async(host, port, keepalive_s)
        client.loop_start()

    def _on_connect(self, client: Client, _user: Any, _flags: Any, reason: ReasonCode, _properties: Any) -> None:
        if reason.is_failure:
            self._link_problem = f"the broker refuses the connection ({reason}); check username and password"
        else:
            client.subscribe([(topic, 1) for topic in self._topics])

    def _on_connect_fail(self, _client: Client, _user: Any) -> None:
        self._link_problem = f"cannot connect ({sys.exception()}); check the host, the port and the certificates"

    def _on_disconnect(self, *_details: Any) -> None:
        self._link_problem = self._link_problem or "the connection was lost; check the link and the broker"

    def _on_subscribe(
        self, _client: Client, _user: Any, _mid: int, reasons: list[ReasonCode], _properties: Any
    ) -> None:
        refused = [topic for topic, reason in zip(self._topics, reasons, strict=False) if reason.is_failure]
        self._link_problem = f"the broker refuses to send {refused[0]}; check its access rules" if refused else ""

    def _on_message(self, _client: Client, _user: Any, message: MQTTMessage) -> None:
        if self._bytes_in - self._bytes_out > MAX_WAITING_BYTES:
            self._overflowed += 1
            return
        payload = bytes(message.payload[: MAX_MESSAGE_BYTES + 1])
        self._waiting.append(_Message(self._clock.time(), message.topic, payload, message.retain))
        self._bytes_in += len(payload) + _MESSAGE_OVERHEAD_BYTES

    def _collect(self) -> list[Row]:
        now = self._clock.time()
        rows: list[Row] = []
        for _ in range(min(len(self._waiting), _MESSAGES_AT_ONCE)):
            rows += self._handle(self._waiting.popleft())
        if not self._waiting:
            if self._clock.monotonic() - self._partial_since > _REST_OF_ROW_S:
                rows += self._release()
            rows += self._timed.idle() + self._unless_timed(self._averager.close_before(now))
        return rows

    def _handle(self, message: _Message) -> list[Row]:
        self._bytes_out += len(message.payload) + _MESSAGE_OVERHEAD_BYTES
        try:
            samples = self._reader.read(message.topic, message.payload)
        except InputError as error:
            self._unreadable += 1
            # Other traffic may share the topic, which is no fault while our own messages come.
            if self._clock.monotonic() - self._last_readable > STALE_STEPS * self._step_s:
                self._message_problem = str(error)
            return []
        self._last_readable = self._clock.monotonic()
        rows: list[Row] = []
        for sample in samples:
            self._message_problem = sample.fault
            rows += (
                self._untimed(sample, message) if sample.time is None else self._merge(Row(sample.time, sample.values))
            )
        return rows

    def _untimed(self, sample: Sample, message: _Message) -> list[Row]:
        # A retained message may be of any age, which is harmless only for a setting or a count.
        lasting = ("held", "counter")
        values = {
            name: value for name, value in sample.values.items() if not message.retained or self._kinds[name] in lasting
        }
        self._watch.saw(values)
        return self._unless_timed(self._averager.add(Row(message.arrived, values)))

    def _unless_timed(self, rows: list[Row]) -> list[Row]:
        """Beside timed rows, messages without a time give pulses only: two clocks cannot share one series."""
        return [] if self._clock.monotonic() - self._last_timed < STALE_STEPS * self._step_s else rows

    def _merge(self, row: Row) -> list[Row]:
        """A row's values may come in several messages that state the same time."""
        self._last_timed = self._partial_since = self._clock.monotonic()
        rows = self._release() if self._partial and self._partial.time != row.time else []
        self._partial = Row(row.time, {**(self._partial.values if self._partial else {}), **row.values})
        whole = self._usual_names and self._usual_names <= self._partial.values.keys()
        return rows + self._release() if whole else rows

    def _release(self) -> list[Row]:
        row, self._partial = self._partial, None
        if row is None:
            return []
        self._usual_names |= {name for name in row.values if is_measured(self._kinds[name])}
        return self._offer(self._timed, Row(row.time, dict.fromkeys(self._kinds, math.nan) | row.values))

    def resume_after(self, time: float) -> None:
        self._timed.resume_after(time)
        self._averager.skip_step(time)

    def take_pulses(self) -> list[Pulse]:
        return self._timed.take_pulses() + self._averager.take_pulses()

    def health(self) -> SourceHealth:
        self._watch.problem = self._link_problem or self._message_problem
        return self._watch.health(
            rows_skipped=self._timed.dropped, messages_unreadable=self._unreadable, messages_lost=self._overflowed
        )

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()
