"""The [flap] section."""

from typing import Literal

from pydantic import Field

from agent.settings.base import Section, SettingsPath
from agent.settings.sources import SourceSettings
from firmware_models.flap.states import FLAP_EFFECTS, Detail


class FlapSimulation(Section):
    speed: float = Field(1, gt=0, le=2000)
    fault: Literal["AF_Off_Fault", "AF_On_Fault", "AF_On_25pc", "AF_On_50pc", "AF_On_75pc"] | None = None
    blade: int = Field(2, ge=1, le=3)
    fault_after_windows: int = Field(1, ge=0)
    fault_windows: int | None = Field(None, ge=1)
    seed: int = Field(0, ge=0)


class FlapSettings(SourceSettings):
    model: SettingsPath | None = None
    #: Samples come many times a second, but a short stall should not cost a window.
    stale_after_s: float | None = Field(120, ge=0.1)
    rate_hz: float = Field(5, ge=1, le=50)
    detail: Detail = "detailed"
    flap_effect: float | None = Field(None, ge=FLAP_EFFECTS[0], le=FLAP_EFFECTS[1])
    simulation: FlapSimulation = FlapSimulation()
