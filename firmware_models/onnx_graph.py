"""Running one ONNX graph with one input."""

import numpy as np
import onnxruntime

from firmware_models.errors import ModelError

# Exports are pinned to these, which every supported onnxruntime loads.
IR_VERSION = 8
OPSET = 17
ML_OPSET = 3


class OnnxGraph:
    def __init__(self, content: bytes, label: str = "the exported graph") -> None:
        options = onnxruntime.SessionOptions()
        # One thread that does not spin: the default costs half a core while idle.
        options.intra_op_num_threads = 1
        options.inter_op_num_threads = 1
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        options.enable_cpu_mem_arena = False
        options.log_severity_level = 4
        self._label = label
        try:
            self._session = onnxruntime.InferenceSession(content, options, ["CPUExecutionProvider"])
            (self._input,) = self._session.get_inputs()
        except Exception as error:  # onnxruntime's errors share no narrower base
            raise ModelError(f"{label}: onnxruntime cannot load it ({error}); train it again") from error
        self._dtype = np.float64 if self._input.type == "tensor(double)" else np.float32

    def run(self, rows: np.ndarray) -> list[np.ndarray]:
        """Every output for `rows`, which are converted to the graph's precision."""
        try:
            return self._session.run(None, {self._input.name: np.ascontiguousarray(rows, self._dtype)})
        except Exception as error:
            raise ModelError(f"{self._label}: does not fit its inputs ({error}); train it again") from error
