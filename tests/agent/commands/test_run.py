"""`bladewatch run` as a process, from the simulated chips to `mosquitto_sub`."""

import csv
import signal
import sqlite3
from contextlib import closing
from datetime import datetime

import numpy as np
import psutil
import pytest
from scipy.io import wavfile

from drivers.sim.blade import SimulatedBlade
from tests.support.schema import check_event
from tests.support.system import bladewatch, wait_until
from tests.support.unit import SIMULATED_BLADE, Subscriber, UnitProcess, write_settings

STRIKING = SIMULATED_BLADE + "[simulation]\nimpact_every_s = 3\n"


def seconds(event):
    return datetime.fromisoformat(event["time"]).timestamp()


def committed(folder):
    path = folder / "blade1-state" / "outbox.db"
    if not path.exists():
        return []
    with closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as db:
        return [row[0] for row in db.execute("SELECT sequence FROM events WHERE topic LIKE '%/impact'")]


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_real_ball_strikes_played_through_the_chips_arrive_as_impacts(tmp_path, broker, shared_data):
    strikes = np.loadtxt(shared_data / "vibration" / "ball_strikes_1khz.csv", delimiter=",")[::80]
    starts_s = np.array([8.0, 10.5, 13.5, 16.0, 19.5])
    signal_g = SimulatedBlade(seed=11).read(24_000)[:, 0]
    for strike, start_s, peak_g in zip(strikes, starts_s, [0.5, 1, 30, 2, 0.5], strict=True):
        signal_g[int(start_s * 1000) :][: len(strike)] += peak_g * strike
    wavfile.write(tmp_path / "strikes.wav", 1000, signal_g.astype(np.float32))
    sections = '[accelerometer]\nbackend = "sim"\n[simulation]\nrecording = "strikes.wav"\n'
    with Subscriber(broker.port) as subscriber, UnitProcess(write_settings(tmp_path, broker.port, sections)):
        subscriber.wait_for("alarm/sensor/accelerometer")  # the recording has ended
    impacts = [check_event(event) for event in subscriber.on("event/impact")]
    # Without real-time priority a busy machine can overflow the FIFO, and a strike in that gap is rightly lost.
    assert len(impacts) == 5 or (len(impacts) >= 3 and subscriber.on("event/gap"))
    apart_s = np.diff([seconds(event) for event in impacts])
    assert np.abs(apart_s[:, None] - (starts_s[:, None] - starts_s).ravel()).min(axis=1).max() < 0.03
    assert all(event["simulated"] and event["data"]["channels"] == ["x"] for event in impacts)


def test_impacts_from_while_the_broker_was_down_and_before_a_kill_arrive_afterwards(tmp_path, make_broker):
    broker = make_broker()
    with UnitProcess(write_settings(tmp_path, broker.port, STRIKING)) as unit:
        before = wait_until(lambda: committed(tmp_path))
        samplers = psutil.Process(unit.process.pid).children()
        assert len(samplers) == 2
        samplers[0].suspend()  # a hung sampler cannot notice its pipe closing
        unit.kill()
        wait_until(lambda: all(map(has_ended, samplers)), what="the samplers to end with the daemon")
        with Subscriber(broker.start().port) as subscriber:
            unit.start()
            impacts = subscriber.wait_for("event/impact", len(before) + 1)
            assert [int(event["sequence"]) for event in impacts[: len(before)]] == before
            assert (tmp_path / "blade1-state" / "clips" / impacts[0]["data"]["clip"]).exists()
            unit.kill()
            subscriber.wait_for("status", where=lambda status: status["state"] == "offline")


def test_samplers_that_die_or_hang_are_replaced_and_a_signal_ends_it_cleanly(tmp_path, broker):
    with Subscriber(broker.port) as subscriber, UnitProcess(write_settings(tmp_path, broker.port, STRIKING)) as unit:
        subscriber.wait_for("status", where=lambda s: all(x["state"] != "starting" for x in s["sensors"].values()))
        dead, hung = psutil.Process(unit.process.pid).children()
        dead.kill()
        hung.suspend()
        subscriber.wait_for("alarm/sensor/microphone")
        wait_until(lambda: has_ended(hung))
        subscriber.wait_for("event/impact", len(subscriber.on("event/impact")) + 1)
        assert unit.stop(signal.SIGINT) == 0
        subscriber.wait_for("status", where=lambda status: status["state"] == "stopped")
    assert "sampler restarted" in " ".join(gap["data"]["reason"] for gap in subscriber.on("event/gap"))
    assert "Traceback" not in unit.log.read_text()


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ("", "nothing to watch"),
        (SIMULATED_BLADE + '[impact]\nmodel = "absent"\n', "manifest.json"),
        (SIMULATED_BLADE + '[simulation]\nrecording = "absent.wav"\n', "absent.wav"),
    ],
    ids=["no monitor", "no model", "no recording"],
)
def test_settings_that_cannot_run_exit_2_with_one_line(tmp_path, sections, words):
    done = bladewatch("run", "--config", write_settings(tmp_path, None, sections))
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert words in done.stderr


def test_damage_injected_into_kelmarsh_raises_and_clears_an_alarm(tmp_path, broker, shared_data):
    header, *rows = csv.reader((shared_data / "scada" / "kelmarsh_1_2021.csv").read_text("utf-8").splitlines())
    first, second = rows[: len(rows) // 2], rows[len(rows) // 2 :][:1500]
    damaged = [row for row in second if float(row[3] or 0) > 100][250:286]
    for row in damaged:
        row[2] = float(row[2]) * (1 - 0.4) ** (-1 / 3)
    for name, half in (("first.csv", first), ("second.csv", second)):
        with (tmp_path / name).open("w", encoding="utf-8") as file:
            csv.writer(file).writerows([header, *half])
    trained = bladewatch(
        "scada", "train", tmp_path / "first.csv", "--out", tmp_path / "model", "--detector", "residual"
    )
    assert trained.returncode == 0, trained.stderr
    sections = '[scada]\nsource = "csv"\nfile = "second.csv"\nreplay_speed = 0\nmodel = "model"\n'
    with Subscriber(broker.port) as subscriber, UnitProcess(write_settings(tmp_path, broker.port, sections)):
        raised, cleared = map(check_event, subscriber.wait_for("alarm/scada", 2)[:2])
    start_s, end_s = (datetime.strptime(f"{row[1]}Z", "%d/%m/%Y %H:%M%z").timestamp() for row in damaged[::35])
    assert (raised["data"]["state"], cleared["data"]["state"]) == ("raised", "cleared")
    assert start_s <= seconds(raised) <= end_s < seconds(cleared)
    assert raised["data"]["loss"] == pytest.approx(0.4, abs=0.15)
