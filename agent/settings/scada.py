"""The [scada] section."""

from agent.settings.base import Section, SettingsPath


class ScadaSettings(Section):
    model: SettingsPath | None = None
