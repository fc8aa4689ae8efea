import json
from contextlib import closing
from datetime import UTC, datetime

import numpy as np
import pytest
from paho.mqtt.publish import multiple

from agent.monitors.scada import ScadaMonitor
from agent.wire.commands import Command, CommandError
from drivers.clock import Clock, VirtualClock
from firmware_models.errors import ModelError
from firmware_models.scada.injection import inject_loss
from firmware_models.scada.model import DETECTORS, SIMULATOR_MODEL, load_scada_model
from firmware_models.scada.rows import take
from tests.support.scada import Nacelle, between, changed, running, score, site_model, without, write_rows
from tests.support.unit import make_settings

SOUND_RESTART = ["stop_advised", "derated_trial", "rated_trial", "released"]
STORM = {"speed": 600, "lightning_after_minutes": 40, "strikes": 2}


def command(name, nacelle, seconds_ago=0):
    return Command(command=name, time=datetime.fromtimestamp(nacelle.link.clock.time() - seconds_ago, UTC))


def damaged(count=200, first=50, last=None):
    return inject_loss(running(count), between(running(count), first, last), 0.4)


def struck(rows, *at):
    return {**rows, "lightning": np.isin(np.arange(len(rows["time"])), at).astype(float)}


def test_the_simulated_storm_gives_a_sound_restart_then_a_damaged_one(tmp_path):
    nacelle = Nacelle(tmp_path, source="sim", simulation=STORM)
    assert nacelle.run_until(lambda: nacelle.phase == "released").link.clock.now < 20
    assert nacelle.run_until(lambda: nacelle.phase == "inspection_advised").link.clock.now < 45
    assert nacelle.link.events[-1].time == pytest.approx(nacelle.link.clock.time(), abs=1)
    assert nacelle.told("scada", "loss") == [pytest.approx(0.4, abs=0.12)]
    assert nacelle.monitor.handle(command("inspection_done", nacelle.run_rows(20)))
    nacelle.run_rows(100)
    damaged_restart = ["stop_advised", "derated_trial", "inspection_advised", "released"]
    assert nacelle.told("restart", "phase") == SOUND_RESTART + damaged_restart
    assert nacelle.told("scada") == ["raised", "cleared"]
    assert nacelle.monitor.status().figures["row_state"] == "scored"
    assert all(event.simulated for event in nacelle.link.events)


@pytest.mark.parametrize("detector", DETECTORS)
def test_live_and_file_scoring_agree(tmp_path, detector):
    rows = changed(damaged(last=100), between(running(200), 150, 170), wind_speed=np.nan)
    readings = Nacelle(tmp_path, rows, detector=detector).run_out().link.readings
    whole = score(rows, detector)
    np.testing.assert_allclose([reading["score"] for reading in readings], whole.score, atol=1e-8)
    assert [reading["alarm"] for reading in readings] == list(whole.alarm)


def test_rows_over_mqtt_score_as_the_file_does(tmp_path, broker):
    def publish(*payloads, retain=False):
        multiple([("plant/t1", payload, 1, retain) for payload in payloads], "127.0.0.1", broker.port)

    rows, feed = damaged(100), {"host": "127.0.0.1", "port": broker.port, "topic": "plant/t1"}
    publish("this unreadable message shows that the unit is listening", retain=True)
    nacelle = Nacelle(tmp_path, clock=Clock(), source="mqtt", mqtt=feed, model=site_model(tmp_path / "model"))
    with closing(nacelle.monitor):
        nacelle.run_until(lambda: nacelle.monitor.status().sensors["scada"].figures["messages_unreadable"])
        publish(*(json.dumps({name: values[row] for name, values in rows.items()}) for row in range(100)))
        nacelle.run_rows(100)
    np.testing.assert_allclose([reading["score"] for reading in nacelle.link.readings], score(rows).score, atol=1e-8)
    assert [(event.kind, event.simulated) for event in nacelle.link.events] == [("scada", False)]


