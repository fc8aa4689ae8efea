from dataclasses import replace

from hypothesis import given, settings
from hypothesis import strategies as st

from agent.collector.resend import EVENTS_IN_FLIGHT, EVENTS_PER_ROUND, Resender
from tests.support.fleet import Bench


def asked(resender, start, seconds):
    """(outbox, first, last) of each request over some seconds."""
    times = (start + step for step in range(seconds))
    return [(ask.outbox, ask.first, ask.last) for time in times for _, ask in resender.requests(time)]


def test_whatever_is_lost_in_whatever_order_is_recovered(tmp_path_factory):
    @settings(max_examples=30)
    @given(st.lists(st.integers(0, 39), max_size=50))
    def check(arriving):
        bench = Bench(tmp_path_factory.mktemp("holes"))
        unit, resender = bench.speaker(), Resender(bench.db)
        events = [unit.event() for _ in range(40)]
        bench.take(*(events[index] for index in arriving), unit.status())
        assert bench.unit()["missing_events"] == 40 - len(set(arriving))
        resent = []
        for second in range(6):
            for _, first, last in asked(resender, second, 1):
                resent += range(first - 1, last)
                bench.take(*events[first - 1 : last])
        assert sorted(resent) == sorted(set(range(40)) - set(arriving))
        assert bench.titles() == []
        bench.db.close()

    check()


def test_the_backlog_is_not_asked_for(bench):
    bench.take(bench.speaker().status(last_sequence=10, backlog=7))
    assert asked(Resender(bench.db), 0, 3) == [("card-a", 1, 3)]


def test_what_the_unit_no_longer_holds_is_lost_and_not_asked_for(bench):
    bench.take(bench.speaker().status(first_sequence=91, last_sequence=100))
    assert (bench.unit()["lost_events"], bench.unit()["missing_events"]) == (90, 10)
    assert asked(Resender(bench.db), 0, 3) == [("card-a", 91, 100)]


def test_a_unit_that_never_answers_is_asked_ever_more_rarely_and_afresh_after_a_restart(bench):
    unit, resender = bench.speaker(), Resender(bench.db)
    bench.take(unit.status(last_sequence=3))
    assert 5 <= len(asked(resender, 0, 3600)) <= 12
    bench.take(unit.status(last_sequence=3, instance="next"))
    assert len(asked(resender, 3600, 3)) == 1


def test_an_offline_unit_is_not_asked(bench):
    unit = bench.speaker()
    bench.take(unit.status(last_sequence=3), unit.status("offline"))
    assert asked(Resender(bench.db), 0, 10) == []


def test_a_fleet_full_of_holes_is_asked_a_little_at_a_time(bench):
    bench.take(*(bench.speaker(turbine=f"t{n}").status(last_sequence=5000) for n in range(100)))
    assert sum(last - first + 1 for _, first, last in asked(Resender(bench.db), 0, 4)) == EVENTS_IN_FLIGHT


def test_an_unanswerable_hole_does_not_hold_up_the_others(bench):
    unit = bench.speaker()
    bench.take(unit.event(sequence="1000"), unit.status(last_sequence=1002))
    assert ("card-a", 1001, 1002) in asked(Resender(bench.db), 0, 20)


def test_a_huge_sequence_number_costs_one_row_and_is_forgotten_at_the_next_status(bench):
    unit = bench.speaker()
    bench.take(unit.event(), unit.event("scada", category="alarm", sequence=str(10**18)), unit.event(sequence="9" * 20))
    assert bench.db.execute("SELECT count(*) FROM holes").fetchone()[0] == 1
    assert [last - first + 1 for _, first, last in asked(Resender(bench.db), 0, 3)] == [EVENTS_PER_ROUND]
    unit.sequence = 1
    bench.take(unit.status(), unit.alarm("scada", "cleared"))
    assert (bench.unit()["lost_events"], bench.unit()["missing_events"]) == (0, 0)
    assert "SCADA damage alarm" not in bench.titles()


def test_an_old_status_sent_again_does_not_turn_the_numbering_back(bench):
    unit = bench.speaker()
    old = unit.status()
    bench.take(old, unit.event(), unit.status("offline"), replace(old, repeated=True), unit.event())
    assert bench.titles() == []


def test_the_spare_outbox_is_chased_until_a_reboot_loses_it(bench):
    unit = bench.speaker()
    spare = {"outbox": "ram-1", "first_sequence": 1, "last_sequence": 2, "backlog": 0}
    bench.take(unit.status(), unit.status(spare=spare))
    assert asked(Resender(bench.db), 0, 3) == [("ram-1", 1, 2)]
    bench.take(unit.status(instance="next"))
    assert (bench.unit()["lost_events"], bench.titles()) == (2, [])
