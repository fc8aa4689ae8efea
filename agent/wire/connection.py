"""One connection to the broker, driven from the caller's thread.

paho's own thread is not used: its callbacks can deadlock with the caller's locks, and it would keep a second queue
of unsent messages in memory. A connection that fails is thrown away, with whatever paho held.
"""

import socket
import ssl
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from agent.settings.unit import MqttSettings
from agent.wire.client import make_client, pump

_CONNECT_TIMEOUT_S = 10.0
_PUBLISH_OVERHEAD_BYTES = 16


class BrokerError(ConnectionError):
    """The connection failed; the message says what a technician should look at."""


class Connection:
    def __init__(
        self,
        settings: MqttSettings,
        client_id: str,
        *,
        will: tuple[str, bytes] | None = None,
        session_expiry_s: int = 0,
        on_message: Callable[[MQTTMessage], None] | None = None,
    ) -> None:
        self._address = f"{settings.host}:{settings.effective_port}"
        self._client = make_client(settings, client_id)
        self._client.on_connect = self._on_connect
        self._client.on_publish = self._on_publish
        self._client.connect_timeout = _CONNECT_TIMEOUT_S
        self._login: ReasonCode | None = None
        self._max_packet_bytes = float("inf")
        self.session_present = False
        #: The broker's answers, as (message id, the reason if it refused).
        self.answers: deque[tuple[int, str | None]] = deque()
        if on_message:
            self._client.on_message = lambda client, userdata, message: on_message(message)
        if will:
            self._client.will_set(*will, qos=1, retain=True)
        try:
            self._log_in(settings, session_expiry_s)
        except BrokerError:
            self.drop()
            raise

    def _log_in(self, settings: MqttSettings, session_expiry_s: int) -> None:
        properties = Properties(PacketTypes.CONNECT)
        properties.SessionExpiryInterval = session_expiry_s
        try:
            self._client.connect(
                settings.host,
                settings.effective_port,
                settings.keepalive_s,
                clean_start=session_expiry_s == 0,
                properties=properties,
            )
        except (OSError, UnicodeError) as error:
            raise BrokerError(f"cannot reach the broker at {self._address}: {_explain(error)}") from None
        deadline = time.monotonic() + min(_CONNECT_TIMEOUT_S, 2 * settings.keepalive_s)
        while self._login is None and time.monotonic() < deadline and pump(self._client, 0.1):
            pass
        if self._login is None:
            raise BrokerError(
                f"{self._address} did not answer an MQTT 5 login; check the port, mqtt.tls and the unit's certificate"
            )
        if self._login.is_failure:
            raise BrokerError(f"{self._address} refused the login ({self._login}); check mqtt.username and password")

    def _on_connect(self, client: Client, userdata: Any, flags: Any, reason: ReasonCode, properties: Any) -> None:
        self._login = reason
        self.session_present = bool(flags.session_present)
        self._max_packet_bytes = getattr(properties, "MaximumPacketSize", self._max_packet_bytes)

    def _on_publish(self, client: Client, userdata: Any, message_id: int, reason: ReasonCode, properties: Any) -> None:
        self.answers.append((message_id, str(reason) if reason.is_failure else None))

    def exchange(self, timeout_s: float) -> None:
        """Send and receive, waiting at most `timeout_s` for the broker."""
        if not pump(self._client, timeout_s):
            raise BrokerError(f"lost the connection to the broker at {self._address}")

    def subscribe(self, topic: str) -> None:
        self._client.subscribe(topic, qos=1)

    def fits(self, topic: str, payload: bytes) -> bool:
        """A broker answers an oversized packet by hanging up, which would block everything behind it."""
        return len(topic.encode()) + len(payload) + _PUBLISH_OVERHEAD_BYTES <= self._max_packet_bytes

    def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> int:
        """The message id that its answer will carry."""
        return self._client.publish(topic, payload, qos=1, retain=retain).mid

    def close(self) -> None:
        """Leave politely, which cancels the will."""
        self._client.disconnect()
        self.drop()

    def drop(self) -> None:
        if channel := self._client.socket():
            with suppress(OSError):
                channel.close()


def _explain(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message}); check mqtt.ca_file, mqtt.host and the clock"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason}); check that the port speaks TLS"
    if isinstance(error, socket.gaierror | UnicodeError):
        return "the name is unknown; check mqtt.host and the network"
    if isinstance(error, ConnectionRefusedError):
        return "nothing listens there; check mqtt.port and that the broker runs"
    return f"{getattr(error, 'strerror', None) or error}; check the network, mqtt.port and mqtt.tls"
