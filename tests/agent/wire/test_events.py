import json

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from agent.wire.commands import Command, CommandError, parse_command
from agent.wire.events import MAX_EVENT_BYTES, Event, decode_event, encode_event
from agent.wire.topics import UnitId
from tests.support.schema import check_event
from tests.support.strategies import json_values

UNIT = UnitId("north", "t01", "blade1")


def test_an_event_is_a_cloud_event_that_decodes_to_itself():
    event = Event("sensor/mic", 1_780_000_000.25, {"message": "dead", "state": "raised"}, True, "alarm")
    payload = encode_event(event, UNIT, "abc", 42, False)
    envelope = check_event(json.loads(payload))
    assert (envelope["type"], envelope["source"]) == ("bladewatch.sensor/mic", "/north/t01/blade1")
    assert (envelope["time"], envelope["sequence"]) == ("2026-05-28T20:26:40.250Z", "00000000000000000042")
    assert decode_event(payload) == event


def test_numpy_values_and_nan_become_valid_json():
    data = {"a": np.float32(0.5), "b": np.array([np.nan, 1.0]), "c": float("inf")}
    assert decode_event(encode_event(Event("x", 0, data), UNIT, "abc", 1, True)).data == {
        "a": 0.5,
        "b": [None, 1.0],
        "c": None,
    }


def test_an_oversized_event_loses_its_bulk_and_says_so():
    payload = encode_event(Event("x", 0, {"message": "hit", "bulk": [0.123] * 50_000}), UNIT, "abc", 1, True)
    assert len(payload) <= MAX_EVENT_BYTES
    assert decode_event(payload).data == {"message": "hit", "truncated": True}


def test_an_issued_command_reads_back():
    command = Command.issue("resend", first=3, last=9)
    assert parse_command(command.encode()) == command


command_like = st.fixed_dictionaries(
    {"command": st.sampled_from(["resend", "lightning_seen", "inspection_done", "reboot"])},
    optional=dict.fromkeys(["id", "time", "first", "last", "note"], json_values),
)


@given(st.binary() | (command_like | json_values).map(lambda value: json.dumps(value).encode()))
def test_any_payload_gives_a_command_or_a_short_refusal(payload):
    try:
        command = parse_command(payload)
    except CommandError as error:
        assert 0 < len(str(error)) < 300
    else:
        assert parse_command(command.encode()) == command
        assert command.command != "resend" or 1 <= command.first <= command.last
