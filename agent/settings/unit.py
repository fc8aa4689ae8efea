"""The sections that every unit has: who it is, and where it publishes."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from agent.settings.base import Host, Port, Section, SettingsPath
from agent.settings.login import LoginSettings
from agent.wire.topics import UnitId, check_name

Name = Annotated[str, AfterValidator(check_name)]


class UnitSettings(Section):
    site: Name
    turbine: Name
    name: Name
    state_dir: SettingsPath
    outbox_quota_mb: float = Field(100, ge=0.1)
    status_every_s: float = Field(60, ge=0.5, le=3600)
    trust_clock: bool = False

    @property
    def id(self) -> UnitId:
        return UnitId(self.site, self.turbine, self.name)


class MqttSettings(LoginSettings):
    host: Host
    port: Port | None = None
    tls: bool = False
    ca_file: SettingsPath | None = None
    cert_file: SettingsPath | None = None
    key_file: SettingsPath | None = None
    keepalive_s: int = Field(30, ge=2, le=3600)

    @property
    def uses_tls(self) -> bool:
        return self.tls or self.ca_file is not None or self.cert_file is not None

    @property
    def effective_port(self) -> int:
        return self.port or (8883 if self.uses_tls else 1883)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        if self.uses_tls and not self.tls and "tls" in self.model_fields_set:
            raise ValueError("tls = false contradicts ca_file or cert_file; remove one of them")
        return self
