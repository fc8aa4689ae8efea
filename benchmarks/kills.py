"""SIGKILL at random moments, for a real `bladewatch run` sped up to commit several events a second.

The unit is killed `--kills` times, from its start-up on. At one kill in ten the broker or the collector dies too.
What was committed is read from a copy of the outbox after each kill, so the next start meets the files as they fell.
"""

import argparse
import random
import shutil
import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path

from agent.wire.commands import Command
from benchmarks.delivery_audit import Audit
from tests.support.system import wait_until
from tests.support.unit import UnitProcess, write_settings

LONGEST_RUN_S = 4.0
_BUSY_UNIT = """
[accelerometer]
backend = "sim"
[simulation]
impact_every_s = 2
[scada]
source = "sim"
[scada.simulation]
speed = 6000
lightning_after_minutes = 40
[flap]
source = "sim"
[flap.simulation]
speed = 2000
"""


def committed(state: Path, first: int) -> list[bytes]:
    with tempfile.TemporaryDirectory() as copy:
        if not [shutil.copy(file, copy) for file in state.glob("outbox.db*")]:
            return []
        with closing(sqlite3.connect(Path(copy) / "outbox.db")) as db:
            rows = db.execute("SELECT payload FROM events WHERE sequence >= ? ORDER BY sequence", (first,))
            return [payload for (payload,) in rows]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    chance = random.Random(args.seed)
    with (
        tempfile.TemporaryDirectory() as folder,
        Audit(Path(folder)) as audit,
        UnitProcess(write_settings(Path(folder), audit.broker.port, _BUSY_UNIT)) as unit,
    ):
        state = Path(folder) / "blade1-state"
        for _ in range(args.kills):
            audit.send_command(Command.issue(chance.choice(["lightning_seen", "inspection_done"])).encode())
            time.sleep(chance.uniform(0.2, LONGEST_RUN_S))
            if (other := chance.randrange(20)) == 0:
                audit.broker.kill()
                audit.broker.start()
            elif other == 1:
                audit.collector.kill()
                audit.collector.start()
            if unit.process.poll() is not None:
                raise SystemExit(f"the unit ended by itself:\n{unit.log.read_text()[-2000:]}")
            unit.kill()
            audit.note_committed(committed(state, audit.next))
            unit.start()
        wait_until(audit.is_complete, timeout=180, what="the collector to hold every committed event")
        print(f"{args.kills} kills of a simulated unit; files set aside: {len(list(state.rglob('*.damaged')))}")
        code = audit.report()
    raise SystemExit(code)


if __name__ == "__main__":
    main()
