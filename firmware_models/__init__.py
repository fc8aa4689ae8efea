"""Arrays in, scores out: features, ONNX scoring, training and the shipped models."""

import os

# onnxruntime reads this once, on import, so it is set before any module here can import it.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
