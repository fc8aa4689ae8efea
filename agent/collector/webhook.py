"""Posts alarms and incidents to another system, in order, until it takes them. The queue is in the database."""

import http.client
import logging
import sqlite3
import threading
from base64 import b64encode
from contextlib import closing
from urllib.parse import unquote, urlsplit

from pydantic_core import from_json, to_json

from agent import __version__
from agent.collector import incidents
from agent.collector.database import count, transaction
from agent.collector.fields import Json, mapping, text
from agent.collector.health import Health
from agent.errors import UsageError
from drivers.clock import Clock

log = logging.getLogger(__name__)

#: An incident waits this long for the other blades' impacts.
SETTLE_S = 3.0
LONGEST_WAIT_S = 300.0
#: These answers object to the one message, so after a few tries it is dropped to let the rest through.
REFUSALS = (400, 413, 415, 422)
TRIES_WHEN_REFUSED = 3
_IDLE_S = 0.5
_TIMEOUT_S = 10.0


class Endpoint:
    """An address to post to. It may hold a token, so no message quotes it. Redirects and proxies are not followed."""

    def __init__(self, url: str) -> None:
        try:
            parts = urlsplit(url)
            self._host, self._port = parts.hostname or "", parts.port
        except ValueError:
            self._host = ""
        if not self._host or parts.scheme not in ("http", "https") or not url.isascii() or len(url.split()) > 1:
            raise UsageError(
                "the webhook's address cannot be read; write https://HOST/PATH, in ASCII and without spaces"
            )
        self._connection = http.client.HTTPSConnection if parts.scheme == "https" else http.client.HTTPConnection
        self._port = self._port or self._connection.default_port
        self._target = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
        self._headers = {"Content-Type": "application/json", "User-Agent": f"bladewatch/{__version__}"}
        if parts.username:
            login = unquote(f"{parts.username}:{parts.password or ''}")
            self._headers["Authorization"] = f"Basic {b64encode(login.encode()).decode()}"

    def post(self, body: bytes) -> int:
        with closing(self._connection(self._host, self._port, timeout=_TIMEOUT_S)) as connection:
            connection.request("POST", self._target, body, self._headers)
            return connection.getresponse().status


class Webhook:
    def __init__(self, endpoint: Endpoint, db: sqlite3.Connection, health: Health, clock: Clock) -> None:
        self._endpoint, self._db, self._health, self._clock = endpoint, db, health, clock
        self._failures = 0
        self._refusals = 0

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            try:
                pause = self.step()
            except sqlite3.Error as error:
                pause = self._failed(f"its queue cannot be updated ({error})")
            stop.wait(pause)

    def step(self) -> float:
        """Try the oldest call that is ready. Returns the seconds to wait before the next."""
        ready = "SELECT * FROM deliveries WHERE subject = 'alarm' OR abs(? - queued_at) >= ? ORDER BY id LIMIT 1"
        delivery = self._db.execute(ready, (self._clock.time(), SETTLE_S)).fetchone()
        if delivery is None:
            return _IDLE_S
        try:
            status = self._endpoint.post(to_json(self._body(delivery), inf_nan_mode="null"))
        except (OSError, ValueError, http.client.HTTPException) as error:
            return self._failed(getattr(error, "strerror", None) or type(error).__name__)
        taken = 200 <= status < 300
        self._refusals += status in REFUSALS
        if not taken and self._refusals < TRIES_WHEN_REFUSED:
            return self._failed(f"it answered {status}")
        with transaction(self._db):
            self._db.execute("DELETE FROM deliveries WHERE id = ?", (delivery["id"],))
            count(self._db, "webhook_sent" if taken else "webhook_dropped")
        self._failures = self._refusals = 0
        self._health.webhook_problem = "" if taken else f"it answered {status}, and a message was dropped"
        return 0.0

    def _failed(self, problem: str) -> float:
        log.warning("webhook: %s; trying again", problem)
        self._health.webhook_problem = problem
        self._failures += 1
        return min(2.0 ** min(self._failures - 1, 16), LONGEST_WAIT_S)

    def _body(self, delivery: sqlite3.Row) -> Json:
        subject = delivery["subject"]
        if subject == "incident":
            content = incidents.find(self._db, delivery["subject_id"]) or {}
            place, simulated, line = f"{content['site']}/{content['turbine']}", content["simulated"], content["message"]
        else:
            row = self._db.execute("SELECT * FROM events WHERE id = ?", (delivery["subject_id"],)).fetchone()
            content = from_json(row["payload"])
            data = mapping(content.get("data"))
            state = "cleared" if data.get("state") == "cleared" else "raised"
            place, simulated = content["source"][1:], row["simulated"]
            line = f"Alarm {row['kind']} {state}. {text(data.get('message'))}".strip()
        summary = f"{place}: {line}" + (" (simulated)" if simulated else "")
        # Chat services read `text`, and take angle brackets in it for links and mentions.
        summary = summary.replace("<", "‹").replace(">", "›")
        return {"version": 1, "delivery": delivery["id"], "type": subject, "text": summary, subject: content}
