"""The collector's MQTT side: read a batch, commit it, acknowledge it, ask for holes.

One thread does it all. While it writes it does not read, so a backlog waits on the broker and not in memory,
and an acknowledgement can never stray onto a later connection.
"""

import logging
import sqlite3
import threading
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from agent.collector.health import Health
from agent.collector.messages import SUBSCRIPTIONS, Delivery
from agent.collector.pump import pump, why_ended, why_failed
from agent.collector.resend import Resender
from agent.collector.store import Store
from agent.settings.unit import MqttSettings
from agent.wire.client import make_client
from drivers.clock import Clock

log = logging.getLogger(__name__)

SESSION_EXPIRY_S = 30 * 86400
#: Mosquitto would otherwise send 20 messages for each commit, and drop a large fleet's retained ones.
RECEIVE_MAXIMUM = 20_000
BATCH_MESSAGES = 1000
BATCH_BYTES = 16 * 2**20
BATCH_S = 0.1
RESEND_EVERY_S = 0.5
RETRY_S = (0.5, 1.0, 2.0, 5.0)


class Receiver:
    def __init__(
        self, broker: MqttSettings, db: sqlite3.Connection, store: Store, health: Health, clock: Clock
    ) -> None:
        self._broker, self._db, self._store, self._health, self._clock = broker, db, store, health, clock
        self._client = make_client(broker, db.execute("SELECT client_id FROM collector").fetchone()[0], manual_ack=True)
        self._client.on_connect = self._on_connect
        self._client.on_subscribe = self._on_subscribe
        self._client.on_message = self._on_message
        self._client.on_publish = self._on_publish
        self._batch: list[Delivery] = []
        self._receipts: list[tuple[int, int]] = []
        self._batch_bytes = 0
        self._login: ReasonCode | None = None
        self._subscription_refused = False
        #: Monotonic time of the last turn of the loop, for the watchdog.
        self.progress_at = clock.monotonic()

    def run(self, stop: threading.Event) -> None:
        failures = 0
        while not stop.is_set():
            try:
                self._connect()
                self._receive(stop)
            except sqlite3.Error as error:
                self._health.storage_problem = str(error)
                log.error("cannot write to the database (%s); messages are left unacknowledged", error)
            except (OSError, ValueError) as error:
                self._report(why_failed(error))
            was_working = self._health.storing_since is not None
            failures = 0 if was_working else failures + 1
            self._health.listening_since = None
            self._client.disconnect()
            self.progress_at = self._clock.monotonic()
            stop.wait(RETRY_S[min(failures, len(RETRY_S) - 1)])

    def _connect(self) -> None:
        self._forget_batch()
        self._login, self._subscription_refused = None, False
        properties = Properties(PacketTypes.CONNECT)
        properties.SessionExpiryInterval = SESSION_EXPIRY_S
        properties.ReceiveMaximum = RECEIVE_MAXIMUM
        broker = self._broker
        self._client.connect(
            broker.host, broker.effective_port, broker.keepalive_s, clean_start=False, properties=properties
        )

    def _receive(self, stop: threading.Event) -> None:
        resender, resend_at = Resender(self._db), 0.0
        while not stop.is_set():
            self._read_batch()
            keeping_up = len(self._batch) < BATCH_MESSAGES
            self._commit_batch()
            self.progress_at = now = self._clock.monotonic()
            if keeping_up and now >= resend_at and self._health.listening_since is not None:
                resend_at = now + RESEND_EVERY_S
                for unit, command in resender.requests(now):
                    self._client.publish(unit.topic("command"), command.encode(), qos=1)

    def _read_batch(self) -> None:
        deadline = self._clock.monotonic() + BATCH_S
        while len(self._batch) < BATCH_MESSAGES and self._batch_bytes < BATCH_BYTES:
            left = deadline - self._clock.monotonic()
            if left <= 0:
                return
            if not pump(self._client, left):
                raise ConnectionError(why_ended(self._login))
            if self._subscription_refused:
                raise ConnectionError("the subscription was refused")

    def _commit_batch(self) -> None:
        if self._batch:
            self._store.write(self._batch, self._clock.time())
            self._health.storage_problem = ""
            for mid, qos in self._receipts:
                self._client.ack(mid, qos)
            self._forget_batch()

    def _forget_batch(self) -> None:
        self._batch, self._receipts, self._batch_bytes = [], [], 0

    def _report(self, problem: str) -> None:
        if problem != self._health.broker_problem:
            log.warning("broker %s:%d: %s; trying again", self._broker.host, self._broker.effective_port, problem)
        self._health.broker_problem = problem

    def _on_connect(self, client: Client, _data: Any, _flags: Any, reason: ReasonCode, _properties: Any) -> None:
        self._login = reason
        if not reason.is_failure:
            client.subscribe([(topic, 1) for topic in SUBSCRIPTIONS])

    def _on_subscribe(
        self, _client: Client, _data: Any, _mid: int, reasons: list[ReasonCode], _properties: Any
    ) -> None:
        if any(reason.is_failure for reason in reasons):
            self._subscription_refused = True
            return
        self._health.listening_since, self._health.broker_problem = self._clock.time(), ""
        log.info("receiving from %s:%d", self._broker.host, self._broker.effective_port)

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        self._receipts.append((message.mid, message.qos))
        self._batch_bytes += len(message.payload)
        # A broker empties a stored session's queue before it answers the subscription.
        queued = self._health.listening_since is None
        self._batch.append(Delivery(message.topic, bytes(message.payload), bool(message.retain or message.dup), queued))

    def _on_publish(self, _client: Client, _data: Any, _mid: int, reason: ReasonCode, _properties: Any) -> None:
        if reason.is_failure:
            log.error("the broker refused a resend request (%s); let this login write to the command topics", reason)
