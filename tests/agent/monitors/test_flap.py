import json
from contextlib import closing

import numpy as np
import pytest
from paho.mqtt.publish import multiple

from agent.errors import UsageError
from agent.monitors.flap import FlapMonitor
from agent.monitors.memory_link import MemoryLink
from drivers.clock import Clock, VirtualClock
from drivers.loads import read_loads
from firmware_models.flap.classifier import FlapClassifier
from firmware_models.flap.model import load_flap_model
from firmware_models.flap.windows import windows_of
from tests.support.loads import CHECK, joined, window, write_csv
from tests.support.system import wait_until
from tests.support.unit import Subscriber, UnitProcess, make_settings, write_settings

MODEL = load_flap_model()
STUCK = [window(run, positions=(0, 1, 0)) for run in range(3)]


@pytest.fixture
def link():
    return MemoryLink(VirtualClock())


def watch(tmp_path, link, seconds, **flap):
    monitor = FlapMonitor(make_settings(tmp_path, flap=flap), link, MODEL)
    end = link.clock.now + seconds
    while link.clock.now < end:
        monitor.step()
    monitor.close()
    return monitor


def follow(tmp_path, link, windows, seconds=15):
    write_csv(tmp_path / "loads.csv", joined(windows, 1_700_000_000))
    return watch(tmp_path, link, seconds, source="csv", file=tmp_path / "loads.csv", stale_after_s=10)


def flaps(link):
    return [event.data for event in link.events if event.kind == "flap"]


def alarms(link, kind):
    return [event.data["state"] for event in link.events if event.kind == kind]


@pytest.mark.parametrize("fault", ["AF_Off_Fault", "AF_On_50pc"])
def test_a_simulated_fault_raises_its_blades_alarm_which_clears_once_mended(tmp_path, link, fault):
    monitor = watch(
        tmp_path, link, 34, source="sim", simulation={"speed": 150, "fault": fault, "blade": 3, "fault_windows": 4}
    )
    raised, cleared = (event for event in link.events if event.category == "alarm")
    assert (raised.kind, raised.data["flap_state"], raised.simulated) == ("flap/3", fault, True)
    assert (cleared.kind, cleared.data["state"]) == ("flap/3", "cleared")
    assert [event.time - link.clock.wall_offset for event in (raised, cleared)] == pytest.approx([16, 32], abs=0.6)
    assert monitor.status().sensors["loads"].state == "ok"


def test_a_followed_file_gives_what_classify_gives(tmp_path, link):
    follow(tmp_path, link, [window(), window(1, commands=CHECK, positions=CHECK / 2), window(2, commands=(1, 1, 1))])
    classifier = FlapClassifier(MODEL)
    verdicts = [one for part in windows_of(read_loads(tmp_path / "loads.csv")) for one in classifier.classify(part)]
    assert [data["state"] for data in flaps(link)] == [verdict.state for verdict in verdicts]
    assert [data["confidence"] for data in flaps(link)] == pytest.approx([one.confidence for one in verdicts], abs=0.01)
    assert link.events[0].time == pytest.approx(1_700_000_600, abs=1)
    assert all(link.is_raised(f"flap/{blade}") for blade in (1, 2, 3))


def test_a_frozen_gauge_raises_a_sensor_alarm_and_leaves_the_flap_alarm(tmp_path, link):
    frozen = window() | {"flapwise_2": np.full(3000, 8000.0)}
    monitor = follow(tmp_path, link, [window(3), *STUCK, *[frozen] * 4], seconds=5)
    assert [data["state"] for data in flaps(link)[12:]] == ["unknown"] * 9
    assert alarms(link, "flap/2") == alarms(link, "sensor/loads") == ["raised"]
    health = monitor.status().sensors["loads"]
    assert (health.state, "flapwise_2 is frozen" in health.detail) == ("failed", True)


def test_silence_is_unknown_every_ten_minutes_until_samples_return(tmp_path, link):
    watch(tmp_path, link, 1300, source="csv", file=tmp_path / "loads.csv", stale_after_s=10)
    assert [data["state"] for data in flaps(link)] == ["unknown"] * 9
    assert "loads.csv" in link.alarms["sensor/loads"]["message"]
    follow(tmp_path, link, [window(), window(1)], seconds=5)
    assert alarms(link, "sensor/loads") == ["raised", "cleared"]


def test_a_restart_keeps_the_evidence_and_repeats_no_window(tmp_path, link):
    follow(tmp_path, link, [window(3), *STUCK[:2]])
    assert not link.is_raised("flap/2")
    monitor = follow(tmp_path, link, [window(3), *STUCK])
    assert (len(flaps(link)), link.is_raised("flap/2")) == (12, True)
    assert monitor.status().figures["baseline_windows"] == 1


def test_losing_the_saved_state_does_not_clear_an_alarm_at_once(tmp_path, link):
    follow(tmp_path, link, [window(3), *STUCK])
    link.states.clear()
    follow(tmp_path, link, [window(), window(1)])
    assert link.is_raised("flap/2")


def test_a_bus_without_a_tag_for_each_signal_is_refused(tmp_path, link):
    modbus = {"host": "127.0.0.1", "tags": {"pitch": {"address": 0, "type": "int16"}}}
    with pytest.raises(UsageError, match=r"\[flap.modbus.tags\] lacks wind_speed"):
        watch(tmp_path, link, 1, source="modbus", modbus=modbus)


def test_the_alarm_reaches_a_subscriber_from_a_real_unit(tmp_path, broker):
    sections = '[flap]\nsource = "sim"\n[flap.simulation]\nspeed = 1000\nfault = "AF_On_Fault"\n'
    with Subscriber(broker.port) as subscriber, UnitProcess(write_settings(tmp_path, broker.port, sections)):
        alarm = subscriber.wait_for("alarm/flap/2")[0]
    assert (alarm["data"]["state"], alarm["data"]["flap_state"]) == ("raised", "AF_On_Fault")


def test_samples_sent_as_json_over_mqtt_are_judged(tmp_path, broker):
    link, loads = MemoryLink(Clock()), joined([STUCK[0], STUCK[1]], 1_700_000_000)
    mqtt = {"host": "127.0.0.1", "port": broker.port, "topic": "plc/loads", "time_field": "time"}
    settings = make_settings(tmp_path, flap={"source": "mqtt", "rate_hz": 1, "mqtt": mqtt})
    samples = ({name: values[at] for name, values in loads.items()} for at in range(0, 4500, 5))

    def stepped(condition):
        return lambda: monitor.step() or condition()

    def publish(rows):
        multiple([("plc/loads", json.dumps(row), 1) for row in rows], "127.0.0.1", broker.port)

    with closing(FlapMonitor(settings, link, MODEL)) as monitor:
        wait_until(stepped(lambda: publish([next(samples)]) or monitor.status().sensors["loads"].state == "ok"))
        publish(samples)
        wait_until(stepped(lambda: flaps(link)))
    assert [data["state"] for data in flaps(link)] == ["AF_Off", "AF_Off_Fault", "AF_Off"]
