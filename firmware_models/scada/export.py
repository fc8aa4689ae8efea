"""Writing the trained detectors as ONNX graphs in double precision, and checking each against what was trained."""

from collections.abc import Callable

import numpy as np
from onnx import TensorProto, helper, numpy_helper

from firmware_models.errors import ModelError
from firmware_models.onnx_graph import IR_VERSION, OPSET, OnnxGraph
from firmware_models.scada.published_training import Autoencoder, Mixture, Scaling
from firmware_models.scada.residual_training import Curves

_TOLERANCE = 1e-6
_CHECKED_ROWS = 2000


class _Graph:
    """Nodes are added in order; each call returns its output's name, and arrays become constants."""

    input = "features"

    def __init__(self) -> None:
        self._nodes: list = []
        self._constants: list = []

    def add(self, operator: str, *inputs: str | np.ndarray, **attributes: object) -> str:
        names = [value if isinstance(value, str) else self._constant(value) for value in inputs]
        output = f"{operator.lower()}_{len(self._nodes)}"
        self._nodes.append(helper.make_node(operator, names, [output], **attributes))  # type: ignore[arg-type]
        return output

    def affine(self, value: str, weights: np.ndarray, bias: np.ndarray) -> str:
        return self.add("Add", self.add("MatMul", value, weights), bias)

    def scaled_input(self, scaling: Scaling) -> str:
        return self.add("Div", self.add("Sub", self.input, scaling.low), scaling.span)

    def finish(self, name: str, inputs: int, outputs: int) -> bytes:
        source = helper.make_tensor_value_info(self.input, TensorProto.DOUBLE, [None, inputs])
        result = helper.make_tensor_value_info(self._nodes[-1].output[0], TensorProto.DOUBLE, [None, outputs])
        graph = helper.make_graph(self._nodes, name, [source], [result], self._constants)
        opsets = [helper.make_opsetid("", OPSET)]
        return helper.make_model(graph, ir_version=IR_VERSION, opset_imports=opsets).SerializeToString()

    def _constant(self, value: np.ndarray) -> str:
        self._constants.append(numpy_helper.from_array(value.astype(np.float64), f"constant_{len(self._constants)}"))
        return self._constants[-1].name


def export_curves(curves: Curves, width: int) -> bytes:
    """A segment is the difference of two ramps, so the curves are a network with one ReLU layer."""
    graph, pick = _Graph(), np.eye(width)[:, curves.feature]
    ramps = graph.add("Relu", graph.affine(graph.input, np.hstack([pick, pick]), -np.r_[curves.low, curves.high]))
    graph.affine(ramps, np.vstack([curves.slopes, -curves.slopes]), curves.offsets)
    return graph.finish("residual", width, len(curves.offsets))


def export_mixture(mixture: Mixture) -> bytes:
    """Each component's log density is a polynomial of degree two, so one matrix product gives them all."""
    gmm, graph = mixture.gmm, _Graph()
    width = gmm.means_.shape[1]
    first, second = np.triu_indices(width)
    quadratic = gmm.precisions_[:, first, second] * np.where(first == second, -0.5, -1.0)
    linear = np.einsum("kij,kj->ki", gmm.precisions_, gmm.means_)
    log_scale = np.log(np.einsum("kii->ki", gmm.precisions_cholesky_)).sum(axis=1) - width / 2 * np.log(2 * np.pi)
    constant = np.log(gmm.weights_) + log_scale - 0.5 * np.einsum("ki,ki->k", linear, gmm.means_)
    scaled = graph.scaled_input(mixture.scaling)
    pairs = graph.add("Mul", *(graph.add("MatMul", scaled, np.eye(width)[:, side]) for side in (first, second)))
    densities = graph.affine(graph.add("Concat", pairs, scaled, axis=1), np.hstack([quadratic, linear]).T, constant)
    graph.add("Neg", graph.add("ReduceLogSumExp", densities, axes=[1]))
    return graph.finish("mixture", width, 1)


def export_autoencoder(network: Autoencoder) -> bytes:
    graph = _Graph()
    scaled = graph.scaled_input(network.scaling)
    code = graph.add("Relu", graph.affine(scaled, network.encoder[:-1], network.encoder[-1]))
    error = graph.add("Sub", graph.affine(code, network.decoder[:-1], network.decoder[-1]), scaled)
    graph.add("ReduceMean", graph.add("Mul", error, error), axes=[1])
    return graph.finish("autoencoder", len(network.scaling.low), 1)


def check_export(content: bytes, trained: Callable[[np.ndarray], np.ndarray], features: np.ndarray) -> float:
    """The largest relative difference, on training rows and on rows far from them. Raises if it matters."""
    near = features[:: max(len(features) // _CHECKED_ROWS, 1)]
    rows = np.vstack([near, near + 3 * features.std(axis=0) * np.random.default_rng(0).normal(size=near.shape)])
    expected = trained(rows).reshape(len(rows), -1)
    difference = float(np.max(np.abs(OnnxGraph(content).run(rows)[0] - expected) / (1 + np.abs(expected))))
    if not difference <= _TOLERANCE:
        raise ModelError(
            f"the ONNX export differs from the trained model by {difference:.1e}; reinstall onnx and onnxruntime"
        )
    return difference
