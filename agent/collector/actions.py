"""What an operator can do to a unit from the page. Each action leaves a note on the turbine's timeline."""

import logging
import sqlite3

from agent.collector import alarms
from agent.collector.condition import load_units
from agent.collector.database import transaction
from agent.collector.health import Health
from agent.collector.send import send_command
from agent.collector.units import add_note, find_unit
from agent.errors import UsageError
from agent.settings.unit import MqttSettings
from agent.wire.commands import Command
from agent.wire.topics import UnitId

log = logging.getLogger(__name__)


class Desk:
    """Each method returns a sentence for the operator, or raises UsageError."""

    def __init__(self, db: sqlite3.Connection, name: UnitId, health: Health, now: float, remark: str) -> None:
        row = find_unit(db, name)
        if row is None or row["retired"]:
            raise UsageError(f"there is no unit {name.source[1:]} in service")
        self._db, self._name, self._now, self._remark = db, name, now, remark.strip()
        self._unit = next(
            unit for unit in load_units(db, health, now, row["turbine_id"]) if unit.row["id"] == row["id"]
        )

    def command(self, broker: MqttSettings, command: str) -> str:
        outcome = send_command(broker, self._name, Command.issue(command, note=self._remark or None))
        try:
            self._note("command", f"An operator sent “{command.replace('_', ' ')}”.")
        except sqlite3.Error as error:
            # The command has gone, and the operator must not be told otherwise.
            log.error("a command was sent but could not be noted: %s", error)
        return outcome

    def dismiss(self, kind: str) -> str:
        if not any(concern.dismiss == kind for concern in self._unit.concerns):
            raise UsageError("only an alarm that its unit can no longer clear may be dismissed")
        with transaction(self._db):
            alarms.dismiss(self._db, self._unit.row["id"], kind)
            self._note("dismissed", f"An operator dismissed the alarm {kind}.")
        return "The alarm is dismissed."

    def retire(self) -> str:
        if self._unit.state == "online":
            raise UsageError("this unit is still reporting; stop it first")
        with transaction(self._db):
            self._db.execute("UPDATE units SET retired = 1 WHERE id = ?", (self._unit.row["id"],))
            self._note("retired", "An operator retired this unit.")
        return "The unit is retired. Its events are kept, and it comes back if it reports again."

    def _note(self, kind: str, message: str) -> None:
        add_note(self._db, self._unit.row["id"], kind, f"{message} {self._remark}".strip(), self._now)
