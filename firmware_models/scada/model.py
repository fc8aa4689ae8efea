"""A trained SCADA model, as read from its folder."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from firmware_models.errors import ModelError
from firmware_models.model_folder import SHIPPED, open_model, reading_manifest
from firmware_models.onnx_graph import OnnxGraph
from firmware_models.scada.published import Published
from firmware_models.scada.residual import Calibration
from firmware_models.scada.turbine import Stored, Turbine

KIND = "scada"
DEFAULT_DETECTOR = "residual"
#: The columns without which each detector cannot work.
NEEDS = {
    DEFAULT_DETECTOR: ("wind_speed", "power"),
    "gmm": ("wind_speed", "rotor_speed"),
    "autoencoder": ("wind_speed", "rotor_speed"),
    "scaled-gmm": ("wind_speed", "power"),
}
DETECTORS = tuple(NEEDS)
SIMULATOR_MODEL = SHIPPED / "scada-sim"
#: What the default detector loses without each of the other columns.
WITHOUT = {
    "pitch": "rows near full power or a limit are not scored, and curtailment with no power_limit can read as damage",
    "rotor_speed": "de-rated rows are judged more loosely, so a loss must be larger to show in them",
    "temperature": "air density is not corrected; the baseline follows the seasons instead, more slowly",
}

_STEP_TOLERANCE = 1.25


class Details(Stored):
    """The SCADA part of a manifest."""

    turbine: Turbine
    residual: Calibration | None = None
    published: dict[str, Published] = Field(default_factory=dict)
    #: Why each of the other detectors was not trained.
    skipped: dict[str, str] = Field(default_factory=dict)
    #: Trained on the simulated turbine, and so of no use on a real one.
    simulated: bool = False
    training: dict[str, Any] = Field(default_factory=dict)

    @property
    def detectors(self) -> list[str]:
        trained = {*self.published, *([DEFAULT_DETECTOR] if self.residual else [])}
        return [name for name in DETECTORS if name in trained]


@dataclass(frozen=True)
class ScadaModel:
    #: Names the model in messages.
    label: str
    version: str
    details: Details
    graphs: Mapping[str, OnnxGraph]

    def predict(self, detector: str, features: np.ndarray) -> np.ndarray:
        return self.graphs[detector].run(features)[0]

    def threshold(self, detector: str) -> float:
        if detector == DEFAULT_DETECTOR and self.details.residual:
            return self.details.residual.threshold
        return self.details.published[detector].threshold

    def require_detector(self, detector: str) -> None:
        if detector not in self.details.detectors:
            reason = self.details.skipped.get(detector, "it was not trained")
            raise ModelError(
                f"{self.label}: has no '{detector}' detector ({reason}); "
                f"choose one of {', '.join(self.details.detectors)}, or train again"
            )

    def require_fit(self, detector: str, source: str, columns: Collection[str], step_s: float | None) -> None:
        """Refuse a source that lacks a needed column, or whose rows are averaged over another time than in training."""
        self.require_detector(detector)
        if missing := [name for name in NEEDS[detector] if name not in columns]:
            raise ModelError(
                f"{source}: the '{detector}' detector needs {' and '.join(missing)}; "
                "map that column, or choose another detector"
            )
        trained = self.details.turbine.step_s
        if step_s and max(step_s / trained, trained / step_s) > _STEP_TOLERANCE:
            raise ModelError(
                f"{source}: its rows are {step_s:g} s apart, but {self.label} was trained on rows {trained:g} s "
                "apart; train a model on history with the same step"
            )


def load_scada_model(path: Path) -> ScadaModel:
    folder = open_model(path, KIND)
    with reading_manifest(path):
        details = Details.model_validate(folder.details)
    if not details.detectors:
        raise ModelError(f"{path}: holds no detector; train it again")
    return ScadaModel(str(path), folder.version, details, {name: folder.graph(name) for name in details.detectors})
