"""Publishing one command to one unit."""

import time
import uuid
from collections.abc import Callable
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode
from pydantic_core import from_json

from agent.collector.failures import why_ended, why_failed
from agent.collector.fields import mapping, text
from agent.errors import UsageError
from agent.settings.unit import MqttSettings
from agent.wire.client import make_client, pump
from agent.wire.commands import Command
from agent.wire.topics import UnitId

_TIMEOUT_S = 10.0
_STATUS_WAIT_S = 0.5
_NO_SUBSCRIBERS = 16


def send_command(broker: MqttSettings, unit: UnitId, command: Command) -> str:
    """Returns a sentence on what became of the command. Raises UsageError if it will reach no unit."""
    exchange = _Exchange(broker)
    name = unit.source[1:]
    try:
        receipt = exchange.publish(unit, command)
    except (OSError, ValueError) as error:
        place = f"{broker.host}:{broker.effective_port}"
        raise UsageError(f"{place}: {why_failed(error)}; check --broker and send again") from None
    if receipt.is_failure:
        raise UsageError(f"the broker refused the command ({receipt}); use a login that may write to command topics")
    if receipt.value == _NO_SUBSCRIBERS:
        raise UsageError(f"no unit named {name} takes commands from this broker; check the name on the fleet page")
    if exchange.state == "online":
        return f"Sent to {name}."
    return f"The broker took it, but {name} is {exchange.state or 'not known to be online'}. Check later that it acted."


class _Exchange:
    """One connection: log in, look at the unit's retained status, publish."""

    def __init__(self, broker: MqttSettings) -> None:
        self._broker = broker
        self._client = make_client(broker, f"bladewatch-send-{uuid.uuid4().hex[:12]}")
        self._client.on_connect = self._on_connect
        self._client.on_message = self._on_message
        self._client.on_publish = self._on_publish
        self._login: ReasonCode | None = None
        self._receipts: list[ReasonCode] = []
        self.state = ""

    def publish(self, unit: UnitId, command: Command) -> ReasonCode:
        self._client.connect(self._broker.host, self._broker.effective_port)
        try:
            if not self._wait(self._client.is_connected, _TIMEOUT_S):
                raise TimeoutError("no answer")
            self._client.subscribe(unit.topic("status"))
            self._wait(lambda: self.state, _STATUS_WAIT_S)
            self._client.publish(unit.topic("command"), command.encode(), qos=1)
            if not self._wait(lambda: self._receipts, _TIMEOUT_S):
                raise TimeoutError("the command was not acknowledged")
        finally:
            self._client.disconnect()
        return self._receipts[0]

    def _wait(self, done: Callable[[], object], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not done() and time.monotonic() < deadline:
            if not pump(self._client, 0.05):
                raise ConnectionError(why_ended(self._login))
        return bool(done())

    def _on_connect(self, _client: Client, _data: Any, _flags: Any, reason: ReasonCode, _properties: Any) -> None:
        self._login = reason

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        state = text(mapping(from_json(message.payload)).get("state"))
        self.state = state if state in ("online", "offline", "stopped") else ""

    def _on_publish(self, _client: Client, _data: Any, _mid: int, reason: ReasonCode, _properties: Any) -> None:
        self._receipts.append(reason)
