"""Where a nacelle monitor gets its rows: the keys that [scada] and [flap] share."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from agent.settings.base import Host, Port, Section, SettingsPath
from agent.settings.login import LoginSettings
from agent.settings.unit import MqttSettings
from drivers.live.tags import Kind
from drivers.tables.encoding import check_encoding
from drivers.tables.numbers import check_decimal
from drivers.tables.options import DateOrder, TableOptions
from drivers.tables.separators import check_separator
from drivers.tables.units import SIGNALS, find_unit
from drivers.tables.zones import check_zone

_PACKED_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods", ".parquet")
_BUSES = ("modbus", "opcua", "mqtt")
_MAX_TAGS = 64

Order = Literal["big", "little"]


def _check_filter(topic: str) -> str:
    levels = topic.split("/")
    misplaced = any(len(level) > 1 and ("+" in level or "#" in level) for level in levels) or "#" in levels[:-1]
    if misplaced or not topic.isprintable() or not 0 < len(topic) <= 1000:
        raise ValueError("not an MQTT topic; + and # each stand for a whole level, and # comes last")
    return topic


def _check_node(node: str) -> str:
    if not re.fullmatch(r"(ns=[0-9]{1,4};)?(i=[0-9]{1,9}|[sgb]=.+)", node):
        raise ValueError("not a node id; write it as ns=2;s=Name or ns=2;i=1001")
    return node


def _short_for(key: str) -> BeforeValidator:
    """Lets a tag that needs only this key be written as a plain string."""
    return BeforeValidator(lambda tag: {key: tag} if isinstance(tag, str) else tag)


Topic = Annotated[str, AfterValidator(_check_filter)]


class TagSettings(Section):
    scale: float = 1.0
    offset: float = 0.0
    unit: str | None = None
    min: float | None = None
    max: float | None = None
    kind: Kind | None = None

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.scale == 0:
            raise ValueError("scale cannot be 0")
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise ValueError("min must be below max")
        return self


class ModbusTagSettings(TagSettings):
    address: int = Field(ge=0, le=65535)
    area: Literal["holding", "input", "coil", "discrete"] = "holding"
    type: Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"] | None = None
    word_order: Order | None = None
    byte_order: Order | None = None
    bit: int | None = Field(None, ge=0)

    @model_validator(mode="after")
    def _readable(self) -> Self:
        if self.area in ("coil", "discrete"):
            if self.type or self.bit is not None:
                raise ValueError(f"a {self.area} is one bit; remove type and bit")
            return self
        if self.type is None and self.bit is None:
            raise ValueError("a register needs its type, such as int16 or float32")
        bits = int((self.type or "uint16")[-2:])
        if self.bit is not None and (self.bit >= bits or "float" in (self.type or "")):
            raise ValueError(f"bit needs an integer type that has a bit {self.bit}")
        if self.address + bits // 16 > 65536:
            raise ValueError("the value would end past register 65535")
        return self


class OpcuaTagSettings(TagSettings):
    node: Annotated[str, AfterValidator(_check_node)]


class MqttTagSettings(TagSettings):
    field: str | None = None
    topic: Topic | None = None


class _PolledSettings(Section):
    poll_s: float | None = Field(None, ge=0.01, le=600)
    timeout_s: float = Field(3, ge=0.05, le=60)


class ModbusSettings(_PolledSettings):
    host: Host
    port: Port = 502
    device_id: int = Field(1, ge=0, le=255)
    word_order: Order = "big"
    byte_order: Order = "big"
    tags: dict[str, ModbusTagSettings] = Field(min_length=1, max_length=_MAX_TAGS)


class OpcuaSettings(_PolledSettings, LoginSettings):
    url: str
    security: Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"] | None = None
    cert_file: SettingsPath | None = None
    key_file: SettingsPath | None = None
    server_cert_file: SettingsPath | None = None
    application_uri: str = "urn:bladewatch"
    tags: dict[str, Annotated[OpcuaTagSettings, _short_for("node")]] = Field(min_length=1, max_length=_MAX_TAGS)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.url.startswith("opc.tcp://") or "@" in self.url:
            raise ValueError("url must look like opc.tcp://host:4840; a login goes in username and password")
        given = [self.security, self.cert_file, self.key_file, self.server_cert_file]
        if any(given) and not all(given):
            raise ValueError("security, cert_file, key_file and server_cert_file go together")
        return self


class MqttSourceSettings(MqttSettings):
    topic: Topic | None = None
    time_field: str | None = None
    tags: dict[str, Annotated[MqttTagSettings, _short_for("field")]] = Field({}, max_length=_MAX_TAGS)

    @model_validator(mode="after")
    def _has_topics(self) -> Self:
        if self.topic is None and not (self.tags and all(tag.topic for tag in self.tags.values())):
            raise ValueError("give topic, or a topic for each tag")
        return self


class SourceSettings(Section):
    source: Literal["csv", "modbus", "opcua", "mqtt", "sim"]
    stale_after_s: float | None = Field(None, ge=0.1)
    file: SettingsPath | None = None
    replay_speed: float | None = Field(None, ge=0)
    turbine: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    timezone: Annotated[str, AfterValidator(check_zone)] | None = None
    date_order: DateOrder | None = None
    encoding: Annotated[str, AfterValidator(check_encoding)] | None = None
    decimal: Annotated[str, AfterValidator(check_decimal)] | None = None
    separator: Annotated[str, AfterValidator(check_separator)] | None = None
    sheet: str | None = None
    modbus: ModbusSettings | None = None
    opcua: OpcuaSettings | None = None
    mqtt: MqttSourceSettings | None = None

    @property
    def table_options(self) -> TableOptions:
        return TableOptions(**{key: getattr(self, key) for key in TableOptions.__dataclass_fields__})

    @property
    def tags(self) -> dict[str, Any]:
        """The tags of the chosen bus; none for a file or a simulation."""
        return getattr(self, self.source).tags if self.source in _BUSES else {}

    @model_validator(mode="after")
    def _source_is_described(self) -> Self:
        if self.source in _BUSES and getattr(self, self.source) is None:
            raise ValueError(f'source = "{self.source}" needs the sub-table .{self.source}')
        if self.source == "csv":
            if self.file is None:
                raise ValueError('source = "csv" needs file')
            if self.replay_speed is None and self.file.suffix.lower() in _PACKED_SUFFIXES:
                raise ValueError("only a text file can be followed as it grows; give replay_speed to replay this one")
        for name, tag in self.tags.items():
            unit = tag.unit and find_unit(tag.unit)
            if tag.unit is not None and not (unit and name in SIGNALS and SIGNALS[name].takes(unit)):
                raise ValueError(f"tag {name} cannot be converted from {tag.unit!r}; use scale instead")
        return self
