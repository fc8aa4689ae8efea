from itertools import permutations

import pytest

from agent.collector import incidents

T = 1_780_000_000


def found(bench):
    return incidents.page(bench.db, 0, 100)


def strike(bench, at=T, turbine="t01", **attributes):
    shakes = [("blade1", 0.02, 0.3, 90), ("blade2", 0.0, 2.0, 60), ("blade3", 0.4, 0.2, 12)]
    return [
        bench.speaker(name, turbine).event("impact", {"peak_g": peak, "strength": rho}, at=at + delay, **attributes)
        for name, delay, peak, rho in shakes
    ]


def test_one_strike_is_one_incident_in_any_order_of_arrival(bench):
    for n, order in enumerate(permutations(range(3))):
        impacts = strike(bench, turbine=f"t{n}")
        bench.take(*(impacts[index] for index in order))
    summaries = [(len(each["impacts"]), each["likeliest_blade"], each["blade_is_clear"]) for each in found(bench)]
    assert summaries == [(3, "blade2", True)] * 6


def test_strikes_two_seconds_apart_stay_apart_and_a_run_of_them_does_not_chain(bench):
    unit = bench.speaker()
    bench.take(*(unit.event("impact", at=T + delay) for delay in (0, 2, 2.8, 3.6)))
    assert [len(each["impacts"]) for each in found(bench)] == [1, 2, 1]


def test_where_two_sensors_clipped_strength_decides_and_a_narrow_lead_is_said_to_be_one(bench):
    for name, peak, strength in (("blade1", 16.1, 900), ("blade2", 15.9, 1000)):
        bench.take(bench.speaker(name).event("impact", {"peak_g": peak, "strength": strength, "clipped": True}))
    assert found(bench)[0]["message"] == "Impact felt by 2 blades, perhaps on blade2"


@pytest.mark.parametrize("lightning_first", [True, False])
@pytest.mark.parametrize(
    ("delay", "data", "synced", "linked"),
    [(5, {}, True, True), (-200, {}, True, False), (-200, {"step_s": 600}, True, True), (5, {}, False, False)],
)
def test_lightning_at_that_time_is_linked(bench, lightning_first, delay, data, synced, linked):
    lightning = [bench.speaker("nacelle").event("lightning", data, at=T + delay, clocksynced=synced)]
    impacts = strike(bench) + strike(bench, turbine="t02")
    bench.take(*(lightning + impacts if lightning_first else impacts + lightning))
    assert [bool(each["lightning"]) for each in found(bench)] == [linked, False]


def test_an_unsynchronised_clock_joins_nothing_and_is_dated_by_arrival(bench):
    bench.take(bench.speaker("nacelle").event("lightning", at=T), *strike(bench, at=0, clocksynced=False))
    bench.take(bench.speaker("blade4").event("impact", at=T))
    summaries = [(len(each["impacts"]), each["clock_synced"], bool(each["lightning"])) for each in found(bench)]
    assert summaries == [(1, False, False)] * 3 + [(1, True, True)]
    assert len({each["time"] for each in found(bench)}) == 1
