"""Fitting the SVM and the calibration, and writing the model."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from onnx import TensorProto, helper
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.svm import SVC

from firmware_models.errors import ModelError
from firmware_models.impact.features import FEATURES, STATISTICS
from firmware_models.impact.model import KIND, ImpactModel, Scaling
from firmware_models.impact.threshold import NEAR_MISS, Calibration
from firmware_models.model_folder import save_model
from firmware_models.onnx_graph import IR_VERSION, ML_OPSET, OPSET, OnnxGraph

_GRID = {"C": [2.0, 8.0], "gamma": [2.0**-6, 2.0**-5]}
_STRIKE_WEIGHT = 2.0  # the training's nuisances are far commoner and harder than a blade's
_FOLDS = 3
_FEWEST_EXAMPLES = 20
_PAPER_WEIGHT = 0.5  # the paper's 18 repeat one another, and at full weight would drown the rest in the kernel
_NATS_PER_FOLD = 1.1  # one in exactly known noise; a little more because the noise is estimated
_TAIL = 60
_SHORTEST_TAIL = 10
_EXPORT_TOLERANCE = 0.01


def calibrate(evidence: np.ndarray, seconds: float) -> Calibration:
    """From the evidence of every candidate in that much noise."""
    if len(evidence) < _SHORTEST_TAIL:
        raise ModelError(f"{seconds:.0f} s of background is too little to set the threshold; train on more")
    tail = np.sort(evidence)[-min(_TAIL, len(evidence) // 2) :]
    # The median of an exponential tail lies ln 2 folds above its start, and one stray event does not move it.
    once_a_day = np.median(tail) + _NATS_PER_FOLD * np.log(len(tail) / 2 * 86400 / seconds)
    near_misses = int(np.count_nonzero((evidence >= NEAR_MISS[0]) & (evidence < NEAR_MISS[1])))
    return Calibration(round(float(once_a_day), 2), _NATS_PER_FOLD, round(max(near_misses, 1) / seconds, 5))


def write_model(
    out: Path,
    shapes: bytes,
    rows: np.ndarray,
    is_strike: np.ndarray,
    calibration: Calibration,
    summary: Mapping[str, Any],
) -> ImpactModel:
    """Fit the SVM to rows of features, with C and gamma by cross-validation, and save it with the other parts."""
    if min(is_strike.sum(), (~is_strike).sum()) < _FEWEST_EXAMPLES:
        raise ModelError("too few strikes or nuisances were found to train on; train on more signal")
    scaling = _fit_scaling(rows)
    scaled = scaling.apply(rows)
    search = GridSearchCV(
        SVC(class_weight={True: _STRIKE_WEIGHT, False: 1}),
        _GRID,
        cv=StratifiedKFold(_FOLDS, shuffle=True, random_state=0),
    ).fit(scaled, is_strike)
    svm = _export(search.best_estimator_)
    if np.abs(OnnxGraph(svm).run(scaled)[0].ravel() - search.decision_function(scaled)).max() > _EXPORT_TOLERANCE:
        raise ModelError("the exported SVM does not score as the trained one does; check the version of onnxruntime")
    details = {
        "inputs": list(FEATURES),
        "scaling": {name: values.tolist() for name, values in asdict(scaling).items()},
        "thresholds": asdict(calibration),
        "training": {
            **summary,
            "strikes": int(is_strike.sum()),
            "nuisances": int((~is_strike).sum()),
            **search.best_params_,
            "support_vectors": len(search.best_estimator_.support_),
            "cross_validated_accuracy": round(float(search.best_score_), 4),
        },
    }
    save_model(out, KIND, {"shapes": shapes, "svm": svm}, details)
    return ImpactModel.load(out)


def _fit_scaling(rows: np.ndarray) -> Scaling:
    lowest, highest = np.quantile(rows, [0.002, 0.998], axis=0)
    held = np.clip(rows, lowest, highest)
    spread = held.std(axis=0) + 1e-3
    spread[: 2 * len(STATISTICS)] /= _PAPER_WEIGHT
    return Scaling(*np.round([lowest, highest, held.mean(axis=0), spread], 5))


def _export(svm: SVC) -> bytes:
    """A two-class SVM's decision function is a regressor's sum, which has one output and no doubt about its sign."""
    node = helper.make_node(
        "SVMRegressor",
        ["features"],
        ["score"],
        domain="ai.onnx.ml",
        kernel_type="RBF",
        kernel_params=[float(svm.gamma), 0.0, 3.0],
        n_supports=len(svm.support_),
        support_vectors=svm.support_vectors_.ravel().tolist(),
        coefficients=svm.dual_coef_.ravel().tolist(),
        rho=svm.intercept_.tolist(),
    )
    graph = helper.make_graph(
        [node],
        "svm",
        [helper.make_tensor_value_info("features", TensorProto.FLOAT, [None, len(FEATURES)])],
        [helper.make_tensor_value_info("score", TensorProto.FLOAT, [None, 1])],
    )
    opsets = [helper.make_opsetid("", OPSET), helper.make_opsetid("ai.onnx.ml", ML_OPSET)]
    return helper.make_model(graph, ir_version=IR_VERSION, opset_imports=opsets).SerializeToString()
