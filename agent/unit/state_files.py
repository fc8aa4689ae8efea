"""Small JSON files that survive a reboot, and setting damaged files aside."""

import json
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from agent.errors import USER_ERRORS
from agent.wire.events import to_json
from firmware_models.durable import write_atomically

FORMAT_VERSION = 1
State = TypeVar("State")


def set_aside(path: Path) -> None:
    """Keep the latest damaged copy for a post-mortem; one of each, so they cannot fill the disk."""
    with suppress(OSError):
        path.replace(path.with_name(f"{path.name}.damaged"))


class StateFiles:
    def __init__(self, folder: Path, on_damage: Callable[[str], None]) -> None:
        self._folder = folder
        self._on_damage = on_damage

    def path(self, name: str) -> Path:
        return self._folder / f"{name}.json"

    def load(self, name: str, parse: Callable[[Any], State]) -> State | None:
        path = self.path(name)
        try:
            saved = json.loads(path.read_bytes())
            if saved["format_version"] != FORMAT_VERSION:
                raise ValueError(f"format {saved['format_version']} is not one that this bladewatch reads")
            if saved["crc32"] != zlib.crc32(to_json(saved["state"])):
                raise ValueError("its checksum differs")
            return parse(saved["state"])
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            set_aside(path)
            reason = str(error) if isinstance(error, USER_ERRORS) else type(error).__name__
            self._on_damage(f"{path.name} could not be read ({reason}) and was set aside; carrying on without it")
            return None

    def save(self, name: str, state: Any) -> None:
        """Raises OSError if the disk refuses."""
        plain = json.loads(to_json(state))
        saved = {"format_version": FORMAT_VERSION, "crc32": zlib.crc32(to_json(plain)), "state": plain}
        write_atomically(self.path(name), to_json(saved))
