"""The collector as a process, against Mosquitto with its default settings."""

import json
import os
import resource
import signal
import socket
import sqlite3
from contextlib import closing

import pytest

from agent.settings.load import load_settings
from agent.settings.unit import MqttSettings
from agent.unit.link import DaemonLink
from agent.wire.connection import Connection
from agent.wire.events import Event
from drivers.clock import Clock
from tests.support.fleet import CollectorProcess, Speaker, publish
from tests.support.system import bladewatch, wait_until
from tests.support.unit import Subscriber, UnitProcess, write_settings


def pile_up(config, count):
    link = DaemonLink(load_settings(config), Clock())
    for _ in range(count):
        link.emit(Event("gap", link.clock.time(), {"message": "piled up"}, simulated=True))
    link.store.close()


def wait_until_published(broker, count):
    with Subscriber(broker.port) as watcher:
        watcher.wait_for(
            "status", where=lambda status: status.get("last_sequence", 0) - status.get("backlog", 0) >= count
        )


def held_by_unit(folder):
    with closing(sqlite3.connect(folder / "blade1-state" / "outbox.db")) as outbox:
        return [payload.decode() for (payload,) in outbox.execute("SELECT payload FROM events")]


def test_every_event_is_stored_once_though_collector_broker_and_unit_are_killed(tmp_path, broker):
    config = write_settings(tmp_path, broker.port)
    config.write_text(config.read_text().replace("[unit]\n", "[unit]\nstatus_every_s = 0.5\n"))
    pile_up(config, 10)
    with CollectorProcess(tmp_path, broker.url) as collector, UnitProcess(config) as unit:

        def restart_unit_with(count):
            unit.kill()
            pile_up(config, count)
            unit.start()

        def stored(count):
            wait_until(lambda: collector.health()["events"] >= count, what=f"{count} events")

        stored(10)
        collector.kill()
        restart_unit_with(1500)
        wait_until_published(broker, 1510)
        assert "messages are being dropped" in broker.log.read_text()
        collector.start()
        stored(1100)
        collector.kill()

        restart_unit_with(300)
        wait_until_published(broker, 1810)
        broker.kill()
        collector.start()
        assert collector.health()["events"] < 1810
        broker.start()
        stored(1810)

        assert unit.stop() == 0
        held = held_by_unit(tmp_path)
        stored(len(held))
        assert sorted(bladewatch("export", "--db", collector.db, "--format", "jsonl").stdout.splitlines()) == sorted(
            held
        )
        counts = collector.get("fleet")["counts"]
        assert (counts["missing_events"], counts["lost_events"]) == (0, 0)


def test_a_burst_that_mosquitto_drops_on_the_way_is_fetched_without_any_units_help(tmp_path, broker):
    unit = Speaker()
    with CollectorProcess(tmp_path, broker.url) as collector:
        collector.wait_for(receiving=True).process.send_signal(signal.SIGSTOP)
        publish(broker.port, *(unit.event(data={"padding": "x" * 5000}) for _ in range(3000)))
        collector.process.send_signal(signal.SIGCONT)
        collector.wait_for(events=3000)


def test_nothing_is_acknowledged_while_the_disk_is_full(tmp_path, broker):
    unit = Speaker()
    with CollectorProcess(tmp_path, broker.url) as collector:
        collector.wait_for(receiving=True)
        usual = resource.prlimit(collector.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(collector.process.pid, resource.RLIMIT_FSIZE, (40_000, usual[1]))
        publish(broker.port, *(unit.event(data={"padding": "x" * 50_000}) for _ in range(5)))
        wait_until(lambda: collector.health()["storage_problem"])
        assert (collector.health()["receiving"], collector.health()["events"]) == (False, 0)
        resource.prlimit(collector.process.pid, resource.RLIMIT_FSIZE, usual)
        # No unit is there to resend them, so they can only come from the broker's queue.
        collector.wait_for(events=5, receiving=True)


def test_what_waited_on_the_broker_is_no_proof_of_life_and_bad_messages_stop_nothing(tmp_path, broker):
    with CollectorProcess(tmp_path, broker.url) as collector:
        collector.wait_for(receiving=True).kill()
        publish(broker.port, *(Speaker(f"unit{n}").status(time=None) for n in range(100)), retain=True)
        collector.start().wait_for(receiving=True)
        unit = Speaker()
        publish(
            broker.port, unit.raw("event/gap", b"\0" * 3_000_000), unit.raw("status", b"{"), unit.status(), unit.event()
        )
        collector.wait_for(events=1, set_aside=2)
        states = collector.get("fleet")["counts"]["units"]
        assert (states["online"], states["unknown"]) == (1, 100)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_it_starts_with_the_broker_down_tells_systemd_and_ends_cleanly(tmp_path, make_broker, number):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        name = f"bladewatch-test-{os.getpid()}"
        systemd.bind(f"\0{name}")
        systemd.settimeout(60)
        with CollectorProcess(
            tmp_path, make_broker().url, env={**os.environ, "NOTIFY_SOCKET": f"@{name}"}
        ) as collector:
            assert [systemd.recv(100), systemd.recv(100)] == [b"READY=1", b"WATCHDOG=1"]
            collector.wait_for(receiving=False, broker_problem="Connection refused")
            assert collector.stop(number) == 0
    assert f"Page: {collector.url}/" in collector.log.read_text()
    assert "Traceback" not in collector.log.read_text()


def test_send_reaches_a_listening_unit_and_refuses_a_name_that_nobody_has(broker):
    unit, heard = Speaker("nacelle"), []
    publish(broker.port, unit.status(), retain=True)
    listener = Connection(MqttSettings(host="127.0.0.1", port=broker.port), "unit", on_message=heard.append)
    listener.subscribe(unit.id.topic("command"))
    sent = bladewatch("send", "lightning-seen", "north/t01/nacelle", "--note", "from the road", "--broker", broker.url)
    assert (sent.returncode, sent.stdout) == (0, "Sent to north/t01/nacelle.\n")
    wait_until(lambda: listener.exchange(0.05) or heard)
    command = json.loads(heard[0].payload)
    assert (command["command"], command["note"]) == ("lightning_seen", "from the road")
    mistyped = bladewatch("send", "inspection-done", "north/t10/nacelle", "--broker", broker.url)
    assert (mistyped.returncode, "no unit named north/t10/nacelle" in mistyped.stderr) == (2, True)
    listener.close()
