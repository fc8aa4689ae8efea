import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.chips import mpu9250
from drivers.chips.buses import open_i2c
from drivers.chips.mpu9250 import FifoError, Mpu9250, decode_frames
from drivers.clock import VirtualClock
from drivers.errors import SensorError
from drivers.sim.mpu9250 import SimulatedMpu9250
from tests.support.signals import tone_feed

counts = st.integers(-32768, 32767)


def started(**options):
    clock = VirtualClock()
    bus = SimulatedMpu9250(tone_feed(options.pop("gain", 1.0)), clock, **options)
    chip = Mpu9250(bus, 0x68, clock)
    chip.start()
    return chip, bus, clock


def test_a_frame_is_big_endian_at_2048_counts_a_g():
    assert decode_frames(bytes.fromhex("0800 f800 7fff 0bb8"), 3000).tolist() == [[1.0, -1.0, 32767 / 2048]]


@given(st.lists(st.tuples(counts, counts, counts), max_size=56), counts)
def test_any_aligned_frames_decode_exactly(frames, temperature):
    data = b"".join(struct.pack(">4h", *frame, temperature) for frame in frames)
    assert (decode_frames(data, temperature) * 2048).tolist() == [list(frame) for frame in frames]


@given(st.binary(max_size=64), counts)
def test_any_bytes_give_frames_in_range_or_a_refusal(data, temperature):
    try:
        frames = decode_frames(data, temperature)
    except FifoError as error:
        assert str(error) == "misalignment"
    else:
        assert frames.shape == (len(data) / 8, 3)
        assert (np.abs(frames) <= 16).all()


@pytest.mark.parametrize("shift", range(1, 8))
def test_a_shift_by_any_number_of_bytes_is_seen(shift):
    noise = np.random.default_rng(shift).normal([0, 2048, 9000], 9, (21, 3)).astype(int)
    data = b"".join(struct.pack(">4h", *frame, 3000) for frame in noise)
    with pytest.raises(FifoError):
        decode_frames(data[shift : shift + 160], 3000)


@pytest.mark.parametrize("chip_id", mpu9250.PARTS)
def test_each_compatible_part_samples_at_1_khz_and_16_g(chip_id):
    chip, _, clock = started(chip_id=chip_id, gain=100.0)
    clock.sleep(0.05)
    assert chip.frames_waiting() == 50
    assert np.abs(chip.read_frames(50)).max() == 16
    assert chip.settings_hold()


def test_an_unknown_part_is_refused_by_its_id():
    with pytest.raises(SensorError, match="0x75"):
        started(chip_id=0x75)


def test_a_setting_that_does_not_stick_is_named():
    class Deaf(SimulatedMpu9250):
        def write_byte_data(self, address, register, value):
            super().write_byte_data(address, register, 0 if register == mpu9250.ACCEL_CONFIG else value)

    clock = VirtualClock()
    with pytest.raises(SensorError, match="0x1C reads 0x00"):
        Mpu9250(Deaf(tone_feed(), clock), 0x68, clock).start()


def test_an_overflow_after_the_count_was_read_is_caught_by_the_flag():
    chip, _, clock = started()
    clock.sleep(0.02)
    waiting = chip.frames_waiting()
    clock.sleep(0.2)
    with pytest.raises(FifoError, match="overflow"):
        chip.read_frames(waiting)


def test_a_missing_bus_names_the_line_to_add():
    with pytest.raises(SensorError, match=r"/dev/i2c-987.*dtparam=i2c_arm=on"):
        open_i2c(987)
