from dataclasses import replace

import pytest

from agent.collector.actions import Desk
from agent.errors import UsageError


def desk(bench, unit):
    return Desk(bench.db, unit.id, bench.health, bench.clock.time(), "")


def retained(delivery):
    return replace(delivery, repeated=True)


def test_the_most_urgent_comes_first(bench):
    units = [bench.speaker(turbine=f"t{n}") for n in range(6)]
    bench.take(*(unit.status() for unit in units))
    bench.take(
        units[1].status(clock_synced=False),
        units[2].status(sensors={"microphone": {"state": "failed"}}),
        units[3].status("offline"),
        units[4].alarm("flap/2"),
        units[5].alarm("restart", phase="stop_advised"),
    )
    assert bench.titles() == [
        "Stop advised",
        "Flap fault on blade 2",
        "Unit is offline",
        "Sensor microphone: failed",
        "Clock is not synchronised",
    ]
    assert [turbine["name"] for turbine in bench.fleet()["turbines"]] == ["t5", "t4", "t3", "t2", "t1", "t0"]
    assert [concern["turbine"] for concern in bench.fleet(level="silent")["attention"]] == ["t3"]
    narrowed = bench.fleet(search="NORTH t4")
    assert [len(narrowed["attention"]), len(narrowed["turbines"]), narrowed["counts"]["turbines"]] == [1, 1, 6]


def test_a_unit_that_misses_three_reports_is_silent(bench):
    unit = bench.speaker()
    bench.take(unit.status(interval_s=10))
    bench.clock.sleep(30)
    assert bench.unit()["level"] == "ok"
    bench.clock.sleep(10)
    assert bench.titles() == ["Unit is silent"]


@pytest.mark.parametrize("waited", [{"repeated": True}, {"queued": True}])
@pytest.mark.parametrize(
    "fields",
    [{"time": "2020-01-01T00:00:00Z"}, {"time": "2099-01-01T00:00:00Z"}, {"time": None}, {"clock_synced": False}],
)
def test_an_online_status_that_waited_on_the_broker_is_no_proof_of_life(bench, waited, fields):
    bench.take(replace(bench.speaker().status(**fields), **waited))
    assert bench.unit()["level"] == "unknown"
    bench.clock.sleep(200)
    assert bench.titles() == ["Unit is silent"]


def test_a_retained_status_dated_just_now_is_believed(bench):
    bench.take(retained(bench.speaker().status()))
    assert bench.unit()["level"] == "ok"


def test_statuses_replayed_by_a_restored_broker_change_nothing(bench):
    unit = bench.speaker()
    old = unit.status(instance="one", sensors={"microphone": "failed"})
    bench.clock.sleep(10)
    bench.take(old, unit.event(), unit.status(instance="two"), replace(old, queued=True))
    assert bench.titles() == []


def test_without_the_broker_no_unit_is_healthy_and_none_is_blamed(bench):
    bench.take(bench.speaker().status())
    bench.health.listening_since = None
    assert bench.unit()["level"] == "unknown"
    bench.clock.sleep(86400)
    bench.health.listening_since = bench.clock.time()
    assert (bench.unit()["level"], bench.titles()) == ("unknown", [])


def test_a_late_will_of_the_run_before_is_ignored(bench):
    unit = bench.speaker()
    bench.take(unit.status(instance="one"), unit.status(instance="two"), unit.status("offline", instance="one"))
    assert (bench.unit()["state"], bench.titles()) == ("online", [])


@pytest.mark.parametrize("second_outbox", ["card-a", "card-b"])
def test_two_units_with_one_name_are_noticed_and_later_forgiven(bench, second_outbox):
    first, second = bench.speaker(), bench.speaker(outbox=second_outbox)
    bench.take(first.status(), second.status())
    assert "Two units share this name" not in bench.titles()
    bench.take(first.status())
    assert "Two units share this name" in bench.titles()
    bench.clock.sleep(1000)
    bench.take(first.status())
    assert "Two units share this name" not in bench.titles()


def test_twins_without_ids_are_noticed_by_their_numbers(bench):
    first, second = bench.speaker(outbox=None), bench.speaker(outbox=None)
    bench.take(*(unit.event() for _ in range(3) for unit in (first, second)))
    assert "Two units share this name" in bench.titles()
    assert bench.fleet()["collector"]["events"] == 6


