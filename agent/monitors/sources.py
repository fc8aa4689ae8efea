"""Builds a monitor's live source from its settings."""

import difflib
import math
import re
from collections.abc import Collection
from typing import Any

from agent.errors import UsageError
from agent.monitors.base import SensorHealth
from agent.settings.sources import (
    ModbusSettings,
    MqttSourceSettings,
    MqttTagSettings,
    OpcuaSettings,
    SourceSettings,
    TagSettings,
)
from agent.wire.client import make_client
from drivers.clock import Clock
from drivers.live import RowSource, SourceHealth
from drivers.live.file_rows import Convert, FileFormat, NumericFormat, ScadaFormat
from drivers.live.follow import FollowedFile
from drivers.live.messages import MqttTag
from drivers.live.mqtt import MqttSource
from drivers.live.polling import PolledSource, Server
from drivers.live.replay import ReplayedFile
from drivers.live.tags import usual_kind
from drivers.tables.options import TableOptions
from drivers.tables.units import SIGNALS, find_unit

_MAPPING_FLAG = re.compile(r"--(column|unit) '?(\w+)=([^\s',;)]+)'?")
_FLAG = re.compile(r"--(turbine|timezone|date-order|encoding|decimal|separator|sheet)\b")


def open_source(
    settings: SourceSettings, *, names: Collection[str], step_s: float, clock: Clock, convert: Convert | None = None
) -> RowSource:
    """The source of the columns `names`. Files are read as SCADA unless `convert` turns their numbers into columns."""
    timing: dict[str, Any] = {"step_s": step_s, "clock": clock, "stale_after_s": settings.stale_after_s}
    _refuse_misspelled(settings.tags, names)
    options = settings.table_options
    if settings.source == "csv" and settings.file:
        form: FileFormat = NumericFormat(options, convert) if convert else ScadaFormat(options)
        if settings.replay_speed is None:
            return FollowedFile(settings.file, form, options, **timing)
        return ReplayedFile(settings.file, form, speed=settings.replay_speed, **timing)
    if settings.source == "modbus" and settings.modbus:
        return PolledSource(_modbus_server(settings.modbus), poll_s=settings.modbus.poll_s, **timing)
    if settings.source == "opcua" and settings.opcua:
        return PolledSource(_opcua_server(settings.opcua), poll_s=settings.opcua.poll_s, **timing)
    if settings.source == "mqtt" and settings.mqtt:
        return _mqtt_source(settings.mqtt, names, options, timing)
    raise ValueError("a simulated source is built by its monitor")


def missing_tags(settings: SourceSettings, names: Collection[str]) -> list[str]:
    """Those of `names` that the settings give no way to read."""
    if not settings.tags or (settings.source == "mqtt" and settings.mqtt and settings.mqtt.topic):
        return []
    return [name for name in names if name not in settings.tags]


def sensor_health(health: SourceHealth) -> SensorHealth:
    """A source's health, with the reader's command-line flags put as the settings that they are on a unit."""
    detail = _MAPPING_FLAG.sub(r'\1s.\2 = "\3"', health.detail)
    detail = _FLAG.sub(lambda match: f"the setting {match[1].replace('-', '_')}", detail)
    return SensorHealth(health.state, detail, {**health.figures, "stale": health.stale})


def _refuse_misspelled(tags: Collection[str], names: Collection[str]) -> None:
    """A tag for lightning that nobody reads, because of a slip in its name, would be worse than none."""
    known = {*names, *SIGNALS}
    for name in tags:
        if name not in known and (near := difflib.get_close_matches(name, known - set(tags), 1, cutoff=0.8)):
            raise UsageError(f"no column is called {name!r}; did you mean the tag {near[0]!r}?")


def _meaning(name: str, tag: TagSettings) -> dict[str, Any]:
    return {
        "name": name,
        "kind": tag.kind or usual_kind(name),
        "scale": tag.scale,
        "offset": tag.offset,
        "unit": find_unit(tag.unit) if tag.unit else None,
        "low": -math.inf if tag.min is None else tag.min,
        "high": math.inf if tag.max is None else tag.max,
    }


def _mqtt_source(
    mqtt: MqttSourceSettings, names: Collection[str], options: TableOptions, timing: dict[str, Any]
) -> RowSource:
    stated = ({name: MqttTagSettings() for name in names if name != "time"} if mqtt.topic else {}) | mqtt.tags
    tags = [
        MqttTag(
            topic=tag.topic or mqtt.topic or "",
            field=tag.field or name,
            own_topic=bool(tag.topic),
            optional=name not in mqtt.tags,
            **_meaning(name, tag),
        )
        for name, tag in stated.items()
    ]
    # With no client id the broker assigns one, so that two units can never evict each other.
    return MqttSource(
        make_client(mqtt, ""),
        mqtt.host,
        mqtt.effective_port,
        tags,
        time_field=mqtt.time_field,
        options=options,
        keepalive_s=mqtt.keepalive_s,
        **timing,
    )


def _modbus_server(settings: ModbusSettings) -> Server:
    from drivers.live.modbus import ModbusServer, ModbusTag

    tags = [
        ModbusTag(
            address=tag.address,
            area=tag.area,
            type=tag.type or "uint16",
            word_order=tag.word_order or settings.word_order,
            byte_order=tag.byte_order or settings.byte_order,
            bit=tag.bit,
            **_meaning(name, tag),
        )
        for name, tag in settings.tags.items()
    ]
    return ModbusServer(settings.host, settings.port, tags, device_id=settings.device_id, timeout_s=settings.timeout_s)


def _opcua_server(settings: OpcuaSettings) -> Server:
    from drivers.live.opcua import Encryption, Login, OpcuaServer, OpcuaTag

    encryption = None
    if settings.security and settings.cert_file and settings.key_file and settings.server_cert_file:
        encryption = Encryption(
            policy=settings.security,
            cert_file=settings.cert_file,
            key_file=settings.key_file,
            server_cert_file=settings.server_cert_file,
            application_uri=settings.application_uri,
        )
    login = Login(settings.username, settings.read_password("OPC UA") or "") if settings.username else None
    tags = [OpcuaTag(node=tag.node, **_meaning(name, tag)) for name, tag in settings.tags.items()]
    return OpcuaServer(settings.url, tags, timeout_s=settings.timeout_s, login=login, encryption=encryption)
