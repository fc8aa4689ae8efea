"""Mosquitto and a collector, and a comparison of what a unit committed with what the collector stored."""

import json
import subprocess
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Self

from tests.support.mosquitto import Mosquitto
from tests.support.system import Service, bladewatch


class Audit:
    def __init__(self, folder: Path) -> None:
        self._db = folder / "fleet.db"
        self._committed: dict[str, str] = {}
        #: The first sequence number not yet noted.
        self.next = 1
        self.broker = Mosquitto(folder).start()
        words = ["collect", "--broker", self.broker.url, "--db", self._db, "--listen", "127.0.0.1:0"]
        self.collector = Service(words, folder / "collector.log")

    def send_command(self, payload: bytes) -> None:
        address = ["-h", "127.0.0.1", "-p", str(self.broker.port), "-t", "bladewatch/v1/north/t01/blade1/command"]
        subprocess.run(["mosquitto_pub", *address, "-q", "1", "-s"], input=payload, check=True)

    def note_committed(self, payloads: Iterable[bytes]) -> None:
        for event in map(json.loads, payloads):
            self._committed[event["id"]] = event["type"].removeprefix("bladewatch.")
            self.next = int(event["sequence"]) + 1

    def _stored(self) -> Counter[str]:
        lines = bladewatch("export", "--db", self._db, "--format", "jsonl").stdout.splitlines()
        return Counter(json.loads(line)["id"] for line in lines)

    def is_complete(self) -> bool:
        return self._committed.keys() <= self._stored().keys()

    def report(self) -> int:
        """The exit code: 1 if an event was lost or stored twice."""
        stored = self._stored()
        lost, twice = self._committed.keys() - stored.keys(), [key for key, count in stored.items() if count > 1]
        print(f"Committed {len(self._committed)} events: {dict(Counter(self._committed.values()))}")
        print(f"Lost {len(lost)}; stored twice {len(twice)}")
        return int(bool(lost or twice))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.collector.kill()
        self.broker.kill()