def test_a_followed_file_is_scored_as_it_grows_and_reported_when_it_stops(tmp_path):
    nacelle = Nacelle(tmp_path, take(damaged(), slice(100)), replay_speed=None, stale_after_s=20).run_out()
    assert nacelle.monitor.status().sensors["scada"].state == "failed"
    assert nacelle.link.is_raised("scada")
    rest = write_rows(tmp_path / "rest.csv", take(damaged(), slice(100, None))).read_text().partition("\n")[2]
    with (tmp_path / "rows.csv").open("a") as file:
        file.write(rest)
    nacelle.run_rows(100).monitor.close()
    assert nacelle.told("sensor/scada") == ["raised", "cleared"]
    np.testing.assert_allclose([reading["score"] for reading in nacelle.link.readings], score(damaged()).score)


@pytest.mark.parametrize("kills", [[5, 30, 30], [12, 50, 50, 40], [125, 40, 30, 30, 30]])
def test_power_cuts_neither_repeat_nor_lose_an_alarm(tmp_path, kills):
    rows = struck(damaged(300, 140, 180), 10)
    rows = changed(rows, between(rows, 240, 260), wind_speed=np.nan)
    steady, cut = Nacelle(tmp_path, rows).run_out(), Nacelle(tmp_path, rows)
    for rows_until_kill in kills:
        cut.run_rows(rows_until_kill).boot()
    told = [[(e.kind, e.time, e.data["message"]) for e in each.run_out().link.events[:-1]] for each in (steady, cut)]
    assert told[0] == told[1]
    assert steady.told("restart", "phase") == SOUND_RESTART
    assert steady.told("scada") == steady.told("sensor/wind_speed") == ["raised", "cleared"]


def test_an_alarm_that_was_saved_but_not_sent_goes_out_at_the_next_start(tmp_path):
    nacelle = Nacelle(tmp_path, damaged()).run_rows(100)
    nacelle.link.alarms.clear()
    nacelle.boot()
    assert nacelle.link.is_raised("scada")


def test_lost_state_fails_safe(tmp_path):
    nacelle = Nacelle(tmp_path, source="sim", simulation=STORM)
    nacelle.run_until(lambda: nacelle.phase == "rated_trial").link.states.clear()
    nacelle.boot()
    assert nacelle.run_rows(150).told("restart", "phase")[-2:] == ["rated_trial", "inspection_advised"]


def test_lost_state_does_not_clear_a_damage_or_sensor_alarm(tmp_path):
    rows = changed(damaged(first=0), between(running(200), 2), temperature=np.nan)
    nacelle = Nacelle(tmp_path, rows).run_rows(60)
    nacelle.link.states.clear()
    nacelle.boot()
    assert nacelle.run_out().told("scada") == nacelle.told("sensor/temperature") == ["raised"]


@pytest.mark.parametrize("column", ["wind_speed", "pitch"])
def test_missing_input_never_counts_toward_release(tmp_path, column):
    nacelle = Nacelle(tmp_path, struck(changed(running(200), between(running(200), 45), **{column: np.nan}), 5))
    assert nacelle.run_out().phase == "derated_trial"
    assert nacelle.monitor.status().sensors[column].state == "failed"


def test_an_inspection_from_before_the_strike_or_the_alarm_is_refused(tmp_path):
    nacelle = Nacelle(tmp_path, damaged())
    with pytest.raises(CommandError, match="no restart advice or damage alarm"):
        nacelle.monitor.handle(command("inspection_done", nacelle))
    assert nacelle.monitor.handle(command("lightning_seen", nacelle))
    before_alarm = command("inspection_done", nacelle.run_rows(10))
    for stale in (command("inspection_done", nacelle, seconds_ago=60), before_alarm):
        with pytest.raises(CommandError, match="before the latest strike or alarm"):
            nacelle.monitor.handle(stale)
        nacelle.run_until(lambda: nacelle.phase == "inspection_advised").boot()
    assert nacelle.told("lightning", "origin") == ["command"]
    assert not nacelle.monitor.handle(Command(command="resend", first=1, last=2))


def test_a_clock_that_was_wrong_neither_blocks_an_inspection_nor_lets_a_stale_one_in(tmp_path):
    nacelle = Nacelle(tmp_path, source="sim")
    stale = command("inspection_done", nacelle, seconds_ago=3600)
    nacelle.monitor.handle(Command(command="lightning_seen"))
    nacelle.link.clock.wall_offset -= 30 * 86400
    with pytest.raises(CommandError):
        nacelle.monitor.handle(stale)
    nacelle.monitor.handle(command("inspection_done", nacelle, seconds_ago=2))
    assert nacelle.phase == "released"


