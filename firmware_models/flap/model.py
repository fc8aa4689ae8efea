"""A flap model: one random forest for each wind range, run by onnxruntime."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from firmware_models.errors import ModelError
from firmware_models.flap.features import FEATURES
from firmware_models.flap.screening import Unusable
from firmware_models.flap.states import LABELS, is_commanded
from firmware_models.model_folder import SHIPPED, open_model, reading_manifest
from firmware_models.onnx_graph import OnnxGraph

KIND = "flap"
SHIPPED_MODEL = SHIPPED / KIND
#: Raised when a feature changes its meaning.
FEATURES_VERSION = 1

#: Features whose range in training is enforced, and how to name them to a person.
GATED = {
    "wind": "the mean wind speed",
    "pitch": "the mean pitch",
    "log_load": "the flapwise load, against the blade's weight,",
    "gap_to_mean": "the difference between the blades' flapwise moments",
}


@dataclass(frozen=True)
class Forest:
    graph: OnnxGraph
    features: list[str]
    states: list[str]
    limits: dict[str, tuple[float, float]]
    #: What a sound flap adds to the mean flapwise moment in this range, and the relative spread of that.
    effect: float
    effect_error: float

    def outside(self, name: str, values: np.ndarray) -> np.ndarray:
        low, high = self.limits[name]
        return ~((low <= values) & (values <= high))

    def admit(self, **features: np.ndarray) -> None:
        """Raise Unusable if one of these features is outside what the forest was trained on."""
        for name, values in features.items():
            if self.outside(name, values).any():
                raise Unusable(f"{GATED[name]} is outside what the model was trained on")

    def chances(self, features: Mapping[str, np.ndarray]) -> np.ndarray:
        """(trial, blade, state). A state that contradicts the blade's command has none."""
        rows = np.stack([features[name] for name in self.features], axis=-1)
        for name in self.features:
            if not np.isfinite(features[name]).all():
                raise Unusable(f"a signal that this model needs for {name} is missing", sensor_fault=True)
        allowed = features["command"][..., None] == [is_commanded(state) for state in self.states]
        if not allowed.any(axis=-1).all():
            raise Unusable("the model was not trained on this flap command")
        votes = self.graph.run(rows.reshape(-1, rows.shape[-1]))[1].reshape(allowed.shape)
        votes = (np.maximum(votes, 0) + 1e-6) * allowed
        return votes / votes.sum(axis=-1, keepdims=True)


@dataclass(frozen=True)
class FlapModel:
    version: str
    forests: dict[str, Forest]

    @property
    def effect(self) -> float:
        """The most that a sound flap adds to the mean flapwise moment in any range."""
        return max(forest.effect for forest in self.forests.values())

    def forest(self, wind_range: str) -> Forest:
        if wind_range not in self.forests:
            raise Unusable(f"the model was not trained {wind_range.replace('_', ' ')}")
        return self.forests[wind_range]


def load_flap_model(path: Path = SHIPPED_MODEL) -> FlapModel:
    """Open a model folder and try each forest."""
    folder = open_model(path, KIND)
    with reading_manifest(path):
        if folder.details["features_version"] > FEATURES_VERSION:
            raise ModelError(f"{path}: its features are newer than this bladewatch computes; upgrade bladewatch")
        forests = {name: _forest(folder.graph(name), entry) for name, entry in folder.details["forests"].items()}
        if not forests:
            raise ValueError("no forests")
    return FlapModel(folder.version, forests)


def _forest(graph: OnnxGraph, entry: Mapping[str, Any]) -> Forest:
    limits = {name: (float(entry["limits"][name][0]), float(entry["limits"][name][1])) for name in GATED}
    features, states = list(entry["features"]), list(entry["states"])
    forest = Forest(graph, features, states, limits, float(entry["effect"]), float(entry["effect_error"]))
    if strange := (set(features) - set(FEATURES)) | (set(states) - set(LABELS)):
        raise ValueError(f"unknown features or states: {sorted(strange)}")
    if not (forest.effect > 0 and forest.effect_error >= 0):
        raise ValueError("a flap must add load")
    if graph.run(np.zeros((1, len(features))))[1].shape != (1, len(states)):
        raise ValueError("a forest does not give one chance for each state")
    return forest
