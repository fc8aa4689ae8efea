"""An SPI bus with one simulated MCP3008 or MCP3208 on it, behind spidev's calls."""

import errno
import os
from collections.abc import Sequence
from functools import cache

import numpy as np

from drivers.chips.mcp3x08 import BITS
from drivers.clock import Clock
from drivers.sim.faults import FaultSchedule
from drivers.sim.feed import Feed

_FRAME_BITS = 24
_STEPS_PER_S = 4000
_RENDER_STEPS = 1000
_SLOW_TRANSFER_S = 0.004


class SimulatedMcp3x08:
    """The microphone rests at half the reference on `channel`; the other inputs are grounded."""

    def __init__(
        self,
        feed: Feed,
        clock: Clock,
        faults: FaultSchedule | None = None,
        *,
        chip: str = "mcp3208",
        channel: int = 0,
        reference_v: float = 3.3,
    ) -> None:
        self._feed, self._clock, self._faults = feed, clock, faults or FaultSchedule()
        self._bits, self._channel, self._reference_v = BITS[chip], channel, reference_v
        self._top = (1 << self._bits) - 1
        self._rendered: list[float] = []
        self._rendered_from = 0

    def xfer2(self, values: Sequence[int]) -> Sequence[int]:
        now = self._clock.monotonic()
        channel, clocks_left = _decode_request(tuple(values))
        code = self._convert(now) if channel == self._channel else 0
        if faults := self._faults.active(now):
            if "dead_bus" in faults or "bus_error" in faults:
                raise OSError(errno.EIO, os.strerror(errno.EIO))
            if "unplugged" in faults:
                return [0xFF] * 3
            self._clock.sleep(_SLOW_TRANSFER_S if "slow_bus" in faults else 0)
            code = self._top if "saturated" in faults else 0 if "stuck" in faults else code
        # The output floats, here high, until the null bit; the code follows it for as long as the clock runs.
        word = (-1 << self._bits + 1 | code) << _FRAME_BITS >> _FRAME_BITS + self._bits + 1 - clocks_left
        return [word >> 16 & 0xFF, word >> 8 & 0xFF, word & 0xFF]

    def _convert(self, now: float) -> int:
        position = now * _STEPS_PER_S - self._rendered_from
        if position >= len(self._rendered) - 1:
            self._render(int(now * _STEPS_PER_S))
            position = now * _STEPS_PER_S - self._rendered_from
        index = int(position)
        before = self._rendered[index]
        return int(before + (position - index) * (self._rendered[index + 1] - before))

    def _render(self, first: int) -> None:
        volts = np.nan_to_num(self._feed.at((first + np.arange(_RENDER_STEPS)) / _STEPS_PER_S, slice(3, 4))[:, 0])
        self._rendered = np.clip((volts / self._reference_v + 0.5) * (self._top + 1), 0, self._top).tolist()
        self._rendered_from = first


@cache
def _decode_request(request: tuple[int, ...]) -> tuple[int | None, int]:
    """The single-ended channel asked for, and the clocks left from the null bit on."""
    word = int.from_bytes(bytes(request))
    after_start = word.bit_length() - 1
    if after_start < 5:
        return None, 0
    selection = word >> after_start - 4 & 0xF
    return selection & 7 if selection & 8 else None, after_start - 5
