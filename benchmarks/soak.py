"""A simulated day of random faults on a unit with both blade sensors, against Mosquitto and the collector.

The daemon's parts are stepped in turn on a virtual clock; the drivers, detector, SQLite, broker and collector are the
real ones. `--quiet blade` or `--quiet nacelle` runs without strikes or faults, to count the bytes written and sent.
"""

import argparse
import logging
import math
import random
import tempfile
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import get_args

import psutil

from agent.monitors.registry import enabled_monitors
from agent.unit.daemon import Daemon
from agent.wire.events import decode_event
from benchmarks.delivery_audit import Audit
from drivers.clock import VirtualClock
from drivers.sim.faults import FaultKind
from tests.support.proxy import Relay
from tests.support.scripted import deliver_until
from tests.support.unit import make_settings

STRIKE_EVERY_S = 97
SENSOR_FAULT_EVERY_S = 600
OTHER_FAULT_EVERY_S = 900
QUOTAS_MB = {"outbox": 2, "clips": 5}  # small, so that a day fills both
SENSORS = {"accelerometer": {"backend": "sim"}, "microphone": {"backend": "sim"}}
QUIET_UNITS = {"blade": SENSORS, "nacelle": {"scada": {"source": "sim"}, "flap": {"source": "sim"}}}


def faulty_blade(chance: random.Random, seconds: float) -> dict:
    faults = [
        {
            "sensor": chance.choice(list(SENSORS)),
            "kind": chance.choice(get_args(FaultKind)),
            "at_s": chance.uniform(0, seconds),
            "for_s": chance.choice([0.05, 0.5, 5, 60]),
        }
        for _ in range(int(seconds / SENSOR_FAULT_EVERY_S))
    ]
    return {
        **SENSORS,
        "unit": {"outbox_quota_mb": QUOTAS_MB["outbox"]},
        "impact": {"clip_quota_mb": QUOTAS_MB["clips"]},
        "simulation": {"impact_every_s": STRIKE_EVERY_S, "seed": chance.randrange(1000), "faults": faults},
    }


class Mischief:
    """Faults outside the sensors. Each method starts one, and returns what ends it."""

    def __init__(self, chance: random.Random, clock: VirtualClock, audit: Audit, relay: Relay, state: Path) -> None:
        self._chance, self._clock, self._audit, self._relay, self._state = chance, clock, audit, relay, state
        self._end: Callable[[], object] | None = None
        self._due_s = 0.0
        self.counts: Counter[str] = Counter()

    def step(self) -> None:
        if self._clock.now < self._due_s:
            return
        self._due_s = self._clock.now + self._chance.expovariate(2 / OTHER_FAULT_EVERY_S)
        if not self.end():
            faults = [self.kill_broker, self.kill_collector, self.swallow_packets, self.step_clock, self.stall]
            fault = self._chance.choice([*faults, self.damage_state, self.send_junk])
            self.counts[fault.__name__] += 1
            self._end = fault() or (lambda: None)

    def end(self) -> bool:
        end, self._end = self._end, None
        if end:
            end()
        return end is not None

    def kill_broker(self) -> Callable[[], object]:
        self._audit.broker.kill()
        return self._audit.broker.start

    def kill_collector(self) -> Callable[[], object]:
        self._audit.collector.kill()
        return self._audit.collector.start

    def swallow_packets(self) -> Callable[[], object]:
        self._relay.swallowing = True
        return lambda: setattr(self._relay, "swallowing", False)

    def step_clock(self) -> None:
        self._clock.wall_offset += self._chance.choice([-1, 1]) * self._chance.choice([10, 3600, 86_400])

    def stall(self) -> None:
        self._clock.sleep(self._chance.uniform(1, 60))

    def damage_state(self) -> None:
        for file in self._state.glob("*.json"):
            file.write_bytes(self._chance.randbytes(self._chance.randrange(50)))

    def send_junk(self) -> None:
        self._audit.send_command(self._chance.randbytes(self._chance.choice([5, 50_000])))


def folder_mb(folder: Path) -> float:
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file()) / 1e6


def run_for(seconds: float, daemon: Daemon, each_second: Callable[[], None], state: Path) -> None:
    clock, report_at = daemon.link.clock, 0.0
    while clock.now < seconds:
        next_second = clock.now + 1
        for runner in daemon.runners:
            runner.step()
        daemon.link.maintain()
        for _ in range(3):
            daemon.delivery.step(0)
        each_second()
        clock.sleep(next_second - clock.now)
        if clock.now >= report_at + seconds / 8 or clock.now >= seconds:
            report_at = clock.now
            resident = psutil.Process().memory_info().rss / 1e6
            print(
                f"{clock.now / 3600:5.1f} h  resident {resident:6.1f} MB  on disk {folder_mb(state):5.1f} MB",
                flush=True,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--quiet", choices=QUIET_UNITS)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    chance, seconds = random.Random(args.seed), args.hours * 3600
    with ExitStack() as stack:
        # In the checkout, because /tmp may be in memory, where the kernel counts no writes.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix=".soak-", dir=".")))
        audit = stack.enter_context(Audit(folder))
        relay = stack.enter_context(Relay(audit.broker.port))
        sections = QUIET_UNITS[args.quiet] if args.quiet else faulty_blade(chance, seconds)
        mqtt = {"host": "127.0.0.1", "port": relay.port, "keepalive_s": 30 if args.quiet else 2}
        settings = make_settings(folder, mqtt=mqtt, **sections)
        clock, state = VirtualClock(), settings.unit.state_dir
        daemon = Daemon(settings, enabled_monitors(settings), clock)
        impacts_s: list[float] = []
        mischief = Mischief(chance, clock, audit, relay, state)

        def each_second() -> None:
            payloads = [stored.payload for stored in daemon.link.store.between(None, audit.next, 2**60, 1000)]
            audit.note_committed(payloads)
            impacts_s.extend(e.time - clock.wall_offset for e in map(decode_event, payloads) if e.kind == "impact")
            if not args.quiet:
                mischief.step()

        written = _written_bytes()
        run_for(seconds, daemon, each_second, state)
        written, per_day = _written_bytes() - written, 86_400 / seconds / 1e6
        print(f"Per day: {written * per_day:.1f} MB written to disk, {relay.bytes_up * per_day:.1f} MB of MQTT sent")
        mischief.end()
        # The virtual clock has to go on, or no further status would tell the collector what it lacks.
        deliver_until(daemon, lambda: clock.sleep(1) or audit.is_complete(), timeout=180)
        if not args.quiet:
            print(f"Sensor faults: {len(settings.simulation.faults)}; others: {dict(mischief.counts)}")
            false = [at for at in impacts_s if abs(math.remainder(at, STRIKE_EVERY_S)) > 0.1]
            print(f"Found {len(impacts_s) - len(false)} of {int(seconds / STRIKE_EVERY_S)} simulated strikes")
            for at in false:
                fault = min(settings.simulation.faults, key=lambda fault: abs(fault.at_s - at))
                print(f"False impact at {at:.2f} s; the nearest sensor fault: {fault}")
        raise SystemExit(audit.report())


def _written_bytes() -> int:
    """This thread's, so that the broker's and the collector's are left out even once they have ended."""
    counters = dict(line.split(": ") for line in Path("/proc/thread-self/io").read_text().splitlines())
    return int(counters["write_bytes"])


if __name__ == "__main__":
    main()
