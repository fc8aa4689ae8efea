import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from drivers.sampling.align import Aligner
from drivers.sampling.batch import Batch, take_batches
from tests.support.signals import times_of, tones


def batch(start_s, period_s, channels):
    return Batch(start_s, period_s, tones(start_s + np.arange(100) * period_s)[:, channels])


def joined(motion_present, sound_present, period_s=0.001):
    aligner, blocks = Aligner(), []
    for step, (motion, sound) in enumerate(zip(motion_present, sound_present, strict=True)):
        if motion:
            aligner.add_motion(batch(10 + step * 100 * period_s, period_s, slice(0, 3)))
        if sound:
            aligner.add_sound(batch(10.0003 + step * 0.1, 0.001, slice(3, 4)))
        blocks += aligner.take(10.11 + step * 0.1)
    if not blocks:
        return np.empty(0), np.empty((0, 4))
    return np.concatenate([times_of(block) for block in blocks]), np.concatenate([block.samples for block in blocks])


@given(st.lists(st.tuples(st.booleans(), st.booleans()), min_size=1, max_size=40), st.floats(0.00098, 0.00102))
def test_whatever_is_lost_rows_are_evenly_spaced_and_each_value_is_at_its_time(present, period_s):
    times, rows = joined(*zip(*present, strict=True), period_s)
    assert np.nanmax(np.abs(rows - tones(times)), initial=0) < 0.01
    assert (np.abs(np.diff(times) - 0.001) < 0.006).all()


def test_both_sensors_fill_every_column():
    _, rows = joined([True] * 30, [True] * 30, 0.00101)
    assert len(rows) >= 2800
    assert np.isfinite(rows[5:]).all()


def test_either_sensor_goes_on_alone():
    _, rows = joined([True] * 10 + [False] * 20, [True] * 30)
    assert np.isnan(rows[1000:, :3]).all()
    assert np.isfinite(rows[1000:2400, 3]).sum() == 1400
    _, rows = joined([True] * 30, [False] * 30)
    assert np.isfinite(rows).sum(axis=0).tolist() == [3000, 3000, 3000, 0]


@given(st.lists(st.integers(0, 50), max_size=6), st.integers(1, 300))
def test_batches_cross_the_pipe_however_it_cuts_them(lengths, cut):
    sent = [Batch(1.5, 0.001, np.full((length, 3), length, np.float32), "overflow") for length in lengths]
    stream, buffer, received = b"".join(batch.encode() for batch in sent), bytearray(), []
    for start in range(0, len(stream), cut):
        buffer += stream[start : start + cut]
        received += take_batches(buffer)
    assert [(b.samples.tolist(), b.loss) for b in received] == [(b.samples.tolist(), b.loss) for b in sent]
    assert not buffer
