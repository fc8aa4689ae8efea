"""What a sampler hands on, and its form in the pipe between processes."""

import json
import struct
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

BATCH_S = 0.1
NOMINAL_PERIOD_S = 0.001
_LENGTHS = struct.Struct("<II")


@dataclass
class Batch:
    """Evenly spaced samples from monotonic `start_s`, NaN where missing. One with no samples is a sign of life."""

    start_s: float
    period_s: float
    samples: np.ndarray
    #: Why samples were lost just before or within this batch, in a word or two.
    loss: str | None = None
    #: What is wrong with the sensor now, for a technician.
    problem: str | None = None
    figures: dict[str, Any] = field(default_factory=dict)

    @property
    def end_s(self) -> float:
        """The time of the sample that would come next."""
        return self.start_s + len(self.samples) * self.period_s

    def encode(self) -> bytes:
        header = json.dumps({**vars(self), "samples": self.samples.shape}).encode()
        body = self.samples.astype("<f4").tobytes()
        return _LENGTHS.pack(len(header), len(body)) + header + body


class Sampler(Protocol):
    def next_batch(self) -> Batch:
        """Sample for about BATCH_S. Faults are reported in the batch, not raised."""


def take_batches(received: bytearray) -> list[Batch]:
    """Remove the whole batches from the front of `received`."""
    batches = []
    while len(received) >= _LENGTHS.size:
        header_bytes, body_bytes = _LENGTHS.unpack_from(received)
        body_start = _LENGTHS.size + header_bytes
        if len(received) < body_start + body_bytes:
            break
        header = json.loads(received[_LENGTHS.size : body_start])
        samples = np.frombuffer(received[body_start : body_start + body_bytes], "<f4").reshape(header["samples"])
        batches.append(Batch(**{**header, "samples": samples}))
        del received[: body_start + body_bytes]
    return batches
