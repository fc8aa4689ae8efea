"""The demo's operator: prints what the units publish, and answers a call for an inspection."""

import math
import time

from paho.mqtt.client import MQTTMessage

from agent.demo.site import NACELLE
from agent.settings.unit import MqttSettings
from agent.wire.commands import Command
from agent.wire.connection import Connection
from agent.wire.events import Event, decode_event
from agent.wire.topics import PREFIX

INSPECTION_S = 20.0


class Operator:
    def __init__(self, broker_port: int) -> None:
        settings = MqttSettings(host="127.0.0.1", port=broker_port)
        self._connection = Connection(settings, "bladewatch-demo", on_message=self._on_message)
        for category in ("event", "alarm"):
            self._connection.subscribe(f"{PREFIX}/+/+/+/{category}/#")
        self._lines: list[str] = []
        self._newest: dict[str, bytes] = {}
        self._flap_states: dict[int, str] = {}
        self._inspected_at = math.inf

    def step(self) -> list[str]:
        """The lines to print."""
        self._connection.exchange(0.1)
        self._connection.answers.clear()
        if time.monotonic() >= self._inspected_at:
            self._inspected_at = math.inf
            self._connection.publish(NACELLE.topic("command"), Command.issue("inspection_done").encode())
            self._lines.append(_line(time.time(), "operator", "command", "The blade is mended: inspection done"))
        lines, self._lines = self._lines, []
        return lines

    def _on_message(self, message: MQTTMessage) -> None:
        payload = bytes(message.payload)
        if self._newest.get(message.topic) == payload:
            return
        self._newest[message.topic] = payload
        event = decode_event(payload)
        if event.data.get("phase") == "inspection_advised":
            self._inspected_at = time.monotonic() + INSPECTION_S
        if self._is_news(event):
            label = event.kind
            if event.category == "alarm":
                label = f"{'ALARM' if event.data['state'] == 'raised' else 'clear'} {label}"
            self._lines.append(_line(event.time, message.topic.split("/")[4], label, event.data["message"]))

    def _is_news(self, event: Event) -> bool:
        """A flap's state is published for every window, and shown only when it changes."""
        if event.kind != "flap":
            return True
        before, self._flap_states[event.data["blade"]] = self._flap_states.get(event.data["blade"]), event.data["state"]
        return before != event.data["state"]

    def close(self) -> None:
        self._connection.close()


def _line(unix_s: float, who: str, label: str, message: str) -> str:
    return f"{time.strftime('%H:%M:%S', time.localtime(unix_s))}  {who:<8}  {label:<13}  {message}"
