"""A unit's settings. A section that is absent is off."""

from agent.settings.base import Section
from agent.settings.blade import AccelerometerSettings, ImpactSettings, MicrophoneSettings, SimulationSettings
from agent.settings.flap import FlapSettings
from agent.settings.scada import ScadaSettings
from agent.settings.unit import MqttSettings, UnitSettings


class Settings(Section):
    unit: UnitSettings
    mqtt: MqttSettings | None = None
    accelerometer: AccelerometerSettings | None = None
    microphone: MicrophoneSettings | None = None
    impact: ImpactSettings = ImpactSettings()
    simulation: SimulationSettings = SimulationSettings()
    scada: ScadaSettings | None = None
    flap: FlapSettings | None = None
