"""Staying connected for ever, and publishing events, status and telemetry."""

import hashlib
import logging
import random
import time
from contextlib import suppress

from paho.mqtt.client import MQTTMessage

from agent.errors import UsageError
from agent.settings.unit import MqttSettings
from agent.unit.command_inbox import CommandInbox
from agent.unit.link import DaemonLink
from agent.unit.sender import ResendRange, Sender
from agent.unit.status import StatusWriter
from agent.wire.connection import BrokerError, Connection
from agent.wire.topics import UnitId

log = logging.getLogger(__name__)

SESSION_EXPIRY_S = 7 * 24 * 3600
FIRST_RETRY_S = 0.5
LONGEST_RETRY_S = 30.0
FAREWELL_S = 2.0
_STEADY_AFTER_S = 10.0


class Delivery:
    """Every method is called from one thread."""

    def __init__(
        self, settings: MqttSettings, unit: UnitId, link: DaemonLink, inbox: CommandInbox, status: StatusWriter
    ) -> None:
        self._settings, self._unit, self._link, self._inbox, self._status = settings, unit, link, inbox, status
        # Two boards with one name get two ids, so they do not evict each other and the collector sees both.
        # The outbox's random id keeps another login from guessing this one and taking over its session.
        identity = f"{unit.source} {status.machine} {link.store.summary()['outbox']}"
        self._client_id = "bladewatch-" + hashlib.sha256(identity.encode()).hexdigest()[:12]
        self._session: tuple[Connection, Sender] | None = None
        self._requests: list[ResendRange] = []
        self._status_after_resend = False
        self._connect_at = 0.0
        self._retry_s = FIRST_RETRY_S
        #: Why events are not getting out, if they are not.
        self.problem: str | None = "not connected yet"
        self._last_failure: str | None = None

    def step(self, timeout_s: float = 0.1) -> None:
        """Do what is due, waiting about `timeout_s` for the broker. Connecting can take longer."""
        if self._session is None and time.monotonic() < self._connect_at:
            time.sleep(timeout_s)
            return
        try:
            self._session = self._session or self._connect()
            self._exchange(self._session[1], timeout_s)
        except (BrokerError, UsageError) as error:
            self._fail(str(error))

    def _connect(self) -> tuple[Connection, Sender]:
        connection = Connection(
            self._settings,
            self._client_id,
            will=(self._unit.topic("status"), self._status.will()),
            session_expiry_s=SESSION_EXPIRY_S,
            on_message=self._on_command,
        )
        connection.subscribe(self._unit.topic("command"))
        log.info("connected to the broker at %s:%d", self._settings.host, self._settings.effective_port)
        self._status.last_outage = self._last_failure
        self._last_failure = None
        self._connect_at = time.monotonic()
        self._status.request()
        return connection, Sender(connection, self._link.store, 2 * self._settings.keepalive_s)

    def _on_command(self, message: MQTTMessage) -> None:
        command = self._inbox.receive(bytes(message.payload), bool(message.retain))
        if command and command.first and command.last:
            self._requests.append(ResendRange(command.outbox, command.first, command.last))

    def _exchange(self, sender: Sender, timeout_s: float) -> None:
        while self._requests:
            sender.resend(self._requests.pop(0))
            self._status_after_resend = True
        if self._status_after_resend and sender.idle:
            self._status_after_resend = False
            self._status.request()
        if status := self._status.take_if_due():
            sender.publish(self._unit.topic("status"), status, retain=True)
        sender.exchange(timeout_s)
        while self._link.telemetry_queue and sender.has_room:
            sender.publish(self._unit.topic("telemetry"), self._link.telemetry_queue.popleft())
        self.problem = sender.refusal and f"the broker refuses events ({sender.refusal}); check its access rules"

    def _fail(self, reason: str) -> None:
        if self._session:
            self._session[0].drop()
            self._session = None
            if time.monotonic() - self._connect_at > _STEADY_AFTER_S:
                self._retry_s = FIRST_RETRY_S
        if reason != self._last_failure:
            log.warning("%s. Events are kept, and the unit keeps trying.", reason)
        self.problem = self._last_failure = reason
        # The jitter keeps a fleet from returning in one wave after a broker's restart.
        self._connect_at = time.monotonic() + self._retry_s * random.uniform(0.5, 1.0)
        self._retry_s = min(1.5 * self._retry_s, LONGEST_RETRY_S)

    def close(self) -> None:
        """Send what can be sent quickly, and then `stopped`."""
        if self._session is None:
            return
        connection, sender = self._session
        self._session = None
        with suppress(BrokerError):
            _drain(sender)
            sender.publish(self._unit.topic("status"), self._status.farewell(), retain=True)
            if _drain(sender):
                connection.close()
        connection.drop()


def _drain(sender: Sender) -> bool:
    deadline = time.monotonic() + FAREWELL_S
    sender.exchange(0)
    while not sender.idle and time.monotonic() < deadline:
        sender.exchange(0.05)
    return sender.idle
