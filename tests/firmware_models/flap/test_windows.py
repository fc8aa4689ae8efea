import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from firmware_models.flap.windows import WindowCutter, windows_of


def cut(time, size):
    cutter = WindowCutter()
    windows = [one for at in range(0, len(time), size) for one in cutter.add({"time": time[at : at + size]})]
    return [one["time"].tolist() for one in [*windows, cutter.flush()]]


@given(st.lists(st.floats(-700, 700) | st.just(np.nan), min_size=1, max_size=60), st.integers(1, 20))
def test_windows_keep_every_dated_sample_whatever_the_block_size(steps, size):
    time = np.where(np.isnan(steps), np.nan, np.nancumsum(steps))
    windows = cut(time, size)
    assert windows == cut(time, len(time))
    assert [moment for one in windows for moment in one] == time[np.isfinite(time)].tolist()
    assert all(0 <= moment - one[0] < 600 for one in windows for moment in one)


def test_a_short_remainder_is_left_out_unless_it_is_all_there_is(caplog):
    def lengths(seconds):
        return [len(one["time"]) for one in windows_of({"time": np.arange(float(seconds))})]

    assert (lengths(601), lengths(1100), lengths(100)) == ([600], [600, 500], [100])
    assert not caplog.text
    assert lengths(700) == [600]
    assert "last 99 s" in caplog.text
