"""The [scada] section."""

from typing import Literal, Self

from pydantic import Field, model_validator

from agent.settings.base import Section, SettingsPath
from agent.settings.sources import SourceSettings


class RestartSettings(Section):
    wait_minutes: float = Field(30, ge=0, le=1440)
    # No shorter than the default detector's window, or a trial could end before a loss can show.
    trial_rows: int = Field(36, ge=32, le=100_000)


class TurbineSimulationSettings(Section):
    speed: float = Field(1, gt=0, le=6000)
    seed: int = Field(0, ge=0)
    wind_ms: float = Field(10, ge=0, le=30)
    lightning_after_minutes: float | None = Field(None, ge=1)
    strikes: int | None = Field(None, ge=0)
    loss: float = Field(0.4, ge=0, le=0.9)


class ScadaSettings(SourceSettings):
    model: SettingsPath | None = None
    detector: Literal["residual", "gmm", "autoencoder", "scaled-gmm"] = "residual"
    restart: RestartSettings = RestartSettings()
    simulation: TurbineSimulationSettings = TurbineSimulationSettings()

    @model_validator(mode="after")
    def _fits_source(self) -> Self:
        if self.source != "sim" and "simulation" in self.model_fields_set:
            raise ValueError('[scada.simulation] applies only with source = "sim"; remove one of them')
        return self
