"""Reads tags from a Modbus TCP server. Only the four read functions are ever sent."""

import logging
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException

from drivers.errors import InputError
from drivers.live.tags import Tag

Area = Literal["holding", "input", "coil", "discrete"]
ValueType = Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"]
Order = Literal["big", "little"]

_MAX_REGISTERS = 125
_FIRST_NUMBERED_REGISTER = 30001
_BAD_REQUEST = (1, 2, 3)
# A round number read with its words swapped comes out this small, and would pass for zero.
_SMALLEST_REAL_FLOAT = 1e-20
_REFUSALS = {
    1: "the server does not offer this area",
    2: "the server has no such address",
    4: "the server reports a failure of its own",
    6: "the server is busy",
    10: "the gateway has no path to the device; check device_id",
    11: "the device behind the gateway does not answer; check device_id",
}

# The library logs every failed attempt; the source's health says it once.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)


@dataclass(frozen=True, kw_only=True)
class ModbusTag(Tag):
    """`address` counts from 0, as on the wire. `bit` picks one bit of an integer, 0 being the lowest."""

    address: int
    area: Area = "holding"
    type: ValueType = "uint16"
    word_order: Order = "big"
    byte_order: Order = "big"
    bit: int | None = None

    @property
    def end(self) -> int:
        return self.address + (1 if self.area in ("coil", "discrete") else int(self.type[-2:]) // 16)

    def decode(self, registers: list[int]) -> float | str:
        if self.area in ("coil", "discrete"):
            return float(registers[0])
        if self.byte_order == "little":
            registers = [(word >> 8) | (word & 0xFF) << 8 for word in registers]
        data_type = ModbusTcpClient.DATATYPE[self.type.upper()]
        value = ModbusTcpClient.convert_from_registers(registers, data_type, self.word_order)
        assert isinstance(value, int | float)
        if 0 < abs(value) < _SMALLEST_REAL_FLOAT:
            return f"reads {value:.3g}; check its word_order, type and address"
        return float(value if self.bit is None else int(value) >> self.bit & 1)


class ModbusServer:
    range_hint = "check its word_order, type, scale and address"

    def __init__(self, host: str, port: int, tags: Sequence[ModbusTag], *, device_id: int, timeout_s: float) -> None:
        self.place = f"Modbus server {host}:{port}"
        self.tags = tags
        self._device_id = device_id
        self._client = ModbusTcpClient(host, port=port, timeout=timeout_s, retries=0)
        self._groups = _neighbours(tags)

    def poll(self) -> dict[str, float | str]:
        try:
            if not self._client.connect():
                raise InputError("cannot connect; check the host, the port and the cable")
            return {name: value for group in self._groups for name, value in self._read(group).items()}
        except (ModbusException, OSError, UnicodeError, struct.error, IndexError):
            # A late answer must not be taken for the answer to the next question.
            self._client.close()
            raise InputError("no valid answer; check device_id, the port and the link") from None

    def _read(self, group: Sequence[ModbusTag]) -> dict[str, float | str]:
        first, count = group[0].address, max(tag.end for tag in group) - group[0].address
        request = {
            "holding": self._client.read_holding_registers,
            "input": self._client.read_input_registers,
            "coil": self._client.read_coils,
            "discrete": self._client.read_discrete_inputs,
        }[group[0].area]
        response = request(first, count=count, device_id=self._device_id)
        if response.isError():
            if len(group) > 1 and response.exception_code in _BAD_REQUEST:
                return {name: value for tag in group for name, value in self._read([tag]).items()}
            return {tag.name: _refusal(tag, response.exception_code) for tag in group}
        words = list(map(int, response.bits)) if group[0].area in ("coil", "discrete") else response.registers
        if len(words) < count:
            return {tag.name: "the server's answer is too short" for tag in group}
        return {tag.name: tag.decode(list(words[tag.address - first : tag.end - first])) for tag in group}

    def close(self) -> None:
        self._client.close()


def _neighbours(tags: Sequence[ModbusTag]) -> list[list[ModbusTag]]:
    """Tags that one request can read. Registers between tags are never asked for: servers often refuse them."""
    groups: list[list[ModbusTag]] = []
    for tag in sorted(tags, key=lambda tag: (tag.area, tag.address)):
        last = groups[-1] if groups and groups[-1][0].area == tag.area else None
        if last and tag.address <= max(other.end for other in last) and tag.end - last[0].address <= _MAX_REGISTERS:
            last.append(tag)
        else:
            groups.append([tag])
    return groups


def _refusal(tag: ModbusTag, code: int) -> str:
    reason = f"{_REFUSALS.get(code, f'the server refuses with exception {code}')} ({tag.area} {tag.address})"
    if code == 2 and tag.address >= _FIRST_NUMBERED_REGISTER:
        return f"{reason}; a manual's register {tag.address} is usually address {tag.address % 10000 - 1}"
    return reason
