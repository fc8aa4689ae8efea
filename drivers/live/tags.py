"""What a live value means: its scale, its plausible range, and how it is averaged."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from drivers.tables.units import SIGNALS, Unit, convert

#: `held` keeps its last value until the next arrives; a `counter` gives a pulse whenever it rises.
Kind = Literal["mean", "angle", "held", "pulse", "counter"]

_KINDS: dict[str, Kind] = {
    "lightning": "pulse",
    "azimuth": "angle",
    "power_limit": "held",
    "rotor_speed_limit": "held",
}


def usual_kind(name: str) -> Kind:
    return "held" if name.startswith("flap_command") else _KINDS.get(name, "mean")


def is_measured(kind: Kind) -> bool:
    """Whether values of this kind keep coming. The others may rightly be silent for months."""
    return kind in ("mean", "angle")


@dataclass(frozen=True, kw_only=True)
class Tag:
    """A raw value, times `scale` plus `offset`, is in `unit`. `low` and `high` apply after conversion from that."""

    name: str
    kind: Kind = "mean"
    scale: float = 1.0
    offset: float = 0.0
    unit: Unit | None = None
    low: float = -math.inf
    high: float = math.inf

    def value(self, raw: float) -> float:
        """The reading in the product's unit; NaN if it is not plausible."""
        value = raw * self.scale + self.offset
        if self.name in SIGNALS and self.kind != "counter":
            value = float(convert(self.name, np.array([value]), self.unit)[0])
        return value if math.isfinite(value) and self.low <= value <= self.high else math.nan
