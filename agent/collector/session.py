"""The collector's persistent MQTT session: messages are read ahead into memory, and acknowledged only when told."""

import logging
from collections import deque
from itertools import islice
from typing import Any

from paho.mqtt.client import Client, ConnectFlags, MQTTMessage
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from agent.collector.failures import why_ended
from agent.collector.messages import SUBSCRIPTIONS, Delivery
from agent.settings.unit import MqttSettings
from agent.wire.client import make_client, pump
from drivers.clock import Clock

log = logging.getLogger(__name__)

SESSION_EXPIRY_S = 30 * 86400
#: Reading is quicker than storing, so a burst waits here. Mosquitto by default would keep only 1,020 messages of it.
READ_AHEAD_MESSAGES = 30_000
READ_AHEAD_BYTES = 64 * 2**20
#: Mosquitto drops packets for a client that is this far behind, and sends them again only on a new connection.
FLOOD_MESSAGES = 1000
_GATHER_S = 0.1
_LONGEST_READ_S = 0.5


class Session:
    """Used from one thread, so an acknowledgement can never stray onto a later connection."""

    def __init__(self, broker: MqttSettings, client_id: str, clock: Clock) -> None:
        self._broker, self._clock = broker, clock
        self._client = make_client(broker, client_id, manual_ack=True)
        self._client.on_connect = self._on_connect
        self._client.on_subscribe = self._on_subscribe
        self._client.on_message = self._on_message
        self._client.on_publish = self._on_publish
        #: Each message with its packet id and QoS.
        self._waiting: deque[tuple[Delivery, int, int]] = deque()
        self._reset(renewing=False)

    def _reset(self, renewing: bool) -> None:
        self._waiting.clear()
        self._waiting_bytes = 0
        self._login: ReasonCode | None = None
        self._subscription_refused = self._flooded = False
        self._renewing, self._replaying = renewing, not renewing
        self.subscribed = False

    def connect(self, *, renewing: bool = False) -> None:
        self._reset(renewing)
        properties = Properties(PacketTypes.CONNECT)
        properties.SessionExpiryInterval = SESSION_EXPIRY_S
        properties.ReceiveMaximum = READ_AHEAD_MESSAGES
        host, port = self._broker.host, self._broker.effective_port
        self._client.connect(host, port, self._broker.keepalive_s, clean_start=False, properties=properties)

    def disconnect(self) -> None:
        self._client.disconnect()

    @property
    def caught_up(self) -> bool:
        return self.subscribed and not self._waiting

    def read(self, limit: int) -> list[Delivery]:
        """The oldest messages not yet acknowledged, after a short wait if there are none. Raises OSError."""
        start = self._clock.monotonic()
        gather_s = 0.0 if self._waiting else _GATHER_S
        while self._waiting_bytes < READ_AHEAD_BYTES and self._clock.monotonic() - start < _LONGEST_READ_S:
            before, left = len(self._waiting), start + gather_s - self._clock.monotonic()
            if not pump(self._client, max(left, 0.0)):
                raise ConnectionError(why_ended(self._login))
            if self._subscription_refused:
                raise ConnectionError("the subscription was refused")
            if left <= 0 and len(self._waiting) == before:
                break
        if self._flooded and not self._waiting:
            self.disconnect()
            self.connect(renewing=True)
        return [delivery for delivery, _, _ in islice(self._waiting, limit)]

    def acknowledge(self, count: int) -> None:
        for _ in range(count):
            delivery, packet_id, qos = self._waiting.popleft()
            self._waiting_bytes -= len(delivery.payload)
            self._client.ack(packet_id, qos)

    def publish(self, topic: str, payload: bytes) -> None:
        self._client.publish(topic, payload, qos=1)

    def _on_connect(
        self, client: Client, _data: Any, flags: ConnectFlags, reason: ReasonCode, _properties: Any
    ) -> None:
        self._login = reason
        if self._renewing and flags.session_present:
            # Subscribing again would bring every retained message, and with them the next flood.
            self.subscribed = True
        elif not reason.is_failure:
            client.subscribe([(topic, 1) for topic in SUBSCRIPTIONS])

    def _on_subscribe(self, _client: Client, _data: Any, _id: int, reasons: list[ReasonCode], _properties: Any) -> None:
        self._subscription_refused = any(reason.is_failure for reason in reasons)
        self.subscribed = not self._subscription_refused
        # A stored session's queue comes before this answer, unless it is too long to be sent at once.
        self._replaying = self._flooded

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        delivery = Delivery(message.topic, bytes(message.payload), bool(message.retain or message.dup), self._replaying)
        self._waiting.append((delivery, message.mid, message.qos))
        self._waiting_bytes += len(delivery.payload)
        self._flooded |= len(self._waiting) >= FLOOD_MESSAGES

    def _on_publish(self, _client: Client, _data: Any, _id: int, reason: ReasonCode, _properties: Any) -> None:
        if reason.is_failure:
            log.error("the broker refused a resend request (%s); let this login write to the command topics", reason)
