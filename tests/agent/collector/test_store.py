import json
import sqlite3
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic_core import to_json

from agent.collector import incidents, store
from agent.collector.database import counters
from agent.collector.evidence import evidence
from agent.collector.export import Selection, export
from agent.collector.messages import Delivery
from agent.collector.metrics import metrics_text
from tests.support.fleet import Bench

KEYS = "state phase message blade confidence peak_g strength channels clipped clip step_s origin detail score threshold"
STATUS_KEYS = (
    "time interval_s instance outbox first_sequence last_sequence backlog sensors monitors alarms models spare"
)
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS.split()), inner, max_size=4),
    max_leaves=8,
)


def objects(keys):
    return st.dictionaries(st.sampled_from(keys.split()), JSON, max_size=8)


def rows(bench, table):
    return bench.db.execute(f"SELECT count(*) FROM {table}").fetchone()[0]


def test_a_repeat_is_stored_once_but_an_id_is_only_unique_to_its_source(bench):
    first = bench.speaker().event(id="1")
    bench.take(first, first, bench.speaker("blade2").event(id="1"))
    bench.take(replace(first, repeated=True))
    assert rows(bench, "events") == 2
    assert counters(bench.db)["repeats"] == 2


def test_the_bare_contract_is_stored_and_shown(bench):
    unit = bench.speaker(outbox=None)
    bare = {"clocksynced": None, "simulated": None}
    bench.take(
        unit.raw("status", {"state": "online"}),
        unit.event("impact", sequence="001", **bare),
        unit.event("scada", category="alarm", sequence="0000000002", **bare),
    )
    assert counters(bench.db)["set_aside"] == 0
    assert bench.titles() == ["SCADA damage alarm"]
    assert bench.unit()["state"] == "online"
    assert {entry["category"] for entry in bench.turbine()["timeline"]} == {"incident", "alarm"}


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        (b"", "not valid JSON"),
        (b"\xff\xfe{", "not valid JSON"),
        (b'{"a": NaN}', "not valid JSON"),
        (b'{"a": "\\ud800"}', "not valid JSON"),
        (b"[" * 30_000 + b"]" * 30_000, "not valid JSON"),
        (b"[]", "not a JSON object"),
        (b" " * 65_537, "over the limit"),
        ({"source": "/north/t01/blade2"}, "source differs"),
        ({"id": 7}, "id is not"),
        ({"specversion": "0.3"}, "specversion"),
        ({"type": "other.thing"}, "type does not"),
        ({"time": "2026-03-01T10:00:00"}, "time is not"),
        ({"time": "0001-01-01T00:00:00+23:00"}, "time is not"),
        ({"sequence": "-1"}, "sequence is not"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_malformed_message_is_set_aside_and_its_neighbours_are_kept(bench, payload, reason):
    unit = bench.speaker()
    bad = unit.event(**payload) if isinstance(payload, dict) else unit.raw("event/gap", payload)
    bench.take(unit.event(), bad, unit.event())
    assert rows(bench, "events") == 2
    assert reason in bench.db.execute("SELECT reason FROM set_aside").fetchone()[0]


@pytest.mark.parametrize("topic", ["a/b/c/event", "a//c/status", "a/b/status", f"a/b/c/event/{'k' * 200}"])
def test_a_topic_that_names_no_unit_or_kind_is_set_aside(bench, topic):
    bench.take(Delivery(f"bladewatch/v1/{topic}", b'{"state": "online"}'))
    assert (rows(bench, "set_aside"), rows(bench, "units")) == (1, 0)


def test_an_emptied_retained_topic_and_a_technicians_check_are_ignored(bench):
    unit = bench.speaker()
    bench.take(unit.raw("status", b""), unit.raw("alarm/scada", b""), unit.raw("telemetry", {"monitor": "check"}))
    assert (rows(bench, "set_aside"), rows(bench, "units")) == (0, 0)


def test_any_values_inside_a_valid_envelope_are_stored_and_break_no_view(tmp_path_factory):
    @settings(max_examples=30)
    @given(objects(KEYS), objects(STATUS_KEYS), objects("rate_hz onset_index channels"))
    def check(data, status, waveform):
        bench = Bench(tmp_path_factory.mktemp("any"))
        unit = bench.speaker()
        bench.take(
            *(unit.event(kind, data) for kind in ("impact", "lightning", "impact", "flap")),
            *(unit.event(kind, data, category="alarm") for kind in ("restart", "flap/1", "sensor/x")),
            unit.raw("status", {**status, "state": "online"}),
            unit.raw("telemetry", {**data, "monitor": "scada"}),
        )
        assert (rows(bench, "events"), rows(bench, "set_aside")) == (7, 0)
        assert json.loads(to_json([bench.fleet(), bench.turbine(), evidence({"waveform": waveform})]))
        assert metrics_text(bench.db, bench.health, bench.clock.time())
        assert b"".join(export(bench.path, Selection(), "csv")).count(b"\r\n") == 8
        bench.db.close()

    check()


def test_telemetry_and_set_aside_messages_are_bounded(bench, monkeypatch):
    monkeypatch.setattr(store, "SCORES_KEPT", 5)
    monkeypatch.setattr(store, "SET_ASIDE_KEPT", 3)
    unit = bench.speaker()
    for n in range(20):
        bench.clock.sleep(600)
        telemetry = [unit.raw("telemetry", {"monitor": name, "score": n}) for name in ("scada", f"other{n}")]
        bench.take(*telemetry, unit.raw("event/gap", b"x" * 50_000))
    assert bench.turbine()["scada"][0]["scores"]["score"] == [15, 16, 17, 18, 19]
    assert rows(bench, "readings") == store.MONITORS_KEPT
    assert bench.db.execute("SELECT sum(length(head)) FROM set_aside").fetchone()[0] == 3 * store.SET_ASIDE_HEAD_BYTES
    assert counters(bench.db)["set_aside"] == 20


def test_a_full_disk_keeps_nothing_of_the_batch(bench):
    unit = bench.speaker()
    batch = [unit.event(data={"padding": "x" * 20_000}) for _ in range(20)]
    pages = bench.db.execute("PRAGMA page_count").fetchone()[0]
    bench.db.execute(f"PRAGMA max_page_count = {pages + 20}")
    with pytest.raises(sqlite3.OperationalError, match="full"):
        bench.take(*batch)
    assert (rows(bench, "events"), rows(bench, "set_aside")) == (0, 0)
    bench.db.execute("PRAGMA max_page_count = 100000")
    bench.take(*batch)
    assert rows(bench, "events") == 20


def test_a_fault_in_handling_one_message_undoes_only_that_message(bench, monkeypatch):
    monkeypatch.setattr(incidents, "place_impact", lambda *_: 1 / 0)
    unit = bench.speaker()
    bench.take(unit.event(), unit.event("impact"), unit.event())
    assert (counters(bench.db)["events"], counters(bench.db)["set_aside"]) == (2, 1)
    assert bench.unit()["missing_events"] == 1
