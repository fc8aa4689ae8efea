"""The receiving loop: read a batch, commit it, acknowledge it, ask for holes; and after any failure, start again."""

import logging
import sqlite3
import threading

from agent.collector.failures import why_failed
from agent.collector.health import Health
from agent.collector.resend import Resender
from agent.collector.session import Session
from agent.collector.store import Store
from agent.settings.unit import MqttSettings
from drivers.clock import Clock

log = logging.getLogger(__name__)

BATCH_MESSAGES = 500
RESEND_EVERY_S = 0.5
RETRY_S = (0.5, 1.0, 2.0, 5.0)


class Receiver:
    def __init__(
        self, broker: MqttSettings, db: sqlite3.Connection, store: Store, health: Health, clock: Clock
    ) -> None:
        self._db, self._store, self._health, self._clock = db, store, health, clock
        self._address = f"{broker.host}:{broker.effective_port}"
        self._session = Session(broker, db.execute("SELECT client_id FROM collector").fetchone()[0], clock)
        #: Monotonic time of the last turn of the loop, for the watchdog.
        self.progress_at = clock.monotonic()

    def run(self, stop: threading.Event) -> None:
        failures = 0
        while not stop.is_set():
            try:
                self._session.connect()
                self._receive(stop)
            except sqlite3.Error as error:
                self._health.storage_problem = str(error)
                log.error("cannot write to the database (%s); messages are left unacknowledged", error)
            except (OSError, ValueError) as error:
                self._report(why_failed(error))
            failures = failures + 1 if self._health.storing_since is None else 0
            self._health.listening_since = None
            self._session.disconnect()
            self.progress_at = self._clock.monotonic()
            stop.wait(RETRY_S[min(failures, len(RETRY_S) - 1)])

    def _receive(self, stop: threading.Event) -> None:
        session, resender, resend_at = self._session, Resender(self._db), 0.0
        while not stop.is_set():
            if batch := session.read(BATCH_MESSAGES):
                self._store.write(batch, self._clock.time())
                self._health.storage_problem = ""
                session.acknowledge(len(batch))
            if session.subscribed and self._health.listening_since is None:
                self._health.listening_since, self._health.broker_problem = self._clock.time(), ""
                log.info("receiving from %s", self._address)
            self.progress_at = now = self._clock.monotonic()
            if session.caught_up and now >= resend_at:
                resend_at = now + RESEND_EVERY_S
                for unit, command in resender.requests(now):
                    session.publish(unit.topic("command"), command.encode())

    def _report(self, problem: str) -> None:
        if problem != self._health.broker_problem:
            log.warning("broker %s: %s; trying again", self._address, problem)
        self._health.broker_problem = problem
