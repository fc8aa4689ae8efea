"""A whole blade unit in real time: its share of a core, its memory, and how soon an impact reaches the broker.

The peer is the least that 1 kHz sampling can cost in Python on this machine: a loop that only sleeps to each deadline.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from statistics import median

import psutil

from tests.support.mosquitto import Mosquitto
from tests.support.unit import SIMULATED_BLADE, Subscriber, UnitProcess, write_settings

STRIKE_EVERY_S = 5
_BARE_LOOP = "import time\nwhile True: time.sleep(0.001 - time.monotonic() % 0.001)"


def cpu_seconds(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120)
    seconds = parser.parse_args().seconds
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker = Mosquitto(folder).start()
        stack.callback(broker.kill)
        subscriber = stack.enter_context(Subscriber(broker.port))
        sections = f"{SIMULATED_BLADE}[simulation]\nimpact_every_s = {STRIKE_EVERY_S}\n"
        unit = stack.enter_context(UnitProcess(write_settings(folder, broker.port, sections)))
        peer = stack.enter_context(subprocess.Popen([sys.executable, "-c", _BARE_LOOP]))
        stack.callback(peer.kill)
        subscriber.wait_for("event/impact")
        daemon = psutil.Process(unit.process.pid)
        names = ["daemon", "accelerometer", "microphone", "bare 1 kHz loop"]
        processes = dict(zip(names, [daemon, *daemon.children(), psutil.Process(peer.pid)], strict=True))
        before = {name: cpu_seconds(process) for name, process in processes.items()}
        time.sleep(seconds)
        cpu = {name: (cpu_seconds(process) - before[name]) / seconds for name, process in processes.items()}
        memory = {name: process.memory_full_info().pss / 1e6 for name, process in processes.items()}
        unit.stop()
        sensors = subscriber.wait_for("status", where=lambda status: status["state"] == "stopped")[0]["sensors"]

    print(f"Simulated chips, a strike every {STRIKE_EVERY_S} s, {seconds:g} s\n{'':16} {'core':>7} {'PSS':>9}")
    for name in names:
        print(f"{name:16} {cpu[name]:7.1%} {memory[name]:6.0f} MB")
    total = sum(cpu[name] for name in names[:3])
    print(f"{'whole unit':16} {total:7.1%} {sum(memory[name] for name in names[:3]):6.0f} MB", end="")
    print(f"   ({total / cpu[names[3]]:.1f} times the bare loop)")
    delays = sorted(
        arrived - datetime.fromisoformat(event["time"]).timestamp()
        for topic, _, arrived, event in subscriber.messages
        if topic.endswith("/impact")
    )
    print(f"Strike to subscriber, {len(delays)} impacts: median {median(delays):.2f} s, worst {max(delays):.2f} s")
    for name, health in sensors.items():
        print(f"{name}: {health}")


if __name__ == "__main__":
    main()
