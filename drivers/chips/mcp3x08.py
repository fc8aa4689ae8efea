"""Microchip MCP3008 (10 bit) and MCP3208 (12 bit) converters over SPI, one conversion a transfer."""

from collections.abc import Sequence
from typing import Protocol

from drivers.errors import SensorError

BITS = {"mcp3008": 10, "mcp3208": 12}


class SpiBus(Protocol):
    def xfer2(self, values: Sequence[int]) -> Sequence[int]: ...


class Mcp3x08:
    def __init__(self, bus: SpiBus, chip: str, channel: int) -> None:
        self._transfer = bus.xfer2
        self.codes = 1 << BITS[chip]
        # A tuple, because spidev overwrites a list with the reply.
        if chip == "mcp3008":
            self._request = (0x01, 0x80 | channel << 4, 0x00)
        else:
            self._request = (0x06 | channel >> 2, (channel & 3) << 6, 0x00)

    def read(self) -> int:
        """A code from 0 to `codes` - 1. SPI has no acknowledgement; the null bit before the data is the only check."""
        reply = self._transfer(self._request)
        word = reply[1] << 8 | reply[2]
        if word & self.codes:
            raise SensorError("the converter does not answer; check its power, CS and DOUT wires, and microphone.chip")
        return word & (self.codes - 1)
