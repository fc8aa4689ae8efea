import pytest

from agent.errors import UsageError
from agent.monitors.sources import missing_tags, open_source, sensor_health
from agent.settings.sources import SourceSettings
from drivers.clock import VirtualClock
from tests.support.tables import csv_text, drain, records, write


def opened(**keys):
    return open_source(SourceSettings(**keys), names=["wind_speed", "power"], step_s=600, clock=VirtualClock())


@pytest.mark.parametrize(("speed", "simulated"), [(None, False), (0, True)])
def test_a_file_is_followed_or_replayed_with_its_options(tmp_path, speed, simulated):
    path = write(tmp_path, csv_text(records(), ["time", "Wind", "RPM", "Foo", "Pitch"]))
    source = opened(source="csv", file=path, replay_speed=speed, columns={"power": "Foo"}, units={"power": "W"})
    assert [row.values["power"] for row in drain(source)] == pytest.approx([row[3] / 1000 for row in records()])
    assert source.simulated == simulated
    source.close()


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("time,foo,power\n2024-01-01 10:00,1,2\n", 'columns.wind_speed = "NAME"'),
        ("time,wind,power\n01/02/2024 10:00,1,2\n", "the setting date_order dmy"),
    ],
)
def test_a_units_advice_names_settings_rather_than_flags(tmp_path, text, advice):
    health = sensor_health(opened(source="csv", file=write(tmp_path, text), replay_speed=0).health())
    assert health.state == "failed"
    assert advice in health.detail


def test_tags_that_are_absent_or_misspelled():
    keys = {"source": "modbus", "modbus": {"host": "127.0.0.1", "tags": {"lightening": {"address": 0, "bit": 0}}}}
    assert missing_tags(SourceSettings(**keys), ["power"]) == ["power"]
    with pytest.raises(UsageError, match="did you mean the tag 'lightning'"):
        opened(**keys)
