"""Fitting one forest for each wind range, pruning its features, and exporting it."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from skl2onnx import to_onnx
from sklearn.ensemble import RandomForestClassifier
from sklearn.inspection import permutation_importance
from sklearn.metrics import f1_score

from firmware_models.errors import ModelError
from firmware_models.flap.features import FEATURES, NOMINAL_EFFECT, blade_features, steady_part
from firmware_models.flap.model import FEATURES_VERSION, KIND, FlapModel, load_flap_model
from firmware_models.flap.screening import Unusable, screen
from firmware_models.flap.states import HEALTHY, ON, WIND_RANGES, is_commanded
from firmware_models.flap.turns import average_turns
from firmware_models.flap.windows import Window
from firmware_models.model_folder import save_model
from firmware_models.onnx_graph import IR_VERSION, ML_OPSET, OPSET, OnnxGraph

log = logging.getLogger(__name__)

MIN_WINDOWS = 8

_HELD_OUT = 0.3
_LEAST_IMPORTANCE = 0.002  # accuracy lost when a feature is shuffled
# Never pruned: together they can stand in for each other, so that shuffling one at a time would drop them all.
_CORE = ("command", "others_commanded", "gap_to_mean", "gap_to_anchor")
# How far past the training data each gated feature may go: wide, so that other makes of rotor are judged.
_MARGINS = {"wind": 1.0, "pitch": 8.0, "log_load": np.log(3), "gap_to_mean": 0.12}


@dataclass(frozen=True)
class Example:
    """One labelled window: `rows` is (blade, feature). Windows of one `run` are held out together."""

    wind_range: str
    rows: np.ndarray
    states: Sequence[str]
    run: int


def make_example(window: Window, states: Sequence[str], run: int) -> Example:
    """Raises Unusable if the window could not be judged, or its commands contradict its labels."""
    window = screen(window)
    steady = steady_part(window, average_turns(window))
    if list(steady.commands) != [is_commanded(state) for state in states]:
        raise Unusable(f"its flap commands contradict its labels, {', '.join(states)}")
    features = blade_features(steady, steady.levels[None])
    return Example(steady.wind_range, np.column_stack([features[name][0] for name in FEATURES]), states, run)


def train(examples: Iterable[Example], out: Path, *, origin: str, seed: int = 0) -> FlapModel:
    """Write a model for the wind ranges that have enough examples. `origin` goes into the manifest."""
    examples, graphs, forests = list(examples), {}, {}
    for name in WIND_RANGES:
        chosen = [example for example in examples if example.wind_range == name]
        states = {state for example in chosen for state in example.states}
        if len(chosen) < MIN_WINDOWS or states <= set(HEALTHY) or not states & set(HEALTHY):
            log.warning("%s: too few windows, or not both sound and faulty flaps; it will read as unknown", name)
            continue
        graphs[name], forests[name] = _train_range(chosen, seed)
        entry = forests[name]
        summary = (name, len(chosen), entry["held_out_f1"], ", ".join(entry["features"]))
        log.info("%s: %d windows, held-out F1 %.3f, features %s", *summary)
    if not forests:
        raise ModelError(
            f"no wind range has {MIN_WINDOWS} usable windows with both sound and faulty flaps among them; add runs"
        )
    save_model(out, KIND, graphs, {"features_version": FEATURES_VERSION, "trained_on": origin, "forests": forests})
    return load_flap_model(out)


def _train_range(examples: Sequence[Example], seed: int) -> tuple[bytes, dict[str, Any]]:
    columns = dict(zip(FEATURES, np.vstack([example.rows for example in examples]).T, strict=True))
    labels = np.concatenate([example.states for example in examples])
    held_out = _held_out(np.repeat([example.run for example in examples], 3), seed)
    names = [name for name in FEATURES if np.isfinite(columns[name]).all()]
    while True:
        rows = np.column_stack([columns[name] for name in names]).astype(np.float32)
        forest = _fit(rows[~held_out], labels[~held_out], seed)
        loss = permutation_importance(forest, rows[held_out], labels[held_out], n_repeats=3, random_state=seed)
        needed = loss.importances_mean - loss.importances_std >= _LEAST_IMPORTANCE
        kept = [name for name, keep in zip(names, needed, strict=True) if keep or name in _CORE]
        if kept == names:
            break
        names = kept
    score = f1_score(labels[held_out], forest.predict(rows[held_out]), average="weighted")
    forest = _fit(rows, labels, seed)
    entry = {
        "features": names,
        "states": forest.classes_.tolist(),
        "limits": {name: _limits(columns[name], margin) for name, margin in _MARGINS.items()},
        **_sound_effect(examples, columns),
        "windows": len(examples),
        "held_out_f1": round(float(score), 4),
    }
    return _export(forest, rows), entry


def _held_out(runs: np.ndarray, seed: int) -> np.ndarray:
    """Whole runs; or, if there are too few to spare any, whole windows."""
    groups = runs if len(np.unique(runs)) >= MIN_WINDOWS else np.arange(len(runs)) // 3
    shuffled = np.random.default_rng(seed).permutation(np.unique(groups))
    return np.isin(groups, shuffled[: round(_HELD_OUT * len(shuffled))])


def _fit(rows: np.ndarray, labels: np.ndarray, seed: int) -> RandomForestClassifier:
    leaf = int(np.clip(len(rows) // 500, 1, 8))
    forest = RandomForestClassifier(50, criterion="entropy", max_features=0.5, min_samples_leaf=leaf, random_state=seed)
    return forest.fit(rows, labels)


def _limits(values: np.ndarray, margin: float) -> list[float]:
    return [round(float(values.min() - margin), 4), round(float(values.max() + margin), 4)]


def _sound_effect(examples: Sequence[Example], columns: Mapping[str, np.ndarray]) -> dict[str, float]:
    """What a sound flap adds, from the windows where one is on beside two sound ones that are off."""
    alone = [
        state == ON and set(example.states) <= set(HEALTHY) and list(example.states).count(ON) == 1
        for example in examples
        for state in example.states
    ]
    effects = (1 + NOMINAL_EFFECT) * np.exp(columns["gap_to_mean"][alone]) - 1
    if not len(effects) or np.median(effects) < NOMINAL_EFFECT / 10:
        log.warning("no window shows one sound flap on alone; checks will expect a flap to add 8 %")
        return {"effect": NOMINAL_EFFECT, "effect_error": 0.05}
    effect = float(np.median(effects))
    spread = np.mean((effects - effect) ** 2) - 1.5 * np.mean(columns["gap_noise"][alone] ** 2)
    return {"effect": round(effect, 5), "effect_error": round(max(float(np.sqrt(max(spread, 0))) / effect, 0.02), 4)}


def _export(forest: RandomForestClassifier, rows: np.ndarray) -> bytes:
    opsets = {"": OPSET, "ai.onnx.ml": ML_OPSET}
    graph = to_onnx(forest, rows[:1], name="flap", options={"zipmap": False}, target_opset=opsets)
    graph.ir_version = IR_VERSION
    # The converter lists these in the order of a set, which would give the same forest a new checksum each time.
    graph.opset_import.sort(key=lambda entry: entry.domain)
    content: bytes = graph.SerializeToString()
    error = np.abs(OnnxGraph(content).run(rows)[1] - forest.predict_proba(rows)).max()
    if error > 1e-3:
        raise ModelError(f"the exported forest differs from the trained one by {error:.2g}; report this as a fault")
    return content
