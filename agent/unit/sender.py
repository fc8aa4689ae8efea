"""Feeding one connection from the outbox, a small window at a time."""

import logging
import time
from collections import deque
from typing import NamedTuple

from agent.unit.event_store import EventStore
from agent.unit.outbox import Stored
from agent.wire.connection import BrokerError, Connection

log = logging.getLogger(__name__)

WINDOW = 16
MAX_RESEND_RANGES = 100
MAX_REFUSED_HELD = 100
RETRY_REFUSED_S = 5.0


class ResendRange(NamedTuple):
    outbox: str | None
    first: int
    last: int


class Sender:
    """Its timers follow the network, so they use the machine's clock even in a simulation."""

    def __init__(self, connection: Connection, store: EventStore, answer_timeout_s: float) -> None:
        self._connection, self._store, self._answer_timeout_s = connection, store, answer_timeout_s
        self._in_flight: dict[int, Stored | None] = {}
        self._sent_up_to: dict[str, int] = {}
        self._resends: deque[ResendRange] = deque(maxlen=MAX_RESEND_RANGES)
        self._refused: deque[Stored] = deque()
        self._retry_at = 0.0
        self._last_progress = time.monotonic()
        # A broker that forgot the session has probably forgotten the retained alarms as well.
        self._alarms_to_restate = set() if connection.session_present else set(store.current_alarms())
        #: The broker's reason while it refuses events.
        self.refusal: str | None = None

    @property
    def has_room(self) -> bool:
        return len(self._in_flight) < WINDOW

    @property
    def idle(self) -> bool:
        return not self._in_flight and not self._resends

    def resend(self, wanted: ResendRange) -> None:
        if wanted not in self._resends:
            self._resends.append(wanted)

    def publish(self, topic: str, payload: bytes, *, retain: bool = False, stored: Stored | None = None) -> None:
        if not self._connection.fits(topic, payload):
            log.warning("a message on %s exceeds the broker's max_packet_size; raise that to 70000 or more", topic)
            return
        if not self._in_flight:
            self._last_progress = time.monotonic()
        self._in_flight[self._connection.publish(topic, payload, retain=retain)] = stored

    def exchange(self, timeout_s: float) -> None:
        self._fill_window()
        self._connection.exchange(timeout_s)
        while self._connection.answers:
            self._settle(*self._connection.answers.popleft())
        if self._in_flight and time.monotonic() - self._last_progress > self._answer_timeout_s:
            raise BrokerError(f"the broker has acknowledged nothing for {self._answer_timeout_s:g} s")

    def _fill_window(self) -> None:
        if self._refused and self.has_room and time.monotonic() >= self._retry_at:
            self._retry_at = time.monotonic() + RETRY_REFUSED_S
            self._send(self._refused.popleft())
        if self.has_room and len(self._refused) < MAX_REFUSED_HELD:
            for stored in self._store.unsent(self._sent_up_to, WINDOW - len(self._in_flight)):
                self._sent_up_to[stored.outbox] = stored.sequence
                self._send(stored)
        if self.has_room and self._resends:
            self._serve_resend()
        elif self.has_room and self._alarms_to_restate:
            topic = self._alarms_to_restate.pop()
            self.publish(topic, self._store.current_alarms()[topic], retain=True)

    def _serve_resend(self) -> None:
        wanted = self._resends.popleft()
        found = self._store.between(*wanted, limit=WINDOW - len(self._in_flight))
        for stored in found:
            self._send(stored)
        if found and found[-1].sequence < wanted.last:
            self._resends.appendleft(wanted._replace(first=found[-1].sequence + 1))

    def _send(self, stored: Stored) -> None:
        current = self._store.current_alarms().get(stored.topic)
        if current == stored.payload:
            self._alarms_to_restate.discard(stored.topic)
        elif current is not None:
            # An outdated alarm is never retained, and never a subscriber's last word on its topic.
            self._alarms_to_restate.add(stored.topic)
        self.publish(stored.topic, stored.payload, retain=current == stored.payload, stored=stored)

    def _settle(self, message_id: int, refusal: str | None) -> None:
        self._last_progress = time.monotonic()
        stored = self._in_flight.pop(message_id, None)
        if refusal:
            log.warning("the broker refused a message (%s); check its access rules for this unit", refusal)
        if stored is None:
            return
        if refusal:
            self.refusal = refusal
            self._refused.append(stored)
            self._retry_at = time.monotonic() + RETRY_REFUSED_S
        else:
            self._store.acknowledge(stored)
            self._retry_at = 0.0
            if not self._refused:
                self.refusal = None
