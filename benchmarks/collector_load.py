"""A simulated fleet against a real collector and Mosquitto: events stored a second, then the page's answer times.

The peer is the least that any Python receiver does: paho, acknowledging each message and keeping nothing.
"""

import argparse
import json
import random
import statistics
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from itertools import islice
from multiprocessing import Process, Value
from multiprocessing.sharedctypes import Synchronized
from pathlib import Path

import numpy as np
import psutil
from paho.mqtt.client import CallbackAPIVersion, Client, MQTTv5
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from agent.collector.messages import SUBSCRIPTIONS, Delivery
from agent.collector.session import READ_AHEAD_MESSAGES
from agent.wire.events import format_time
from agent.wire.topics import UnitId
from tests.support.fleet import CollectorProcess
from tests.support.mosquitto import Mosquitto

NAMES = ("blade1", "blade2", "blade3", "nacelle")
HISTORY_S = 90 * 86400
WAVEFORM_SAMPLES = 256
#: The queue is as in the shipped settings: with the default one, Mosquitto drops messages for the peer.
BROKER_SETTINGS = "allow_anonymous true\nmax_queued_messages 100000"
#: Events published and not yet stored.
WINDOW = 4000
STALLED_S = 60
PEER_EVENTS = 50_000
REQUESTS = 20


