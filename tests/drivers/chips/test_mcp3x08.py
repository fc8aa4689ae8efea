from types import SimpleNamespace

import pytest

from drivers.chips.mcp3x08 import Mcp3x08
from drivers.clock import VirtualClock
from drivers.errors import SensorError
from drivers.sim.mcp3x08 import SimulatedMcp3x08
from tests.support.signals import tone_feed, tones


@pytest.mark.parametrize(
    ("chip", "request_bytes", "reply", "code"),
    [
        ("mcp3008", (0x01, 0xD0, 0x00), [0xFF, 0xFA, 0x34], 0x234),
        ("mcp3208", (0x07, 0x40, 0), [0xFF, 0xEA, 0x34], 0xA34),
    ],
)
def test_frames_are_those_of_the_data_sheets(chip, request_bytes, reply, code):
    assert Mcp3x08(SimpleNamespace(xfer2={request_bytes: reply}.get), chip, 5).read() == code


@pytest.mark.parametrize("chip", ["mcp3008", "mcp3208"])
@pytest.mark.parametrize("channel", range(8))
def test_only_the_wired_channel_carries_the_signal(chip, channel):
    clock = VirtualClock()
    clock.sleep(1.2345)
    bus = SimulatedMcp3x08(tone_feed(), clock, chip=chip, channel=channel)
    converter = Mcp3x08(bus, chip, channel)
    assert (converter.read() / converter.codes - 0.5) * 3.3 == pytest.approx(tones([clock.now])[0, 3], abs=0.006)
    assert Mcp3x08(bus, chip, channel ^ 1).read() == 0


def test_a_floating_output_fails_the_null_bit():
    with pytest.raises(SensorError, match="DOUT"):
        Mcp3x08(SimpleNamespace(xfer2=lambda request: [0xFF] * 3), "mcp3208", 0).read()
