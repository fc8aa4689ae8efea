"""Rows as they happen: from a file, Modbus TCP, OPC UA or MQTT. Nothing here writes to a controller."""

from drivers.live.base import Pulse, Row, RowSource, SourceHealth

__all__ = ["Pulse", "Row", "RowSource", "SourceHealth"]
