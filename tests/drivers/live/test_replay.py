import pytest

from drivers.clock import VirtualClock
from drivers.live.file_rows import ScadaFormat
from drivers.live.replay import ReplayedFile
from drivers.tables import TableOptions, read_scada
from tests.support.tables import assert_same_rows, csv_text, drain, records, write

ROWS = records()


def replay(path, speed, clock):
    return ReplayedFile(path, ScadaFormat(TableOptions()), speed=speed, step_s=600, clock=clock)


def test_a_replay_gives_the_files_rows_says_it_is_one_and_ends_stale(tmp_path):
    path, clock = write(tmp_path, csv_text(ROWS[::-1] + ROWS[:3])), VirtualClock()
    source = replay(path, 0, clock)
    assert_same_rows(drain(source), read_scada(path))
    assert source.simulated
    clock.sleep(11)
    assert source.health().stale
    assert "end of the file" in source.health().detail


def test_speed_sets_the_pace_and_gaps_are_not_waited_out(tmp_path):
    clock = VirtualClock()
    source = replay(write(tmp_path, csv_text(ROWS[:10] + ROWS[40:])), 600, clock)
    rows = []
    while len(rows) < 18:
        before = clock.now
        rows += source.read()
        assert clock.now - before <= 0.3
    assert clock.now == pytest.approx(18, abs=0.1)


def test_a_replay_resumes_and_waits_for_its_file(tmp_path):
    source = replay(tmp_path / "export.csv", 6000, VirtualClock())
    source.resume_after(ROWS[44][0].timestamp())
    assert (source.read(), source.health().state) == ([], "failed")
    write(tmp_path, csv_text(ROWS))
    assert [row.time for row in drain(source, 25)] == [row[0].timestamp() for row in ROWS[45:]]