class Fleet:
    """Three events in four are impacts with a four-channel waveform; the rest are flap verdicts and alarms."""

    def __init__(self, units: int) -> None:
        self.units = [UnitId(f"site{n // 200:02d}", f"t{n // 4 % 50:02d}", NAMES[n % 4]) for n in range(units)]
        self._sequences = dict.fromkeys(self.units, 0)
        self._random = random.Random(0)
        noise = np.random.default_rng(0).normal(0, 0.1, (4, WAVEFORM_SAMPLES)).round(4).tolist()
        self._waveform = json.dumps(
            {"rate_hz": 1000, "onset_index": 50, "channels": dict(zip(("x", "y", "z", "mic"), noise, strict=True))},
            separators=(",", ":"),
        )

    def events(self, count: int) -> Iterator[Delivery]:
        start = time.time() - HISTORY_S
        for n in range(count):
            if n % 4 == 0:
                first = 4 * self._random.randrange(len(self.units) // 4)
            yield self._event(self.units[first + n % 4], start + HISTORY_S * (n // 4 * 4) / count)

    def _event(self, unit: UnitId, at: float) -> Delivery:
        self._sequences[unit] += 1
        chance = self._random.random()
        if unit.name != "nacelle":
            suffix, data = "event/impact", {"strength": 9 + 50 * chance, "peak_g": chance, "waveform": "WAVEFORM"}
        elif chance < 0.8:
            suffix, data = "event/flap", {"blade": self._sequences[unit] % 3 + 1, "state": "AF_On", "confidence": 0.9}
        else:
            suffix, data = "alarm/scada", {"state": "raised" if chance > 0.98 else "cleared", "score": 4.2}
        envelope = {
            "specversion": "1.0",
            "id": str(uuid.uuid4()),
            "source": unit.source,
            "type": f"bladewatch.{suffix.partition('/')[2]}",
            "time": format_time(at),
            "sequence": f"{self._sequences[unit]:020d}",
            "outbox": "5c1e0b7a9d42",
            "clocksynced": True,
            "simulated": True,
            "data": {"message": "Simulated for the benchmark", **data},
        }
        return Delivery(unit.topic(suffix), json.dumps(envelope).replace('"WAVEFORM"', self._waveform).encode())

    def statuses(self) -> Iterator[Delivery]:
        sensor = {"state": "ok", "detail": "", "rate_hz": 1000.2, "gaps": 0, "lost_samples": 0, "resets": 0}
        for unit in self.units:
            status = {
                "state": "online",
                "interval_s": 60,
                "outbox": "5c1e0b7a9d42",
                "first_sequence": 1,
                "last_sequence": self._sequences[unit],
                "simulated": True,
                "sensors": {"accelerometer": sensor, "microphone": sensor},
                "monitors": {"impact": {"state": "running", "smallest_impact_g": 0.02}},
            }
            yield Delivery(unit.topic("status"), json.dumps(status).encode())

    def traffic(self, count: int) -> Iterator[tuple[int, Delivery]]:
        """Events, each with its number, and a status from every unit after each tenth of them."""
        events, sent = self.events(count), 0
        while sent < count:
            for event in islice(events, max(count // 10, 1)):
                sent += 1
                yield sent, event
            yield from ((sent, status) for status in self.statuses())


def publish(port: int, units: int, count: int, received: Synchronized) -> None:
    client = Client(CallbackAPIVersion.VERSION2, protocol=MQTTv5)
    client.max_inflight_messages = 0
    client.connect("127.0.0.1", port)
    client.loop_start()
    for number, message in Fleet(units).traffic(count):
        while number - received.value > WINDOW:
            time.sleep(0.01)
        receipt = client.publish(message.topic, message.payload, qos=1)
    receipt.wait_for_publish()
    client.disconnect()


def events_per_second(port: int, units: int, count: int, progress: Callable[[], int]) -> float:
    received = Value("q", 0, lock=False)
    publisher = Process(target=publish, args=(port, units, count, received), daemon=True)
    start = time.monotonic()
    publisher.start()
    moved = start
    while received.value < count:
        if (now := progress()) > received.value:
            received.value, moved = now, time.monotonic()
        elif time.monotonic() - moved > STALLED_S:
            raise SystemExit(f"stalled at {now:,} events")
    seconds = time.monotonic() - start
    publisher.join()
    return count / seconds


def peer_rate(port: int, units: int, count: int) -> float:
    client, seen = Client(CallbackAPIVersion.VERSION2, protocol=MQTTv5), [0]
    client.on_message = lambda _client, _data, message: seen.append(seen.pop() + (not message.topic.endswith("status")))
    properties = Properties(PacketTypes.CONNECT)
    properties.ReceiveMaximum = READ_AHEAD_MESSAGES
    client.connect("127.0.0.1", port, properties=properties)
    client.subscribe([(topic, 1) for topic in SUBSCRIPTIONS])
    rate = events_per_second(port, units, count, lambda: client.loop(0.1) or seen[0])
    client.disconnect()
    return rate


def measure_collector(folder: Path, broker: Mosquitto, units: int, count: int, peer: float) -> None:
    with CollectorProcess(folder, broker.url) as collector:
        collector.wait_for(receiving=True)
        rate = events_per_second(broker.port, units, count, lambda: time.sleep(0.2) or collector.health()["events"])
        process = psutil.Process(collector.process.pid)
        print(f"collector: {rate:,.0f} events/s stored, {rate / peer:.2f} of the peer's rate")
        print(f"  {count / sum(process.cpu_times()[:2]):,.0f} events per second of its own CPU time")
        print(
            f"  {process.memory_info().rss / 1e6:.0f} MB resident, database {collector.db.stat().st_size / 1e6:,.0f} MB"
        )
        print(f"  {collector.get('fleet')['counts']}")
        for path in ("/api/v1/fleet?limit=24", "/api/v1/turbine?site=site00&name=t00", "/api/v1/events", "/metrics"):
            times = [collector.http.get(path).raise_for_status().elapsed.total_seconds() for _ in range(REQUESTS)]
            print(f"{path}: median {statistics.median(times):.3f} s, slowest of {REQUESTS} {max(times):.3f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=3000)
    parser.add_argument("--events", type=int, default=1_000_000, help="a million need 7 GB in the temporary folder")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        broker = Mosquitto(Path(folder), BROKER_SETTINGS).start()
        try:
            print(f"{args.events:,} simulated events from {args.units:,} units, over one connection")
            peer = peer_rate(broker.port, args.units, min(args.events, PEER_EVENTS))
            print(f"peer: {peer:,.0f} events/s received and dropped", flush=True)
            measure_collector(Path(folder), broker, args.units, args.events, peer)
        finally:
            broker.kill()


if __name__ == "__main__":
    main()
