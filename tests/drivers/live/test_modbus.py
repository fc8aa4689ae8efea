import asyncio
import math
import socket
import struct
import threading

import pytest
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from drivers.clock import Clock
from tests.support.system import free_port
from tests.support.tables import read_until


def words(form, value):
    packed = struct.pack(f">{form}", value)
    return list(struct.unpack(f">{len(packed) // 2}H", packed))


class Controller:
    """A real Modbus server whose registers a test can change."""

    def __init__(self):
        self.port = free_port()
        self.registers = [*words("f", 8.5), *words("f", 1500.0)[::-1], *words("h", -25), 0, 0x3412, 0]
        self.functions = set()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self._server = None

    async def _answer(self, function, _start, _address, _count, registers, _written):
        self.functions.add(function)
        if function == 3:
            registers[: len(self.registers)] = self.registers

    async def _serve(self):
        bits = [SimData(0, values=[False, True], datatype=DataType.BITS)]
        holding = [SimData(0, values=list(self.registers), datatype=DataType.REGISTERS)]
        inputs = [SimData(0, values=12.25, datatype=DataType.FLOAT64)]
        device = SimDevice(1, (bits, list(bits), holding, inputs), action=self._answer)
        self._server = ModbusTcpServer(device, address=("127.0.0.1", self.port))
        await self._server.serve_forever(background=True)

    def start(self):
        asyncio.run_coroutine_threadsafe(self._serve(), self._loop).result()

    def stop(self):
        asyncio.run_coroutine_threadsafe(self._server.shutdown(), self._loop).result()

    def end(self):
        self.stop()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def section(self, **tags):
        tags = {"wind_speed": {"address": 0, "type": "float32"}} | tags
        return {"host": "127.0.0.1", "port": self.port, "poll_s": 0.1, "tags": tags}


@pytest.fixture
def controller():
    controller = Controller()
    controller.start()
    yield controller
    controller.end()


def test_types_orders_scales_and_areas_with_reads_only(controller, connect):
    section = controller.section(
        power={"address": 2, "type": "float32", "word_order": "little", "unit": "W"},
        pitch={"address": 4, "type": "int16", "scale": 0.1},
        swapped={"address": 6, "type": "uint16", "byte_order": "little"},
        flag={"address": 6, "bit": 1},
        rotor_speed={"address": 0, "type": "float64", "area": "input"},
        coil={"address": 1, "area": "coil"},
        contact={"address": 0, "area": "discrete"},
    )
    source = connect("modbus", section)
    row = read_until(source, len)[0]
    expected = {"wind_speed": 8.5, "power": 1.5, "pitch": -2.5, "swapped": 0x1234, "flag": 1, "rotor_speed": 12.25}
    assert row.values == pytest.approx(expected | {"coil": 1, "contact": 0})
    assert (source.health().state, source.simulated) == ("ok", False)
    assert controller.functions <= {1, 2, 3, 4}


@pytest.mark.parametrize(
    ("tag", "advice"),
    [
        ({"address": 2, "type": "float32"}, "word_order"),
        ({"address": 4, "type": "int16", "min": 0}, "-25, which is not plausible"),
        ({"address": 7, "type": "float64"}, "no such address"),
        ({"address": 40003, "type": "int16"}, "usually address 2"),
    ],
)
def test_a_wrong_tag_is_missing_and_explained_while_the_others_work(controller, connect, tag, advice):
    source = connect("modbus", controller.section(power=tag, pitch={"address": 6, "bit": 1}))
    values = read_until(source, len)[0].values
    assert math.isnan(values["power"])
    assert (values["wind_speed"], values["pitch"]) == (8.5, 1)
    assert source.health().state == "degraded"
    assert advice in source.health().detail


def test_lightning_is_seen_long_before_its_step_ends(controller, connect):
    source = connect("modbus", controller.section(lightning={"address": 5, "bit": 0}), step_s=600)
    read_until(source, lambda _: source.health().state == "ok")
    assert source.take_pulses() == []
    controller.registers[5] = 1
    read_until(source, lambda _: source.take_pulses())


def test_an_outage_goes_stale_and_mends_itself(controller, connect):
    source = connect("modbus", controller.section(), stale_after_s=0.5)
    read_until(source, len)
    controller.stop()
    read_until(source, lambda _: source.health().stale and "cannot connect" in source.health().detail)
    controller.registers[:2] = words("f", 3.0)
    controller.start()
    read_until(source, lambda rows: rows and rows[-1].values["wind_speed"] == 3 and source.health().state == "ok")


def test_a_server_that_never_answers_holds_nobody_up(controller, connect):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        source = connect("modbus", controller.section() | {"port": mute.getsockname()[1], "timeout_s": 0.3})
        assert read_until(source, lambda _: "no valid answer" in source.health().detail) == []


def test_rows_go_on_when_the_wall_clock_steps(controller, connect):
    class SteppingClock(Clock):
        offset = 0

        def time(self):
            return super().time() + self.offset

    clock = SteppingClock()
    source = connect("modbus", controller.section(), clock=clock)
    for clock.offset in (0, -86400, 86400):
        read_until(source, lambda rows: rows and abs(rows[-1].time - clock.time()) < 100)
