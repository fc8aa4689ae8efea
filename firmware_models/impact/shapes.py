"""How much better a strike explains a short whitened window than noise alone does.

A strike's shape is not known beforehand, so it is taken to come from one of several Gaussian families (brief or
ringing, low or high in pitch), each at several strengths. The log of the likelihood ratio, averaged over them all, is
the best statistic that there is for such strikes. It is called evidence here, and measured in nats.
"""

import numpy as np

from firmware_models.onnx_graph import IR_VERSION, OPSET

LENGTH = 48
LEAD = 4  # samples of a window that come before the strike's onset
_FAMILIES = 24
_RANK = 24
_STRENGTHS = np.array([4.0, 8.0, 16.0, 100.0])
_STRENGTH_SHARES = np.array([0.2, 0.55, 0.15, 0.1])
_FITTED_AT = 8.5
_ROUNDS = 15


def fit_shapes(strikes: np.ndarray, rng: np.random.Generator) -> bytes:
    """An ONNX graph from windows (n, LENGTH) to their evidence, fitted to whitened strikes without noise."""
    strikes = (strikes / np.linalg.norm(strikes, axis=1, keepdims=True)).astype(np.float32)
    products = (strikes[:, :, None] * strikes[:, None, :]).reshape(len(strikes), -1)
    seeds = strikes[rng.choice(len(strikes), _FAMILIES, replace=False)]
    membership = _softmax(10 * (strikes @ seeds.T) ** 2)
    for _ in range(_ROUNDS):
        shares, variances, axes = _families(products, membership)
        # Strikes are assigned as the detector will see them, in noise, so families differ only in ways that matter.
        noisy = _FITTED_AT * strikes + rng.standard_normal(strikes.shape, np.float32)
        power = _FITTED_AT**2 * variances
        explained = (np.square(noisy @ axes) * (power / (1 + power))[:, None, :]).sum(axis=2).T
        membership = _softmax((explained - np.log1p(power).sum(axis=1)) / 2 + np.log(shares))
    return _export(*_families(products, membership))


def _softmax(scores: np.ndarray) -> np.ndarray:
    weights = np.exp(np.maximum(scores - scores.max(axis=1, keepdims=True), -30))
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def _families(products: np.ndarray, membership: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each family's share of the strikes, and the variances along its main axes."""
    counts = membership.sum(axis=0)
    variances, axes = np.linalg.eigh((membership.T @ products / counts[:, None]).reshape(-1, LENGTH, LENGTH))
    return counts / counts.sum(), np.maximum(variances[:, -_RANK:], 0), axes[:, :, -_RANK:]


def _export(shares: np.ndarray, variances: np.ndarray, axes: np.ndarray) -> bytes:
    from onnx import TensorProto, helper, numpy_helper

    power = variances[:, None, :] * _STRENGTHS[:, None] ** 2
    priors = np.log(shares[:, None] * _STRENGTH_SHARES) - np.log1p(power).sum(axis=2) / 2
    weights = {"axes": axes.transpose(0, 2, 1), "gains": power / (1 + power) / 2, "priors": priors[:, :, None]}
    nodes = [
        helper.make_node("Transpose", ["windows"], ["columns"]),
        helper.make_node("MatMul", ["axes", "columns"], ["along"]),
        helper.make_node("Mul", ["along", "along"], ["energy"]),
        helper.make_node("MatMul", ["gains", "energy"], ["explained"]),
        helper.make_node("Add", ["explained", "priors"], ["ratios"]),
        helper.make_node("ReduceLogSumExp", ["ratios"], ["evidence"], axes=[0, 1], keepdims=0),
    ]
    graph = helper.make_graph(
        nodes,
        "shapes",
        [helper.make_tensor_value_info("windows", TensorProto.FLOAT, [None, LENGTH])],
        [helper.make_tensor_value_info("evidence", TensorProto.FLOAT, [None])],
        [numpy_helper.from_array(values.astype(np.float32), name) for name, values in weights.items()],
    )
    model = helper.make_model(graph, ir_version=IR_VERSION, opset_imports=[helper.make_opsetid("", OPSET)])
    return model.SerializeToString()
