"""Commands from the broker: refusing bad ones, and holding an operator's until a monitor has acted on it."""

import threading
from collections import deque
from collections.abc import Callable, Collection
from typing import Any

from agent.unit.link import DaemonLink
from agent.wire.commands import Command, CommandError, parse_command
from agent.wire.events import Event

MAX_AGE_S = 24 * 3600
MAX_PENDING = 20
REMEMBERED_IDS = 100
_STATE = "commands"


class CommandInbox:
    """Thread-safe. Pending commands are saved before the broker is acknowledged, so a crash loses none."""

    def __init__(self, link: DaemonLink, monitors: Collection[str]) -> None:
        self._link = link
        self._monitors = set(monitors)
        self._lock = threading.Lock()
        self._passed_by: set[str] = set()
        seen, pending = link.load_state(_STATE, _parse_state) or ([], [])
        self._seen = deque(seen, maxlen=REMEMBERED_IDS)
        self._pending = deque(pending)

    def receive(self, payload: bytes, retained: bool) -> Command | None:
        """Returns a request to resend, which is the caller's to serve."""
        if not payload:
            return None  # how MQTT clears a retained message
        try:
            command = parse_command(payload)
            if retained:
                raise CommandError("it was retained, so it may be stale; publish commands without the retain flag")
            if command.command == "resend":
                return command
            self._hold(command)
        except CommandError as error:
            self._refuse(error)
        return None

    def _hold(self, command: Command) -> None:
        # A wrong clock cannot judge age, and dropping "lightning seen" is the worse mistake.
        if command.time and self._link.clock_synced and self._link.clock.time() - command.time.timestamp() > MAX_AGE_S:
            raise CommandError(f"{command.command} was issued over {MAX_AGE_S // 3600} hours ago; send it again")
        with self._lock:
            if command.id in self._seen:
                return
            if len(self._pending) >= MAX_PENDING:
                raise CommandError(f"{MAX_PENDING} commands are already waiting")
            if command.id is not None:
                self._seen.append(command.id)
            self._pending.append(command)
            self._save()

    def offer(self, monitor: str, handle: Callable[[Command], bool]) -> None:
        """Let a monitor act on the oldest pending command. Call from the monitor's own thread."""
        with self._lock:
            if not self._pending or monitor in self._passed_by:
                return
            command = self._pending[0]
        try:
            finished = handle(command)
        except CommandError as error:
            self._refuse(error)
            finished = True
        with self._lock:
            if not self._pending or self._pending[0] is not command:
                return
            self._passed_by.add(monitor)
            if not finished and self._passed_by < self._monitors:
                return
            if not finished:
                self._handle_unclaimed(command)
            self._pending.popleft()
            self._passed_by.clear()
            self._save()

    def _handle_unclaimed(self, command: Command) -> None:
        if command.command != "lightning_seen":
            self._refuse(CommandError(f"{command.command} is for the unit that watches SCADA"))
            return
        time = command.time.timestamp() if command.time else self._link.clock.time()
        message = "Lightning was reported to a unit that gives no restart advice; tell the unit that watches SCADA"
        self._link.emit(Event("lightning", time, {"origin": "command", "note": command.note, "message": message}))

    def _refuse(self, error: CommandError) -> None:
        self._link.report_fault("command", f"A command was refused: {error}")

    def _save(self) -> None:
        pending = [command.model_dump(mode="json") for command in self._pending]
        self._link.save_state(_STATE, {"seen": list(self._seen), "pending": pending})


def _parse_state(saved: Any) -> tuple[list[str], list[Command]]:
    return list(saved["seen"]), [Command.model_validate(entry) for entry in saved["pending"]]
