"""Models installed on a unit: copies under `state_dir/models/<kind>/`, and one small file that says which runs."""

import shutil
from collections.abc import Callable
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

from agent.errors import USER_ERRORS
from agent.monitors.base import Monitor
from agent.settings import Settings
from agent.unit.state_files import StateFiles
from firmware_models.durable import sync_folder, write_atomically
from firmware_models.model_folder import MANIFEST, ModelFolder, open_model

_CHOICE = "choice"


class Choice(NamedTuple):
    """Versions. None stands for the model that the settings name, or the shipped one."""

    current: str | None = None
    previous: str | None = None


class ModelStore:
    def __init__(self, settings: Settings, monitor: type[Monitor], on_damage: Callable[[str], None]) -> None:
        self._settings, self._monitor, self._on_damage = settings, monitor, on_damage
        self.root = settings.unit.state_dir / "models" / monitor.name
        self._files = StateFiles(self.root, on_damage)

    def choice(self) -> Choice:
        return self._files.load(_CHOICE, lambda saved: Choice(**saved)) or Choice()

    def folder(self, version: str | None) -> Path:
        return self.root / version if version else self._monitor.default_model(self._settings)

    def load(self, version: str | None) -> Any:
        return self._monitor.load_model(self._settings, self.folder(version))

    def load_first_usable(self) -> Any:
        for version in takewhile(bool, self.choice()):
            try:
                return self.load(version)
            except USER_ERRORS as error:
                self._on_damage(f"An installed model is unusable, so the one before it runs: {error}")
        return self.load(None)

    def install(self, model: ModelFolder) -> None:
        """The copy is verified before the choice names it, so a power cut at any point leaves a working model."""
        self._monitor.load_model(self._settings, model.path)
        target = self.folder(model.version)
        target.mkdir(parents=True, exist_ok=True)
        for file in [*model.path.glob("*.onnx"), model.path / MANIFEST]:
            write_atomically(target / file.name, file.read_bytes())
        sync_folder(self.root)
        open_model(target, model.kind)
        running = self.choice()
        if running.current != model.version:
            self.choose(Choice(model.version, running.current))

    def choose(self, choice: Choice) -> None:
        self._files.save(_CHOICE, choice._asdict())
        for folder in self.root.iterdir():
            if folder.is_dir() and folder.name not in choice:
                shutil.rmtree(folder)
