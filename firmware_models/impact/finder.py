"""From samples to weighed candidates. Training and detection both run this."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from firmware_models.errors import ModelError
from firmware_models.impact.channel import FRAME, Channel
from firmware_models.impact.evidence import Evidence, weigh
from firmware_models.impact.excerpt import AFTER, BEFORE, Excerpt, cut_excerpt
from firmware_models.impact.faults import Suspicion
from firmware_models.impact.findings import CHANNELS, MIC
from firmware_models.impact.rotor import Rotor
from firmware_models.impact.trigger import Trigger
from firmware_models.onnx_graph import OnnxGraph

SLOWEST_HZ = 400.0
FASTEST_HZ = 200_000.0
_FASTEST_UNAVERAGED_HZ = 1400.0
_LARGEST_PIECE = 256 * FRAME


@dataclass(frozen=True, eq=False)
class Candidate:
    """`position` is that of sample BEFORE of the excerpts."""

    position: int
    excerpts: Mapping[int, Excerpt]
    evidence: Evidence

    @property
    def onset(self) -> int:
        return self.position - BEFORE + self.evidence.onset


class Finder:
    """A faster signal is averaged down to about 1 kHz; `rate_hz` and positions are those of the result."""

    def __init__(self, shapes: OnnxGraph | None, rate_hz: float) -> None:
        if not SLOWEST_HZ <= rate_hz <= FASTEST_HZ:
            raise ModelError(
                f"impact detection needs {SLOWEST_HZ:g} to {FASTEST_HZ:g} samples a second, not {rate_hz:g}"
            )
        self.shapes = shapes
        self.averaged = int(np.ceil(rate_hz / _FASTEST_UNAVERAGED_HZ))
        self.rate_hz = rate_hz / self.averaged
        self.channels: dict[int, Channel] = {}
        self.rotor = Rotor()
        self.position = 0
        self._trigger = Trigger()
        self._suspicion = Suspicion()
        self._waiting = np.empty((len(CHANNELS), 0), np.float32)

    def feed(self, block: np.ndarray) -> Iterator[Candidate]:
        """Candidates in order; with no `shapes`, only the background is learned. The iterator must be exhausted."""
        if block.ndim != 2 or block.shape[1] != len(CHANNELS):
            raise ValueError(f"a block has the shape (n, {len(CHANNELS)}), not {block.shape}")
        piece, frame = _LARGEST_PIECE * self.averaged, FRAME * self.averaged
        for start in range(0, len(block), piece):
            rows = block[start : start + piece].T
            if self._waiting.size or rows.dtype != np.float32 or rows.strides[1] != rows.itemsize:
                with np.errstate(over="ignore"):
                    rows = np.ascontiguousarray(np.concatenate([self._waiting, rows], axis=1, dtype=np.float32))
            whole = rows.shape[1] // frame * frame
            self._waiting = rows[:, whole:].copy()
            if whole:
                self._push(rows[:, :whole])
                yield from self._candidates()

    def padding(self) -> np.ndarray:
        """The missing samples to feed so that every candidate comes out."""
        return np.full(((AFTER + 2 * FRAME) * self.averaged, len(CHANNELS)), np.nan, np.float32)

    def _push(self, rows: np.ndarray) -> None:
        if self.averaged > 1:
            with np.errstate(over="ignore", invalid="ignore"):
                rows = rows.reshape(len(CHANNELS), -1, self.averaged).mean(axis=2)
        for index, row in enumerate(rows):
            if index not in self.channels and not np.isnan(row).all():
                self.channels[index] = Channel(self.rate_hz, self.position)
        start, self.position = self.position, self.position + rows.shape[1]
        self._trigger.push(
            {index: channel.push(rows[index]) for index, channel in self.channels.items()}, rows.shape[1]
        )
        for index in self.channels.keys() - {MIC}:
            self.rotor.push(index, start, self.channels[index].raw.read(start, self.position))

    def _candidates(self) -> Iterator[Candidate]:
        nominees = self._trigger.nominees
        while nominees and nominees[0] + AFTER <= self.position:
            position = nominees.popleft()
            if self.shapes is None or not self._trigger.confirms(position):
                continue
            cut = {index: cut_excerpt(self.channels[index], position) for index in sorted(self.channels)}
            excerpts = {index: excerpt for index, excerpt in cut.items() if excerpt is not None}
            if excerpts:
                yield Candidate(
                    position, excerpts, weigh(excerpts, self.shapes, self._suspicion, position / self.rate_hz)
                )
