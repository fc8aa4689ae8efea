"""The [flap] section."""

from agent.settings.base import Section, SettingsPath


class FlapSettings(Section):
    model: SettingsPath | None = None
