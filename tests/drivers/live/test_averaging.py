import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.live import Pulse, Row
from drivers.live.averaging import Averager


def average(samples, kinds, period_s=1.0):
    averager = Averager(10, kinds, period_s)
    rows = [row for time, values in samples for row in averager.add(Row(time, values))]
    return rows + averager.flush(), averager.take_pulses()


def test_rows_are_means_dated_by_the_start_of_their_step():
    rows, _ = average([(time, {"x": time}) for time in range(20)], {"x": "mean"})
    assert rows == [Row(0, {"x": 4.5}), Row(10, {"x": 14.5})]


@pytest.mark.parametrize("period_s", [1.0, None])
@pytest.mark.parametrize(("good", "enough"), [(4, False), (5, True)])
def test_half_of_a_steps_samples_must_be_good(period_s, good, enough):
    samples = [(time, {"x": 1.0} | ({"y": 2.0} if time < 10 + good else {})) for time in range(20)]
    rows, _ = average(samples, {"x": "mean", "y": "mean"}, period_s)
    assert math.isnan(rows[1].values["y"]) != enough


def test_samples_that_come_in_bursts_still_fill_a_step():
    rows, _ = average([(time // 5 * 2 + time % 5 / 1000, {"x": 1.0}) for time in range(100)], {"x": "mean"}, None)
    assert [row.values["x"] for row in rows] == [1] * 4


def test_angles_average_across_north():
    rows, _ = average([(time, {"azimuth": (350 + 30 * (time % 2)) % 360}) for time in range(10)], {"azimuth": "angle"})
    assert rows[0].values["azimuth"] == pytest.approx(5)


def test_a_short_pulse_shows_at_once_and_in_its_row():
    averager = Averager(600, {"lightning": "pulse"}, 1)
    for time, value in enumerate([0, 1, math.nan, 1, 0]):
        assert averager.add(Row(time, {"lightning": value})) == []
    assert averager.take_pulses() == [Pulse("lightning", 1)]
    assert averager.close_before(600) == [Row(0, {"lightning": 1})]


def test_a_publisher_of_strikes_alone_gives_a_pulse_for_each():
    _, pulses = average([(0, {"lightning": 1}), (500, {"lightning": 1})], {"lightning": "pulse"}, None)
    assert [pulse.time for pulse in pulses] == [0, 500]


def test_a_counter_pulses_when_it_rises_but_not_when_first_read_or_reset():
    rows, pulses = average([(time, {"n": count}) for time, count in enumerate([7, 7, 9, 0, 0])], {"n": "counter"})
    assert (rows, pulses) == ([Row(0, {"n": 2})], [Pulse("n", 2)])


def test_a_limit_is_held_but_gives_no_row_by_itself():
    samples = [(0, {"limit": 900}), *((time, {"x": 1}) for time in range(10, 20))]
    assert average(samples, {"x": "mean", "limit": "held"})[0] == [Row(10, {"x": 1, "limit": 900})]


def test_ten_hertz_in_unix_time_has_one_sample_a_step():
    averager = Averager(0.1, {"x": "mean"})
    rows = [row for tick in range(1000) for row in averager.add(Row(1.7e9 + tick / 10, {"x": tick}))]
    assert [row.values["x"] for row in rows] == list(range(999))


@given(st.lists(st.integers(-100_000, 100_000), max_size=4))
def test_rows_come_again_after_any_steps_of_the_clock(jumps):
    averager, time = Averager(10, {"x": "mean"}, 1), 1_000_000
    for jump in [0, *jumps]:
        time += jump
        rows = [row for tick in range(40) for row in averager.add(Row(time + tick, {"x": 1}))]
        assert sum(time <= row.time < time + 40 for row in rows) >= 2
        time += 40
