import pytest
from pydantic import ValidationError

from agent.settings.sources import SourceSettings


def modbus(**tag):
    return {"source": "modbus", "modbus": {"host": "plc", "tags": {"power": {"address": 0} | tag}}}


def opcua(**keys):
    return {"source": "opcua", "opcua": {"url": "opc.tcp://plc:4840", "tags": {"power": "ns=2;s=P"}} | keys}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"source": "csv"}, "needs file"),
        ({"source": "csv", "file": "a.xlsx"}, "replay_speed"),
        ({"source": "csv", "file": "a.csv", "timezone": "Paris"}, "Europe/Paris"),
        ({"source": "modbus"}, "sub-table"),
        (modbus(), "needs its type"),
        (modbus(type="float32", bit=1), "integer type"),
        (modbus(type="int16", unit="m/s"), "cannot be converted"),
        (modbus(type="int16", min=5, max=1), "below max"),
        (modbus(type="int32", address=65535), "past register"),
        (opcua(url="opc.tcp://me:secret@plc"), "username and password"),
        (opcua(security="Basic256Sha256"), "go together"),
        (opcua(tags={"power": "Power"}), "ns=2;s="),
        ({"source": "mqtt", "mqtt": {"host": "broker"}}, "give topic"),
        ({"source": "mqtt", "mqtt": {"host": "broker", "topic": "a/#/b"}}, "comes last"),
    ],
)
def test_mistakes_are_named(keys, message):
    with pytest.raises(ValidationError, match=message):
        SourceSettings.model_validate(keys)
