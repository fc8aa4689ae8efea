"""A unit's identity and its topics."""

from typing import NamedTuple

PREFIX = "bladewatch/v1"
MAX_NAME_LENGTH = 64


def check_name(name: str) -> str:
    """A site, turbine or unit name is one level of a topic, so it may hold nothing that MQTT gives a meaning."""
    if not 0 < len(name) <= MAX_NAME_LENGTH or name != name.strip():
        raise ValueError(f"a name has 1 to {MAX_NAME_LENGTH} characters and no space at either end")
    if not name.isprintable() or any(character in name for character in "/+#"):
        raise ValueError("a name cannot hold / + # or invisible characters")
    return name


class UnitId(NamedTuple):
    site: str
    turbine: str
    name: str

    @property
    def source(self) -> str:
        return f"/{self.site}/{self.turbine}/{self.name}"

    def topic(self, suffix: str) -> str:
        return f"{PREFIX}{self.source}/{suffix}"
