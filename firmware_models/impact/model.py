"""The impact model: the shapes of strikes, the SVM that decides, and the calibration of false alarms."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

import numpy as np

from firmware_models.errors import ModelError
from firmware_models.impact.features import FEATURES, is_unmistakable
from firmware_models.impact.shapes import LENGTH
from firmware_models.impact.threshold import Calibration
from firmware_models.model_folder import SHIPPED, open_model, reading_manifest
from firmware_models.onnx_graph import OnnxGraph

KIND = "impact"
_NATS_ACROSS_MARGIN = 20.0


@dataclass(frozen=True, eq=False)
class Scaling:
    """Features are held to the range seen in training, and then shifted and stretched."""

    lowest: np.ndarray
    highest: np.ndarray
    centre: np.ndarray
    spread: np.ndarray

    def apply(self, rows: np.ndarray) -> np.ndarray:
        return (np.clip(rows, self.lowest, self.highest) - self.centre) / self.spread


@dataclass(frozen=True, eq=False)
class ImpactModel:
    version: str
    shapes: OnnxGraph
    svm: OnnxGraph
    scaling: Scaling
    calibration: Calibration

    @classmethod
    def load(cls, folder: Path | str | None = None) -> Self:
        """Verify a model folder, the shipped one by default, and try it. Raises ModelError."""
        stored = open_model(SHIPPED / KIND if folder is None else Path(folder), KIND)
        with reading_manifest(stored.path):
            if stored.details["inputs"] != list(FEATURES):
                raise ModelError(
                    f"{stored.path}: made for other features than this bladewatch computes; train it again"
                )
            scaling = Scaling(**{name: np.array(values, float) for name, values in stored.details["scaling"].items()})
            calibration = Calibration(**{name: float(value) for name, value in stored.details["thresholds"].items()})
            model = cls(stored.version, stored.graph("shapes"), stored.graph("svm"), scaling, calibration)
            if not model._works():
                raise ModelError(f"{stored.path}: it gives no usable score for a trial input; train it again")
        return model

    def doubt(self, row: np.ndarray) -> float:
        """The SVM's verdict on a row of features, as nats to take off the evidence.

        It is infinite on the nuisances' side, and falls to nothing across the margin on the strikes' side.
        """
        if is_unmistakable(row):
            return 0.0
        score = float(self._score(row[None])[0])
        return _NATS_ACROSS_MARGIN * max(0.0, 1 - score) if score > 0 else np.inf

    def _score(self, rows: np.ndarray) -> np.ndarray:
        return self.svm.run(self.scaling.apply(rows))[0].ravel()

    def _works(self) -> bool:
        if any(values.shape != (len(FEATURES),) for values in asdict(self.scaling).values()):
            return False
        if not (self.scaling.spread > 0).all() or not all(value > 0 for value in asdict(self.calibration).values()):
            return False
        evidence, scores = self.shapes.run(np.ones((2, LENGTH)))[0], self._score(np.ones((2, len(FEATURES))))
        return all(values.shape == (2,) and np.isfinite(values).all() for values in (evidence, scores))
