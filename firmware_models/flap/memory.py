"""What the classifier carries from window to window, and its form on disk."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from firmware_models.flap.baseline import Baseline
from firmware_models.flap.check import Travel

_FORMAT_VERSION = 1


@dataclass(frozen=True)
class Memory:
    baseline: Baseline = field(default_factory=Baseline)
    #: From the last check that moved all three flaps.
    best_travel: Travel | None = None
    check_age_s: float = 0.0
    #: When the last window started.
    time: float | None = None

    def to_json(self) -> dict[str, Any]:
        arrays = {"errors": self.baseline.errors.tolist(), "covariance": self.baseline.covariance.tolist()}
        return {
            "format_version": _FORMAT_VERSION,
            **asdict(self),
            "baseline": asdict(self.baseline) | arrays,
        }

    @classmethod
    def from_json(cls, saved: Any) -> "Memory":
        """Raises ValueError, LookupError or TypeError if `saved` is damaged or newer than this code."""
        if saved["format_version"] > _FORMAT_VERSION:
            raise ValueError(f"format {saved['format_version']} is newer than this bladewatch reads")
        errors, covariance = (_finite(saved["baseline"][name]).reshape(3, 3) for name in ("errors", "covariance"))
        if np.linalg.eigvalsh(covariance).min() < -1e-12:
            raise ValueError("the baseline's covariance is not one")
        travel = saved["best_travel"]
        if travel is not None:
            travel = Travel(**{name: float(_finite(travel[name])) for name in ("share", "sd", "scale_error")})
            if travel.sd <= 0:
                raise ValueError("a check has no error")
        time = None if saved["time"] is None else float(_finite(saved["time"]))
        baseline = Baseline(errors, covariance, int(saved["baseline"]["windows"]), float(saved["baseline"]["weight"]))
        return cls(baseline, travel, float(_finite(saved["check_age_s"])), time)


def _finite(saved: Any) -> np.ndarray:
    values = np.array(saved, float)
    if not np.isfinite(values).all():
        raise ValueError("a number is missing")
    return values