@pytest.mark.parametrize(("old_outbox", "new_outbox"), [("card-a", "card-b"), ("card-a", "card-a"), (None, None)])
def test_a_replaced_or_restored_card_is_noticed_and_its_alarms_count(bench, old_outbox, new_outbox):
    old, new = bench.speaker(outbox=old_outbox), bench.speaker(outbox=new_outbox)
    bench.take(
        old.event(), old.event(), old.alarm("scada", "cleared"), old.status(last_sequence=5), old.status("offline")
    )
    bench.take(new.status(), new.alarm("scada"))
    assert bench.titles() == ["SCADA damage alarm", "Card or state replaced"]
    assert (bench.unit()["lost_events"], bench.unit()["missing_events"]) == (2, 0)


def test_an_old_alarm_sent_again_never_overrides_a_newer_one(bench):
    unit = bench.speaker()
    raised, cleared, again = unit.alarm("scada"), unit.alarm("scada", "cleared"), unit.alarm("scada")
    bench.take(cleared, raised)
    assert bench.titles() == []
    bench.take(again, cleared)
    assert bench.titles() == ["SCADA damage alarm"]


def test_an_alarm_of_a_replaced_card_stays_until_it_is_dismissed(bench):
    old, new = bench.speaker(), bench.speaker(outbox="card-b")
    alarm = old.alarm("restart", phase="stop_advised")
    bench.take(old.status(), alarm)
    with pytest.raises(UsageError, match="no longer clear"):
        desk(bench, old).dismiss("restart")
    bench.take(new.status(alarms=[]))
    concern = bench.fleet()["attention"][0]
    assert (concern["level"], concern["dismiss"]) == ("stop", "restart")
    desk(bench, new).dismiss("restart")
    bench.take(retained(alarm))
    assert bench.titles() == ["Card or state replaced"]
    assert "dismissed" in [entry["kind"] for entry in bench.turbine()["timeline"]]


def test_the_new_cards_word_outranks_the_old_cards_whichever_comes_first(bench):
    old, new = bench.speaker(), bench.speaker(outbox="card-b")
    old.sequence = 500
    bench.take(new.status(), new.alarm("scada", "cleared"))
    bench.clock.sleep(1)
    bench.take(retained(old.alarm("scada")))
    assert bench.titles() == []


def test_an_alarm_passes_between_the_spare_outbox_and_the_disks(bench):
    disk, spare = bench.speaker(), bench.speaker(outbox="ram-1")
    bench.take(disk.status(), spare.alarm("storage"))
    assert [(each["title"], each["dismiss"]) for each in bench.fleet()["attention"]] == [("Storage fault", None)]
    bench.clock.sleep(1)
    bench.take(disk.alarm("storage", "cleared"))
    assert bench.titles() == []


def test_the_status_speaks_for_an_alarm_or_a_clearing_that_has_not_come(bench):
    unit = bench.speaker()
    bench.take(unit.status(alarms=["scada"]))
    assert bench.titles() == ["SCADA damage alarm"]
    bench.take(unit.alarm("scada"), unit.alarm("scada", "cleared"))
    assert bench.titles() == []
    bench.take(unit.alarm("scada"), unit.status(alarms=[]))
    assert bench.fleet()["attention"][0]["dismiss"] == "scada"


def test_a_retired_unit_leaves_until_it_reports_again(bench):
    unit = bench.speaker()
    status = unit.status()
    bench.take(status)
    with pytest.raises(UsageError, match="still reporting"):
        desk(bench, unit).retire()
    bench.clock.sleep(1000)
    desk(bench, unit).retire()
    bench.take(retained(status))
    assert bench.fleet()["turbines"] == []
    bench.take(unit.status())
    assert bench.unit()["state"] == "online"


def test_the_newest_flap_verdict_of_each_blade_is_shown_while_it_is_fresh(bench):
    unit = bench.speaker("nacelle")
    older, newer = (unit.event("flap", {"blade": 2, "state": state}) for state in ("AF_On", "AF_On_50pc"))
    bench.take(newer, older, unit.event("flap", {"blade": 1, "state": "AF_On"}), unit.status())
    assert [(flap["blade"], flap["fault"], flap["current"]) for flap in bench.turbine()["flaps"]] == [
        (1, False, True),
        (2, True, True),
    ]
    bench.clock.sleep(3600)
    bench.take(unit.status())
    assert not any(flap["current"] for flap in bench.turbine()["flaps"])
