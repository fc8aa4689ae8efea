import pytest

from drivers.clock import VirtualClock
from drivers.live import Pulse, Row
from drivers.live.timed import TimedRows


def passed(timed, times, **options):
    return [out.time for time in times for out in timed.add(Row(time, {"x": 1.0}), **options)]


def test_rows_at_the_step_pass_once_each_with_their_own_times():
    assert passed(TimedRows(60, VirtualClock()), [7, 67, 67, 7, 127, 600]) == [7, 67, 127, 600]


def test_faster_rows_are_averaged_and_the_last_step_closes_when_they_stop():
    clock = VirtualClock()
    timed = TimedRows(60, clock)
    assert [out for time in range(0, 120, 10) for out in timed.add(Row(time, {"x": time}))] == [Row(0, {"x": 25})]
    assert timed.idle() == []
    clock.sleep(61)
    assert timed.idle() == [Row(60, {"x": 85})]


@pytest.mark.parametrize("spacing", [10, 60])
def test_resuming_repeats_no_step(spacing):
    timed = TimedRows(60, VirtualClock())
    timed.resume_after(60_000)
    assert passed(timed, range(0, 60_181, spacing), backlog=True)[:2] == [60_060, 60_120]


def test_one_row_from_the_future_does_not_mute_the_source():
    assert passed(TimedRows(60, VirtualClock()), [0, 60, 1e9, 120, 180, 240, 300]) == [0, 60, 1e9, 120, 180, 240, 300]


def test_a_resent_history_is_not_taken_for_a_clock_set_back():
    times = list(range(0, 60_000, 600))
    assert passed(TimedRows(600, VirtualClock()), times + times) == times


def test_a_strike_in_a_late_row_is_not_lost():
    timed = TimedRows(60, VirtualClock())
    passed(timed, [0, 60])
    assert timed.add(Row(60, {"lightning": 1})) == timed.add(Row(60, {"lightning": 1})) == []
    assert timed.take_pulses() == [Pulse("lightning", 60)]


def test_a_counter_in_timed_rows_becomes_its_rise():
    timed = TimedRows(60, VirtualClock(), {"n": "counter"})
    rows = [out for at, count in enumerate([4, 4, 5, 5]) for out in timed.add(Row(60 * at, {"n": count}))]
    assert [row.values["n"] for row in rows] == [0, 0, 1, 0]
