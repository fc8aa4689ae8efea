"""Monitors that die or hang, and the watchdog."""

import logging
import socket
import threading
from contextlib import suppress

import pytest

from agent.errors import UsageError
from agent.logs import BURST, WINDOW_S, RepeatFilter
from drivers.clock import VirtualClock
from tests.support.scripted import note, scripted_daemon, scripted_monitor, stored_events
from tests.support.unit import Subscriber


@pytest.fixture
def systemd(tmp_path_factory, monkeypatch):
    """Reads what the daemon has told a socket of this test's own."""
    path = str(tmp_path_factory.mktemp("n") / "notify")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(path)
        listener.setblocking(False)
        monkeypatch.setenv("NOTIFY_SOCKET", path)
        heard = []

        def read():
            with suppress(BlockingIOError):
                while True:
                    heard.append(listener.recv(4096).decode().split("\n")[0])
            return heard

        yield read


def test_a_monitor_that_dies_raises_one_alarm_and_is_rebuilt(tmp_path):
    clock = VirtualClock()

    def crash_for_a_minute():
        if 1 < clock.now < 60:
            raise ZeroDivisionError("a bug")

    daemon = scripted_daemon(tmp_path, monitors=[scripted_monitor(crash_for_a_minute)], clock=clock)
    while clock.now < 30:
        daemon.runners[0].step()
    status = daemon.status.current()
    assert status["sensors"]["scripted"]["state"] == status["monitors"]["scripted"]["state"] == "failed"
    while clock.now < 900:
        daemon.runners[0].step()
    assert [event["data"]["state"] for event in stored_events(daemon)] == ["raised", "cleared"]
    assert daemon.status.current()["monitors"]["scripted"]["state"] == "running"


def test_a_hung_monitor_starves_the_watchdog_tells_the_operator_and_ends_the_process(tmp_path, broker, systemd):
    release, fed_at_hang = threading.Event(), []

    def hang_once_fed():
        if "WATCHDOG=1" in systemd():
            fed_at_hang.append(systemd().count("WATCHDOG=1"))
            release.wait()

    monitors = [scripted_monitor(hang_once_fed), scripted_monitor(name="sound")]
    with Subscriber(broker.port) as subscriber:
        try:
            assert scripted_daemon(tmp_path, broker.port, monitors).run(lambda: False, hung_after_s=3) == 1
        finally:
            release.set()
        assert "no progress" in subscriber.wait_for("alarm/monitor/scripted")[0]["data"]["message"]
    assert (systemd()[0], systemd()[-1]) == ("READY=1", "STOPPING=1")
    assert systemd().count("WATCHDOG=1") <= fed_at_hang[0] + 1


def test_turning_a_dead_sensor_off_clears_its_alarm_but_no_alarm_about_the_turbine(tmp_path):
    daemon = scripted_daemon(tmp_path)
    for kind in ("sensor/microphone", "sensor/wind_speed", "monitor/flap", "monitor/scripted", "restart"):
        daemon.link.set_alarm(note("raised", kind), raised=True)
    daemon.close()
    assert scripted_daemon(tmp_path).status.current()["alarms"] == ["monitor/scripted", "restart"]


def test_two_daemons_cannot_share_a_state_folder(tmp_path):
    first = scripted_daemon(tmp_path)
    with pytest.raises(UsageError, match="another bladewatch"):
        scripted_daemon(tmp_path)
    first.close()


def test_a_log_line_repeats_only_so_often_and_then_says_how_many_were_held_back():
    clock = VirtualClock()
    limit = RepeatFilter(clock.monotonic)
    records = [logging.makeLogRecord({"msg": "lost %d", "args": (number,)}) for number in range(101)]
    assert sum(map(limit.filter, records[:100])) == BURST
    clock.sleep(WINDOW_S)
    assert limit.filter(records[100])
    assert records[100].getMessage() == "lost 100 (90 more like this were not logged)"
