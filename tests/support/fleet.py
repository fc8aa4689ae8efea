"""Messages as units send them, a collector without a broker, and a real collector process."""

import json
import time
import uuid

import httpx
from paho.mqtt.publish import multiple

from agent.collector.database import create_or_open
from agent.collector.fleet import fleet_view
from agent.collector.health import Health
from agent.collector.messages import Delivery
from agent.collector.store import Store
from agent.collector.turbine import turbine_view
from agent.wire.events import format_time
from agent.wire.topics import UnitId
from drivers.clock import VirtualClock
from tests.support.system import Service, free_port, is_listening, wait_until


class Speaker:
    """Writes one unit's messages. An attribute given as None is left out."""

    def __init__(self, name="blade1", turbine="t01", site="north", *, outbox="card-a", clock=time):
        self.id = UnitId(site, turbine, name)
        self.outbox, self.clock, self.sequence = outbox, clock, 0
        self.instance = uuid.uuid4().hex

    def event(self, kind="gap", data=None, *, category="event", at=None, **attributes):
        self.sequence += 1
        envelope = {
            "specversion": "1.0",
            "id": uuid.uuid4().hex,
            "source": self.id.source,
            "type": f"bladewatch.{kind}",
            "time": format_time(self.clock.time() if at is None else at),
            "sequence": f"{self.sequence:020d}",
            "outbox": self.outbox,
            "clocksynced": True,
            "simulated": False,
            "data": data or {},
        }
        return self.raw(f"{category}/{kind}", envelope | attributes)

    def alarm(self, kind, state="raised", **data):
        return self.event(kind, {"state": state, **data}, category="alarm")

    def status(self, state="online", **fields):
        status = {
            "state": state,
            "time": format_time(self.clock.time()),
            "interval_s": 60,
            "instance": self.instance,
            "outbox": self.outbox,
            "first_sequence": 1,
            "last_sequence": self.sequence,
            "backlog": 0,
            "clock_synced": True,
        }
        return self.raw("status", status | fields)

    def raw(self, suffix, body):
        if isinstance(body, dict):
            body = json.dumps({key: value for key, value in body.items() if value is not None}).encode()
        return Delivery(self.id.topic(suffix), body)


class Bench:
    """The collector's store and views on a real database, with a clock that the test moves."""

    def __init__(self, folder, webhook=False):
        self.path, self.clock = folder / "fleet.db", VirtualClock()
        self.db = create_or_open(self.path)
        self.store = Store(self.db, webhook=webhook)
        self.health = Health(listening_since=self.clock.time(), broker_problem="")

    def speaker(self, *names, **options):
        return Speaker(*names, clock=self.clock, **options)

    def take(self, *deliveries):
        self.store.write(deliveries, self.clock.time())

    def fleet(self, **options):
        return fleet_view(self.db, self.health, self.clock.time(), **options)

    def turbine(self, name="t01"):
        return turbine_view(self.db, self.health, self.clock.time(), "north", name, 100)

    def unit(self):
        return self.turbine()["units"][0]

    def titles(self):
        return [concern["title"] for concern in self.fleet()["attention"]]


def publish(port, *deliveries, retain=False):
    multiple([(each.topic, each.payload, 1, retain) for each in deliveries], hostname="127.0.0.1", port=port)


class CollectorProcess(Service):
    """`bladewatch collect`, as a context manager that kills what is left."""

    def __init__(self, folder, broker_url, *options, **process_options):
        self.db, self.port = folder / "fleet.db", free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.http = httpx.Client(base_url=self.url, trust_env=False, timeout=30)
        words = ["collect", "--broker", broker_url, "--db", self.db, "--listen", f"127.0.0.1:{self.port}", *options]
        super().__init__(words, folder / "collector.log", **process_options)

    def start(self):
        super().start()
        wait_until(lambda: self.process.poll() is not None or is_listening(self.port), what="the collector")
        assert self.process.poll() is None, self.log.read_text()
        return self

    def get(self, path, **query):
        return self.http.get(f"/api/v1/{path}", params=query).raise_for_status().json()

    def health(self):
        return self.get("set-aside", limit=1)["collector"]

    def wait_for(self, **wanted):
        """Until the collector's own figures have these values."""
        wait_until(lambda: wanted.items() <= self.health().items(), what=wanted)
        return self

    def __exit__(self, *error):
        super().__exit__(*error)
        self.http.close()
