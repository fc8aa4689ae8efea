import json
import math

from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt.publish import multiple

from drivers.errors import InputError
from drivers.live.messages import MessageReader, MqttTag
from drivers.tables import TableOptions, read_scada
from tests.support.strategies import json_values
from tests.support.tables import HEADER, assert_same_rows, csv_text, read_until, records, write


def publish(broker, *messages, topic="plant/t1", retain=False):
    payloads = [message if isinstance(message, str) else json.dumps(message) for message in messages]
    multiple([(topic, payload, 1, retain) for payload in payloads], "127.0.0.1", broker.port)


def subscribed(connect, broker, section=None, **options):
    """A source that is known to be listening: it has received a retained message that it cannot read."""
    publish(broker, "hello", retain=True)
    source = connect(
        "mqtt", {"host": "127.0.0.1", "port": broker.port, "topic": "plant/+"} | (section or {}), **options
    )
    read_until(source, lambda _: source.health().figures["messages_unreadable"])
    return source


def test_timed_messages_give_exactly_the_rows_of_a_file(broker, connect, tmp_path):
    rows = records()
    rows[3][1], rows[7] = -999, rows[6]
    source = subscribed(connect, broker, step_s=600, names=[*HEADER[1:], "temperature"])
    messages = [dict(zip(HEADER, [row[0].isoformat(), *row[1:]], strict=True)) for row in rows]
    publish(broker, *messages[:20], messages[20:])
    live = read_until(source, lambda live: len(live) == 47)
    assert_same_rows(live, read_scada(write(tmp_path, csv_text(rows))))
    assert source.health().state == "ok"


def test_a_row_spread_over_messages_with_nested_fields(broker, connect):
    tags = {"wind_speed": "met.wind", "power": {"field": "P", "unit": "MW"}}
    source = subscribed(connect, broker, {"tags": tags, "time_field": "at"}, step_s=60)
    parts = [({"at": 1.8e12 + 6e4 * n, "met": {"wind": "7.5"}}, {"at": 1.8e12 + 6e4 * n, "P": n}) for n in range(3)]
    publish(broker, *(part for pair in parts for part in pair))
    rows = read_until(source, lambda rows: len(rows) == 3)
    assert [(row.time, row.values["wind_speed"], row.values["power"]) for row in rows] == [
        (1.8e9 + 60 * n, 7.5, 1000 * n) for n in range(3)
    ]


def test_samples_are_averaged_and_an_old_retained_strike_is_not_one(broker, connect):
    publish(broker, 1, topic="strike", retain=True)
    publish(broker, 900, topic="limit", retain=True)
    tags = {"lightning": {"topic": "strike"}, "power_limit": {"topic": "limit"}}
    source = subscribed(connect, broker, {"tags": tags})
    rows = read_until(source, lambda rows: publish(broker, {"wind_speed": 6}, {"wind_speed": 6}) or rows)
    assert (rows[0].values["wind_speed"], rows[0].values["power_limit"]) == (6, 900)
    assert math.isnan(rows[0].values["power"])
    assert source.take_pulses() == []
    publish(broker, "true", topic="strike")
    read_until(source, lambda _: source.take_pulses())


def test_a_lost_broker_goes_stale_and_is_subscribed_to_again(broker, connect):
    source = subscribed(connect, broker, stale_after_s=0.5)
    broker.kill()
    read_until(source, lambda _: source.health().stale and "connect" in source.health().detail)
    broker.start()
    read_until(source, lambda _: publish(broker, {"power": 5}) or source.health().state == "ok")


def test_a_refused_login_and_wrong_fields_are_explained(make_broker, broker, connect):
    closed = make_broker("allow_anonymous false").start()
    refused = connect("mqtt", {"host": "127.0.0.1", "port": closed.port, "topic": "plant/t1"})
    read_until(refused, lambda _: "username and password" in refused.health().detail)
    source = subscribed(connect, broker)
    publish(broker, {"Windgeschwindigkeit": 5})
    read_until(source, lambda _: "it has: Windgeschwindigkeit" in source.health().detail)


def test_local_times_keep_their_order_through_the_repeated_hour():
    reader = MessageReader([MqttTag(name="x", topic="t", field="x")], None, TableOptions(timezone="Europe/Paris"))
    clocks = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    times = [reader.read("t", b'{"x": 1, "time": "2024-10-27 %s"}' % clock.encode())[0].time for clock in clocks]
    assert times == [times[0] + 1800 * n for n in range(6)]


@given(
    st.binary()
    | (json_values | st.fixed_dictionaries({"power": json_values, "time": json_values})).map(json.dumps).map(str.encode)
)
def test_any_message_gives_samples_or_a_reason(payload):
    reader = MessageReader([MqttTag(name="power", topic="t", field="power", own_topic=True)], None, TableOptions())
    try:
        samples = reader.read("t", payload)
    except InputError as error:
        assert " on t " in str(error) or str(error).startswith("t:")
    else:
        assert all(sample.time is None or math.isfinite(sample.time) for sample in samples)
        assert not any(math.isinf(sample.values["power"]) for sample in samples)
