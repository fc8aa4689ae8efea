"""Trying the broker as the unit would, without disturbing a unit that is running."""

import time
import uuid

from agent.checkup.result import Result
from agent.errors import UsageError
from agent.settings import Settings
from agent.wire.connection import BrokerError, Connection
from agent.wire.events import format_time, to_json

_ANSWER_TIMEOUT_S = 5.0


def check_broker(settings: Settings) -> Result:
    mqtt = settings.mqtt
    if mqtt is None:
        return Result("warn", "broker", "the settings have no [mqtt] section, so events stay on the unit")
    try:
        connection = Connection(mqtt, f"bladewatch-check-{uuid.uuid4().hex[:6]}")
        try:
            refusal = _try_publishing(connection, settings.unit.id.topic("telemetry"))
        finally:
            connection.close()
    except (BrokerError, UsageError) as error:
        return Result("FAIL", "broker", str(error))
    if refusal:
        return Result("FAIL", "broker", f"logged in, but cannot publish ({refusal}); check its access rules")
    security = "with TLS" if mqtt.uses_tls else "without TLS"
    return Result("ok", "broker", f"{mqtt.host}:{mqtt.effective_port} takes this unit's messages, {security}")


def _try_publishing(connection: Connection, topic: str) -> str | None:
    connection.publish(topic, to_json({"time": format_time(time.time()), "monitor": "check"}))
    deadline = time.monotonic() + _ANSWER_TIMEOUT_S
    while not connection.answers and time.monotonic() < deadline:
        connection.exchange(0.1)
    return connection.answers[0][1] if connection.answers else "no acknowledgement"