def test_late_rows_from_before_a_reported_strike_do_not_count(tmp_path):
    clock = VirtualClock(running(200)["time"][160])
    nacelle = Nacelle(tmp_path, running(200), clock, replay_speed=None, stale_after_s=20)
    nacelle.monitor.handle(Command(command="lightning_seen"))
    assert (nacelle.run_out().phase, nacelle.monitor.status().figures["restart_rows"]) == ("derated_trial", 10)
    nacelle.monitor.close()


def test_damage_that_an_inspection_missed_is_raised_again(tmp_path):
    nacelle = Nacelle(tmp_path, damaged()).run_rows(100)
    nacelle.monitor.handle(Command(command="inspection_done"))
    assert nacelle.run_out().told("scada") == ["raised", "cleared", "raised"]


@pytest.mark.parametrize(
    ("tag", "strikes"),
    [
        ([0, 1, 1, 1, 0, 0], 1),
        ([1, 0, 0, 1, 0, 0], 2),
        ([7, 7, np.nan, 7, 8, 8], 1),
        ([np.nan, 1, np.nan, np.nan, 1, np.nan], 2),
    ],
)
def test_the_lightning_tag_may_be_a_flag_or_a_counter(tmp_path, tag, strikes):
    nacelle = Nacelle(tmp_path, {**running(6), "lightning": np.array(tag, float)}).run_out()
    assert nacelle.told("lightning", "step_s") == [60] * strikes


def test_a_strike_among_faster_samples_is_told_once_and_earlier_rows_do_not_count(tmp_path):
    samples = {name: np.repeat(values, 6) for name, values in running(100).items()}
    samples["time"] = samples["time"][0] + 10.0 * np.arange(600)
    nacelle = Nacelle(tmp_path, struck(samples, 483), replay_speed=0).run_out()
    assert [event.time for event in nacelle.link.events if event.kind == "lightning"] == [samples["time"][483]]
    assert nacelle.phase == "stop_advised"


def test_a_quiet_day_writes_little_to_the_card(tmp_path):
    nacelle, written = Nacelle(tmp_path, source="sim"), []
    nacelle.link.save_state = lambda name, state: written.append(len(str(state)))
    nacelle.run_rows(61)
    assert 0 < 24 * len(written) * max(4096, *written) < 1e6


def test_a_new_model_takes_over_the_alarm_and_the_restart(tmp_path):
    nacelle = Nacelle(tmp_path, struck(damaged(), 5)).run_rows(100)
    new = load_scada_model(site_model(tmp_path / "new", training={}))
    nacelle.monitor.use_model(new)
    assert len(nacelle.run_out().link.readings) == 200
    assert (nacelle.told("scada"), nacelle.phase) == (["raised"], "inspection_advised")
    assert nacelle.monitor.status().model_version == new.version != nacelle.model.version


def test_a_model_that_does_not_fit_the_unit_is_refused(tmp_path):
    def refused(message, model, rows=None, **section):
        file = {"source": "csv", "file": write_rows(tmp_path / "rows.csv", rows or running(20))}
        settings = make_settings(tmp_path, scada={**file, "model": model, **section})
        with pytest.raises(ModelError, match=message):
            ScadaMonitor.load_model(settings, ScadaMonitor.default_model(settings))

    site, tags = site_model(tmp_path / "site"), {"wind_speed": {"address": 0, "type": "float32"}}
    refused("needs `model` for a real source", None)
    refused("simulated turbine's model", SIMULATOR_MODEL)
    refused("has no 'gmm' detector", site_model(tmp_path / "bare", published={}), detector="gmm")
    refused("needs rotor_speed", site, without(running(20), "rotor_speed"), detector="gmm")
    refused("600 s apart", site, take(running(200), slice(None, None, 10)))
    refused("needs power", site, source="modbus", file=None, modbus={"host": "127.0.0.1", "tags": tags})
