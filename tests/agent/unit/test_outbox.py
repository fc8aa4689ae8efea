import sqlite3
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.errors import UsageError
from agent.unit.outbox import Outbox


def add(outbox, size=100, topic="t", **options):
    return outbox.append(topic, lambda outbox_id, sequence: str(sequence).encode().ljust(size), **options)


def test_events_acknowledgements_and_alarms_survive_reopening(tmp_path):
    with closing(Outbox(tmp_path / "outbox.db", 10_000)) as outbox:
        first, alarm, last = add(outbox), add(outbox, topic="a", alarm=True), add(outbox)
        outbox.acknowledge(2)
        outbox.save_acknowledgements()
    with closing(Outbox(tmp_path / "outbox.db", 10_000)) as outbox:
        assert outbox.unsent(0, 10) == [first, last]
        assert outbox.between(1, 3, 10) == [first, alarm, last]
        assert outbox.alarms() == {"a": alarm.payload}
        assert add(outbox).sequence == 4


@given(st.lists(st.tuples(st.integers(10, 600), st.booleans()), min_size=1, max_size=40))
def test_the_quota_drops_the_oldest_and_counts_those_never_sent(events):
    with closing(Outbox(None, 1000)) as outbox:
        for size, acknowledged in events:
            sequence = add(outbox, size).sequence
            if acknowledged:
                outbox.acknowledge(sequence)
        held = outbox.between(1, 100, 100)
        assert [stored.sequence for stored in held] == list(range(outbox.first_sequence, len(events) + 1))
        assert 0 < sum(len(stored.payload) for stored in held) <= 1000
        assert outbox.dropped_unsent == sum(not sent for _, sent in events[: outbox.first_sequence - 1])
        assert outbox.backlog == len(outbox.unsent(0, 100)) == sum(not sent for _, sent in events[-len(held) :])


def test_a_newer_format_is_refused_and_left_whole(tmp_path):
    path = tmp_path / "outbox.db"
    Outbox(path, 1000).close()
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 2")
    before = path.read_bytes()
    with pytest.raises(UsageError, match="upgrade bladewatch"):
        Outbox(path, 1000)
    assert path.read_bytes() == before
